"""The period and the firm of every row."""

import re
import unicodedata
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from itertools import pairwise

from pydantic import TypeAdapter, ValidationError

from firmtwin.core.errors import InputError, describe_problems
from firmtwin.core.fields import Name
from firmtwin.core.limits import MAX_FIRMS, MAX_ROUNDS
from firmtwin.core.wording import listed, quoted
from firmtwin.feeds.files.bounds import check_count
from firmtwin.feeds.files.column_roles import ColumnRoles
from firmtwin.feeds.files.dates import shape_of
from firmtwin.feeds.files.grid import Cell, cell_text, filled_down
from firmtwin.feeds.files.options import ReadOptions
from firmtwin.feeds.files.period_cells import PeriodReader
from firmtwin.feeds.files.period_columns import joined_label
from firmtwin.feeds.files.table import Table, split_names
from firmtwin.feeds.files.vocabulary import role_of

_NAME: TypeAdapter[str] = TypeAdapter(Name)
_KEPT_AS_TEXT = re.compile(r'="(.*)"')  # How exports stop a spreadsheet from reading 007 as 7.
_MOST_SPELLINGS = 2 * MAX_FIRMS
_LAST_IN_A_YEAR = {"month": (12,), "week": (52, 53), "quarter": (4,)}


def row_periods(
    table: Table, plan: ColumnRoles, options: ReadOptions, warnings: list[str]
) -> tuple[list[str], str | None]:
    """Each row's period label, and the date order that was used."""
    repeats = plan.firm is not None or len(plan.period) > 1
    columns = {
        part: _texts(table, column, "period", repeats, warnings) for column, part in plan.period
    }
    first = plan.period[0].column
    order = None
    if written := columns.get(None):

        def fault(text: str, problem: str) -> InputError:
            return InputError(f"{table.place(written.index(text), first)}: {problem}")

        distinct = list(dict.fromkeys(written))
        check_count(len(distinct), MAX_ROUNDS, "periods")
        reader = PeriodReader(options, fault, warnings)
        labels = reader.read(distinct, role_of(table.headers[first]))
        columns[None], order = [labels[text] for text in written], reader.date_order
        if len(columns) == 1:
            _check_no_new_year(table, plan, written[0], columns[None])
            return columns[None], order
    keys = list(zip(*columns.values(), strict=True))
    joined = {}
    for key in dict.fromkeys(keys):
        try:
            joined[key] = joined_label(dict(zip(columns, key, strict=True)))
        except (ValueError, OverflowError):
            names = " and ".join(table.column_name(part.column) for part in plan.period)
            place = f"{table.row_name(keys.index(key))}, {names}"
            raise InputError(f"{place}: {listed(key)} do not make a period") from None
    check_count(len(joined), MAX_ROUNDS, "periods")
    return [joined[key] for key in keys], order


def row_firms(
    table: Table, column: int, periods: list[str], options: ReadOptions, warnings: list[str]
) -> list[str]:
    """Each row's firm."""
    texts = _texts(table, column, "firm", True, warnings)
    distinct = dict.fromkeys(texts)
    if len(distinct) > _MOST_SPELLINGS and not (options.only_firms or options.ignore_firms):
        check_count(len(distinct), MAX_FIRMS, "firms")
    names = {}
    for text in distinct:
        try:
            names[text] = firm_name(text)
        except InputError as error:
            raise InputError(f"{table.place(texts.index(text), column)}: {error}") from None
    firms = [names[text] for text in texts]
    merged = _one_spelling(firms, periods, warnings)
    return [merged.get(firm, firm) for firm in firms] if merged else firms


def firm_name(text: str) -> str:
    """A name on one line. Nothing else about it changes: NA and 007 are names."""
    if re.search(r"[,;\t].*[\r\n].*[,;\t]", text[:500]):
        raise InputError('the name runs over several rows, as if a quote (") were left open')
    kept = _KEPT_AS_TEXT.fullmatch(text)
    try:
        return _NAME.validate_python(re.sub(r"[\t\r\n\v\f]+", " ", kept[1] if kept else text))
    except ValidationError as error:
        raise InputError(f"the firm {quoted(text)}: {describe_problems(error.errors())}") from None


