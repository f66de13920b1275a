"""The columns that give the period: one, or several such as year and month."""

import re
from collections.abc import Sequence
from datetime import date, datetime, timedelta
from itertools import groupby, islice
from typing import NamedTuple

from firmtwin.core.errors import InputError
from firmtwin.feeds.files.column_kinds import is_later_date
from firmtwin.feeds.files.dates import (
    ORDERS,
    could_be_period,
    day_and_clock,
    full_year,
    shape_of,
    spelled_label,
)
from firmtwin.feeds.files.grid import Cell, cell_text
from firmtwin.feeds.files.numerals import is_number
from firmtwin.feeds.files.options import ReadOptions
from firmtwin.feeds.files.table import Table
from firmtwin.feeds.files.vocabulary import (
    PERIOD_PARTS,
    PERIOD_ROLES,
    is_rare,
    is_summary,
    role_of,
    words_of,
)
from firmtwin.feeds.files.wide import ambiguous
from firmtwin.feeds.periods import period_label, period_order

_CLOCK = re.compile(r"\d\d?:\d\d(:\d\d)?( ?[ap]m)?", re.IGNORECASE)
_DATE_KEY = re.compile(r"(19|20)\d\d(0[1-9]|1[0-2])[0-3]\d")
_PARTIAL_SHAPES = ("n", "N", "Qn", "Wn", "Mn", "Pn", "nN")
_ENOUGH_LABELS = 10_000
_LEAST_FLAGS = 10
_FAR_FINER = 4
"""A month has more than this many weeks, and a week more working days."""
_CYCLES = (4, 5, 6, 7, 12, 28, 29, 30, 31, 52, 53)
"""The last quarter, weekday, month, day or week before the count starts again."""
_LETTERS = {"week": "W", "quarter": "Q"}
_COMBINATIONS = (("month", "day"), ("week",), ("month",), ("quarter",), ())


class PeriodColumn(NamedTuple):
    """A column, and the part of the period that it gives; None for all of it."""

    column: int
    part: str | None


def choose_period(
    table: Table, free: list[int], options: ReadOptions, warnings: list[str]
) -> tuple[list[PeriodColumn], set[int]]:
    """The period's columns (none if there is none), and every column that speaks of time."""
    timed = {i for i in free if table.role(i) in PERIOD_ROLES}
    timed = {i for i in timed if not _is_flag(table, i)}
    timed = timed or {i for i in free if table.headers[i] == "t"}  # Else it may be a firm.
    if options.period_column:
        given = table.find_all(options.period_column, "period_column")
        return _as_given(table, given), {*timed, *given}
    rare = [
        i
        for i in free
        if table.kind(i) == "moment" or (i in timed and is_rare(table.plain_headers[i]))
    ]
    filled = [i for i in sorted(timed) if table.sample(i) and i not in rare]
    unknown = (i for i in sorted(free, key=lambda i: _is_later(table, i)) if i not in rare)
    has_no_date = all(_part(table, i) == "hour" for i in filled)
    dated = (i for i in unknown if i not in filled and _looks_like_period(table, i))
    if filled and all(_part(table, i) in PERIOD_PARTS[1:-1] for i in filled):
        # A known header may give only the quarter, beside "Q1-92" under an unknown one.
        spelled = (i for i in dated if not (_is_later(table, i) or table.is_numeric(i)))
        if whole := [i for i in spelled if _cycles_within(table, filled, i)]:
            filled, has_no_date, dated = [], True, (i for i in whole)
    guessed = list(islice(dated, has_no_date))
    usual = filled + [i for i in guessed if not _is_later(table, i) and all(i < j for j in rare)]
    rare = [i for i in rare if _holds_periods(table, i) and _outranks(table, i, usual, options)]
    if filled and not rare:  # Times of day, beside a date under an unknown header.
        filled, timed = filled + guessed, {*timed, *guessed}
    filled = sorted(filled + [i for i in rare if i in timed])
    of_sale = [i for i in filled if not _is_later(table, i)]
    has_date = any(table.role(i) == "date" and _holds_periods(table, i) for i in of_sale)
    if rare and (not of_sale or _dates_the_lines(table, rare[0], of_sale)):
        return [PeriodColumn(rare[0], None)], {*timed, rare[0]}
    if choices := _choices(table, of_sale if has_date else filled):
        return _finest(table, choices), timed
    warnings += [
        f"{table.column_name(i)} was taken for the period" for i in guessed if table.headers[i]
    ]
    return [PeriodColumn(i, None) for i in guessed], {*timed, *guessed}


