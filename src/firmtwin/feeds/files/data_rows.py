"""Tells rows of data from notes, totals and repeated headers, and finds rows that have slipped."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import pairwise

from firmtwin.core.errors import InputError
from firmtwin.core.wording import quoted
from firmtwin.feeds.files.budgets import projected_rows, version_column
from firmtwin.feeds.files.column_roles import ColumnRoles
from firmtwin.feeds.files.dates import could_be_period, day_and_clock
from firmtwin.feeds.files.grid import Cell, cell_text
from firmtwin.feeds.files.numerals import is_number, read_numeral
from firmtwin.feeds.files.table import Table
from firmtwin.feeds.files.vocabulary import (
    FIGURE_ROLES,
    count_roles,
    is_summary,
    may_be_total,
)

_COMMENT = re.compile(r"#(?![#A-Z])|//|# ")
_ISO_DAY = re.compile(r"\d{4}-\d\d-\d\d[ T]\d")
_ROWS_NAMED = 3


class DataRows:
    """Finds the rows of data in each part of a table, and counts the others for a warning."""

    def __init__(self, table: Table, roles: ColumnRoles, width: int, delimiter: str | None) -> None:
        """`width` is the header's, in a text that `delimiter` splits."""
        self._table, self._roles, self._width, self._delimiter = table, roles, width, delimiter
        self._usual = Counter(map(len, table.rows)).most_common(1)[0][0]
        self._examples: list[str] = []
        self._dropped = self._kept = self._short = 0
        self._first_short = self._first_projected = ""
        self._version, self._projected = version_column(table, roles), 0
        self._other_header: InputError | None = None

    def kept(self, part: Table) -> list[int]:
        """The indices of a part's rows of data. A row that has slipped is refused."""
        kept = self.holding_data(part)
        dropped = sorted(set(range(len(part.rows))).difference(kept))
        for index in dropped[: _ROWS_NAMED - len(self._examples)]:
            first = next(filter(None, map(cell_text, part.rows[index])), "")
            self._examples.append(f"{part.row_name(index)} ({quoted(first)})")
        if kept and self._other_header:
            raise self._other_header
        for index in (i for i in dropped if self._kept or (kept and i > kept[0])):
            self._other_header = self._other_header or _other_header(part, index)
            if self._other_header and kept and index < kept[-1]:
                raise self._other_header
        self._dropped, self._kept = self._dropped + len(dropped), self._kept + len(kept)
        for _, problem in self.slipped(part.keeping(kept), kept):
            raise InputError(problem)
        return self._actual(part, kept)

    def _actual(self, part: Table, kept: list[int]) -> list[int]:
        if self._version is None:
            return kept
        is_projected = projected_rows(part, self._version)
        if projected := [i for i in kept if is_projected[i]]:
            self._projected += len(projected)
            self._first_projected = self._first_projected or part.place(projected[0], self._version)
        return [i for i in kept if not is_projected[i]]

    def warnings(self) -> list[str]:
        """What was left out, once every part is read."""
        if not self._kept:
            raise InputError(f"no row has a period and a number; the first is {self._examples[0]}")
        more = f" and {self._dropped - _ROWS_NAMED:,} more" if self._dropped > _ROWS_NAMED else ""
        left_out = ", ".join(self._examples) + more
        told = {
            f"left out as notes, totals or headers: {left_out}": self._dropped,
            f"rows with too few cells were read as ending in empty ones: {self._short:,}, "
            f"from {self._first_short}": self._short,
            f"budgets and forecasts are no sales, and were left out: {self._projected:,} rows, "
            f"from {self._first_projected}": self._projected,
        }
        return [warning for warning, count in told.items() if count]

    def holding_data(self, part: Table) -> list[int]:
        """The indices of the rows that are no note, total or repeated header."""
        roles = self._roles
        doubtful: set[int] = set()
        for column in [p.column for p in roles.period] + (
            [] if roles.firm is None else [roles.firm]
        ):
            cells = part.column(column)
            is_period = column != roles.firm
            odd = {cell for cell in set(cells) if not _is_label(cell, is_period)}
            doubtful.update(i for i, cell in enumerate(cells if odd else ()) if cell in odd)
        dropped = {i for i in doubtful if _is_not_data(self._table, part, roles, i)}
        return [i for i in range(len(part.rows)) if i not in dropped]

    def slipped(self, part: Table, indices: Sequence[int]) -> Iterator[tuple[int, str]]:
        """In delimited text, one delimiter too many or too few moves values under other headers."""
        width, delimiter, series = self._width, self._delimiter, self._roles.series
        if not delimiter or set(map(len, part.rows)) <= {width}:
            return
        vital = ("price",) if self._roles.layout == "wide" else ("price", "sales", "revenue")
        needed = max((one.column for one in series if one.figure in vital), default=0)
        read = max((one.column for one in series), default=0)
        for index, row in enumerate(part.rows):
            problem = None
            if len(row) <= needed:
                problem = f": {part.column_name(needed)} is missing, as if the row were cut short"
            elif len(row) > width and _has_slipped(
                row, part.headers[:width], self._usual, delimiter
            ):
                problem = (
                    f"; a number or a name that holds {quoted(delimiter)} must stand in quotes"
                )
            elif len(row) <= read:
                self._short += 1
                self._first_short = self._first_short or part.row_name(index)
            if problem:
                cells = f"has {len(row)} cells, but the header has {width}"
                yield indices[index], f"{part.row_name(index)} {cells}{problem}"