def chosen_firms(firms: Iterable[str], options: ReadOptions) -> set[str]:
    """The firms that the options leave in."""
    known = set(firms)
    folded = {_fold(name): name for name in sorted(known)}

    def find(option: str) -> set[str]:
        names = split_names(getattr(options, option), known)
        if unknown := [name for name in names if _fold(name) not in folded]:
            raise InputError(
                f"{option}: no firm is {listed(unknown)}; found {listed(sorted(known))}"
            )
        return {name if name in known else folded[_fold(name)] for name in names}

    return (find("only_firms") or known) - find("ignore_firms")


def _texts(table: Table, column: int, field: str, repeats: bool, warnings: list[str]) -> list[str]:
    cells: Sequence[Cell] = table.column(column)
    texts = {cell: cell_text(cell) for cell in set(cells)}
    if not all(texts.values()):
        # A label written once above its rows is a layout. One empty cell among repeats is a slip.
        row = next(i for i, cell in enumerate(cells) if not texts[cell])
        written = [texts[cell] for cell in cells if texts[cell]]
        is_layout = len(set(written)) == len(written) <= 0.6 * len(cells)
        if not repeats or row == 0 or not is_layout:
            raise InputError(f"{table.place(row, column)}: the {field} is empty")
        warnings.append(f"an empty cell in {table.column_name(column)} was read as the one above")
        cells = filled_down(cells)
    return [texts[cell] for cell in cells]


def _check_no_new_year(table: Table, plan: ColumnRoles, example: str, labels: list[str]) -> None:
    """Weeks 51, 52, 1, 2 with no year would be sorted into the wrong order."""
    column = plan.period[0].column
    units = {"N": "month", "Wn": "week", "Qn": "quarter"}
    unit = units.get(shape_of(example)[0]) or role_of(table.headers[column]) or ""
    if unit not in _LAST_IN_A_YEAR or not all(map(str.isdecimal, labels)):
        return
    firms = [""] * len(labels) if plan.firm is None else table.column(plan.firm)
    runs: dict[Cell, list[int]] = defaultdict(list)
    for firm, label in zip(firms, labels, strict=True):
        runs[firm].append(int(label))
    for run in [*runs.values(), *(newest_first[::-1] for newest_first in runs.values())]:
        drops = [(a, b) for a, b in pairwise(run) if b < a]
        if len(run) > 2 and drops in [[(last, 1)] for last in _LAST_IN_A_YEAR[unit]]:
            raise InputError(
                f"{table.column_name(column)} runs from {unit} {drops[0][0]} on to {unit} 1, "
                "but gives no year; add a column of years"
            )


def _fold(name: str) -> str:
    return " ".join(unicodedata.normalize("NFKC", name).casefold().split()).rstrip(".")


def _one_spelling(firms: list[str], periods: list[str], warnings: list[str]) -> dict[str, str]:
    """ACME and Acme. are one firm, unless some period has a row for both."""
    spellings = defaultdict(list)
    for name, _ in Counter(firms).most_common():
        spellings[_fold(name)].append(name)
    unsure = {name for names in spellings.values() if len(names) > 1 for name in names}
    seen = defaultdict(set)
    for firm, period in zip(firms, periods, strict=True) if unsure else ():
        if firm in unsure:
            seen[firm].add(period)
    merged: dict[str, str] = {}
    for usual, *others in spellings.values():
        each = [seen[name] for name in (usual, *others)]
        if others and sum(map(len, each)) == len(set().union(*each)):
            merged |= dict.fromkeys(others, usual)
            warnings.append(f"{listed(others)} was read as the firm {quoted(usual)}")
        elif others:
            warnings.append(
                f"{listed([usual, *others])} share a period, so they are separate firms"
            )
    return merged