def _is_flag(table: Table, column: int) -> bool:
    """A "mon" or a "weekend" that is 0 or 1 marks some days, and does not say which they are."""
    if table.role(column) not in ("date", "year", "quarter", "month"):
        return False
    return set(table.texts(column)) == {"0", "1"} and len(table.rows) >= _LEAST_FLAGS


def _is_later(table: Table, column: int) -> bool:
    return is_later_date(table.plain_headers[column])


def _looks_like_period(table: Table, column: int) -> bool:
    cells = table.sample(column)
    dates = sum(
        not is_number(cell) and could_be_period(day_and_clock(cell_text(cell))[0]) for cell in cells
    )
    if "date" in words_of(table.headers[column]):  # Such as "OrderDateKey".
        dates += sum(bool(_DATE_KEY.fullmatch(cell_text(cell))) for cell in cells)
    return 2 * dates > len(cells) or (column == 0 and _is_unnamed_period(table))


def _outranks(table: Table, rare: int, usual: list[int], options: ReadOptions) -> bool:
    """Whether a date such as "created at" is that of the sales, and not of a period's record."""
    if not (usual := [i for i in usual if _part(table, i) != "hour"]):
        return True
    own, others = (len({*zip(*map(table.column, c), strict=True)}) for c in ([rare], usual))
    return not options.repeats and own >= others * (1 if _has_orders(table) else _FAR_FINER)


def _has_orders(table: Table) -> bool:
    return any(table.kind(i) in ("order", "customer") for i in range(len(table.headers)))


def _dates_the_lines(table: Table, moment: int, others: list[int]) -> bool:
    """Whether order lines have their own days, beside only a week's or a month's number."""
    if not (_has_orders(table) and all(_part(table, i) for i in others)):
        return False
    if not (coarse := [i for i in others if _part(table, i) not in ("day", "hour")]):
        return False
    days, periods = (label_sets(table, columns) for columns in ([moment], coarse))
    is_long = len(days) > _ENOUGH_LABELS  # Then only its first days were seen.
    return is_long or len({day_and_clock(text)[0] for (text,) in days}) >= 2 * len(periods)


def label_sets(table: Table, columns: Sequence[int]) -> set[tuple[str, ...]]:
    """The distinct labels in some columns, leaving out footers, totals and repeated headers."""
    distinct: set[tuple[Cell, ...]] = set()
    for part in table.parts():
        distinct.update(zip(*map(part.column, columns), strict=True))
        if len(distinct) > _ENOUGH_LABELS:
            break
    header = tuple(table.headers[i] for i in columns)
    rows = {tuple(map(cell_text, cells)) for cells in distinct} - {header}
    return {row for row in rows if all(row) and not any(map(_is_summary_word, row))}


def joined_label(parts: dict[str | None, str]) -> str:
    """The label of a period in parts. The part None is a date's label. Raises ValueError."""
    if None in parts:
        label = parts[None]
    else:
        year = full_year("".join(shape_of(parts["year"].removesuffix(".0"))[1]))
        count = {name: _count(parts[name]) for name in PERIOD_PARTS[1:-1] if name in parts}
        if "day" in count:
            label = date(year, count["month"], count["day"]).isoformat()
        else:
            (name, number), *_ = count.items()
            label = f"{year}-{_LETTERS.get(name, '')}{number}"
    if (hour := parts.get("hour")) is None:
        return period_label(label)
    if hour.isdecimal():  # Markets number the hours from 1 to 24.
        return period_label(datetime.fromisoformat(label) + timedelta(hours=int(hour)))
    return period_label(spelled_label(f"{label} {hour}", "ymd"))


def _count(text: str) -> int:
    shape, digits = shape_of(text.removesuffix(".0"))
    if shape not in _PARTIAL_SHAPES:
        raise ValueError(text)
    return int(digits[0])


def _is_summary_word(text: str) -> bool:
    return not text[0].isdigit() and is_summary(text)


def _is_unnamed_period(table: Table) -> bool:
    """A first column with no header: periods beside a column per firm, but else row numbers."""
    names = (role_of(header) for header in table.headers)
    unnamed = words_of(table.plain_headers[0]) in ((), ("unnamed", "0"), ("index",))
    return unnamed and bool(table.sample(0)) and {"firm", "entity"}.isdisjoint(names)


def _part(table: Table, index: int) -> str | None:
    """What part a column gives. "month" gives all of the period if it holds 2024-01."""
    role = table.role(index)
    texts = [cell_text(cell).removesuffix(".0") for cell in table.sample(index)]
    if 2 * sum(bool(_CLOCK.fullmatch(text)) for text in texts) > len(texts):
        return "hour"
    if role == "year":
        return role
    return role if role in PERIOD_PARTS and _is_partial(table, index) else None