def _has_slipped(row: Sequence[Cell], headers: list[str], usual: int, delimiter: str) -> bool:
    texts = [cell_text(cell) for cell in row]
    named = max(i for i, header in enumerate(headers) if header) + 1
    if any(texts[named:]):
        return True
    splits = (re.fullmatch(r"\d{1,3},\d{3}(\.\d+)?", f"{a},{b}") for a, b in pairwise(texts))
    return delimiter == "," and len(row) > usual and any(splits)


def _is_label(cell: Cell, is_period: bool) -> bool:
    text = cell_text(cell)
    if not is_period or _ISO_DAY.match(text):
        return bool(text)
    day, clock = day_and_clock(text)
    return could_be_period(day) or (clock is not None and not day)


def _is_not_data(whole: Table, table: Table, roles: ColumnRoles, index: int) -> bool:
    row = table.rows[index]

    def text(column: int | None) -> str:
        return cell_text(row[column]) if column is not None and column < len(row) else ""

    periods = [text(part.column) for part in roles.period]
    firm = text(roles.firm)
    dated = could_be_period(periods[0]) or any(map(could_be_period, periods[1:]))
    # A web shop's order #1001 is no comment.
    if _COMMENT.match(text(0)) and (roles.period[0].column == 0 or not dated) and roles.order != 0:
        return True
    if not any(is_number(text(one.column)) for one in roles.series):
        return not dated or (roles.firm is not None and not firm)
    if [text(i) for i in range(len(table.headers))] == table.headers:
        return True
    if any(map(may_be_total, periods)):
        return True
    if any(periods):
        return False
    # With no period: a total, unless it is one line of a period that is written only once.
    is_last = index == len(table.rows) - 1 or not any(map(is_number, table.rows[index + 1]))
    labels = [
        text(i) for i in range(len(row)) if i != roles.firm and table.role(i) not in FIGURE_ROLES
    ]
    if any(map(may_be_total, [firm, *labels])):
        return is_last or is_summary(firm) or not firm
    return is_last and not firm and _is_sum(whole, roles, table.numbers[index])


def _is_sum(table: Table, roles: ColumnRoles, number: int) -> bool:
    """A last row with no label is a total if its sales are the sum of those above."""
    column = next((one.column for one in roles.series if one.figure in ("sales", "revenue")), 0)
    numerals = [
        read_numeral(text)
        for part in table.parts()
        for text, at in zip(part.texts(column), part.numbers, strict=True)
        if at <= number
    ]
    for mark in ".,":
        *above, total = (numeral.values.get(mark, 0.0) if numeral else 0.0 for numeral in numerals)
        if len(above) > 1 and abs(sum(above) - total) < 1e-6 * abs(total):
            return True
    return False


def _other_header(table: Table, index: int) -> InputError | None:
    """Rows under another header may have their columns in another order."""
    row = table.rows[index]
    texts = [" ".join(cell_text(cell).split()).casefold() for cell in row]
    same = all(a == b.casefold() for a, b in zip(texts, table.headers, strict=False))
    if (
        count_roles(row) > 1
        and not same
        and texts not in [[t.casefold() for t in level] for level in table.levels]
    ):
        return InputError(
            f"{table.row_name(index)} starts a second table with other headers; "
            "keep one table in a file or sheet"
        )
    return None