def _is_partial(table: Table, index: int) -> bool:
    """Whether a column holds such as 7, July or Q3."""
    shapes = [shape_of(cell_text(cell).removesuffix(".0"))[0] for cell in table.sample(index)]
    return 2 * sum(shape in _PARTIAL_SHAPES for shape in shapes) > len(shapes)


def _cycles_within(table: Table, parts: list[int], dated: int) -> bool:
    """Whether each label of `dated` has one value of the parts, and these come round again."""
    rows = list(zip(*map(table.texts, [dated, *parts]), strict=True))
    in_turn = [part for part, _ in groupby(row[1:] for row in dict.fromkeys(rows))]
    follows = len(set(rows)) == len({row[0] for row in rows})
    counts = [_count(part[0]) for part in in_turn if shape_of(part[0])[0] in _PARTIAL_SHAPES]
    return follows and len(set(in_turn)) < len(in_turn) and max(counts, default=0) in _CYCLES


def _restart(table: Table, counter: int, dated: int) -> int:
    """The highest count if the counter ever falls as the dates rise, however they are read."""
    pairs = [
        (when, _count(count))
        for count, when in label_sets(table, [counter, dated])
        if shape_of(count)[0] in _PARTIAL_SHAPES and could_be_period(when)
    ]
    for order in ORDERS:
        labels = [spelled_label(when, order) for when, _ in pairs]
        timeline = sorted((period_order(a), b[1]) for a, b in zip(labels, pairs, strict=True) if a)
        counts = [count for _, count in timeline]
        if len(counts) == len(pairs) and counts == sorted(counts):
            return 0
    return max(count for _, count in pairs)


def _as_given(table: Table, columns: list[int]) -> list[PeriodColumn]:
    if len(columns) == 1:
        return [PeriodColumn(columns[0], None)]
    parts = [_part(table, index) for index in columns]
    if len(parts) == 2 and parts[0] is None and parts[1] == "hour":
        return list(map(PeriodColumn, columns, parts))
    usual = ("year", "month", "day", "hour")
    named = [part or fallback for part, fallback in zip(parts, usual, strict=False)]
    known = [{"year", *rest} for rest in _COMBINATIONS] + [set(usual)]
    if len(set(named)) < len(columns) or set(named) not in known:
        raise InputError(
            "period_column: give one column, a year with a quarter, month or week, "
            "a year with month and day, or a date with an hour"
        )
    return list(map(PeriodColumn, columns, named))


def _choices(table: Table, timed: list[int]) -> list[list[PeriodColumn]]:
    """Each way to give the period, the most trusted first."""
    columns = [PeriodColumn(index, _part(table, index)) for index in timed]
    parts = {column.part: column for column in columns if column.part}
    wholes = [c for c in columns if not c.part and _holds_periods(table, c.column)]
    wholes.sort(
        key=lambda c: (
            words_of(table.plain_headers[c.column]) != ("period",),
            table.is_numeric(c.column),
        )
    )
    if "year" not in parts and not wholes and parts.keys() >= {"month", "day"}:
        raise InputError("the columns of month and day have no year; add a column of years")
    for counter in [whole for whole in wholes if _is_partial(table, whole.column)]:
        # A "period" that starts again is a month or a week of the year, and cannot order the rows.
        dated = [c for c in [*wholes, parts.get("year")] if c and c != counter]
        if highest := max((_restart(table, counter.column, c.column) for c in dated), default=0):
            wholes.remove(counter)
            part = "month" if highest <= 12 else "week"
            parts.setdefault(part, counter._replace(part=part))
    hour = [parts["hour"]] if "hour" in parts else []
    choices = [[whole, *hour] for whole in wholes]
    if "year" in parts:
        rest = next(names for names in _COMBINATIONS if parts.keys() >= set(names))
        together = [parts[name] for name in ("year", *rest)] + (hour if "day" in rest else [])
        choices.append(together if rest else [PeriodColumn(parts["year"].column, None)])
    else:
        choices += [[PeriodColumn(c.column, None)] for c in columns if c.part and not wholes]
    return choices or [[PeriodColumn(index, None)] for index in timed[:1]]


def _holds_periods(table: Table, index: int) -> bool:
    return any(could_be_period(cell_text(cell)) for cell in table.sample(index))


def _finest(table: Table, choices: list[list[PeriodColumn]]) -> list[PeriodColumn]:
    """The choice that determines all the others, as a date does its month."""
    if len(choices) == 1:
        return choices[0]
    columns = sorted({column.column for choice in choices for column in choice})
    rows = label_sets(table, columns)
    for choice in choices:
        positions = [columns.index(column.column) for column in choice]
        if len({tuple(row[k] for k in positions) for row in rows}) == len(rows):
            return choice
    raise ambiguous(table, "period", columns)
