"""The table in a grid: its header, and the rows below it."""

from collections import Counter
from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import islice, pairwise
from operator import itemgetter

from firmtwin.core.errors import InputError
from firmtwin.core.wording import listed, quoted
from firmtwin.feeds.files.bounds import MAX_CELLS, MAX_ROWS, check_count
from firmtwin.feeds.files.column_kinds import is_other_price, kind_of
from firmtwin.feeds.files.grid import Cell, Grid, NoRowsError, cell_text, once_each
from firmtwin.feeds.files.numerals import is_missing, is_number
from firmtwin.feeds.files.options import ReadOptions
from firmtwin.feeds.files.qualifiers import unqualified
from firmtwin.feeds.files.vocabulary import (
    FIGURE_ROLES,
    PERIOD_ROLES,
    count_roles,
    is_rare,
    mentions_price,
    role_of,
)

_ROWS_SEARCHED = 100
_CELLS_SAMPLED = 60
_LEAST_ROW_NUMBERS = 6
"""Fewer numbers may go 1, 2, 3 by chance."""


@dataclass(frozen=True)
class Table:
    """Rows under headers. A row may be shorter or longer than the header."""

    headers: list[str]
    rows: Sequence[Sequence[Cell]]
    numbers: Sequence[int]
    """Where each row stands in the file, as `name_of` takes it."""
    name_of: Callable[[int], str]
    levels: list[list[str]] = field(default_factory=list)
    """Rows next to the header that may be a second level of it."""
    column_names: list[str] | None = None
    """Where each column stands in the file, if the table was turned."""
    rest: Callable[[], Iterator["Table"]] | None = None
    """Reads the further parts of a long table. The first part alone shows what the columns are."""
    _samples: dict[int, list[Cell]] = field(default_factory=dict, init=False)

    def parts(self) -> Iterator["Table"]:
        """This part and each further one."""
        yield self
        yield from self.rest() if self.rest else ()

    def row_name(self, index: int) -> str:
        """A row as its reader would find it."""
        return self.name_of(self.numbers[index])

    @cached_property
    def plain_headers(self) -> list[str]:
        """The headers to match to fields. Messages and options use those that are written."""
        return self.headers if self.column_names else unqualified(self.headers)

    def role(self, index: int) -> str | None:
        """The field or the part of a period that a column's header names."""
        return None if self.gives_way(index) else role_of(self.plain_headers[index])

    def gives_way(self, index: int) -> bool:
        """Whether a rarer word for a figure heads no numbers, or stands beside a usual one."""
        role = role_of(header := self.plain_headers[index])
        if role not in FIGURE_ROLES or not is_rare(header):
            return False
        if role in self._usual_roles or not self.is_numeric(index):
            return True
        is_second = any(is_rare(h) and role_of(h) == role for h in self.plain_headers[:index])
        return role == "stock" and (is_second or not self.is_all_numbers(index))

    @cached_property
    def _usual_roles(self) -> set[str | None]:
        usual = [h for i, h in enumerate(self.plain_headers) if not is_rare(h) and self.sample(i)]
        return {
            "price" if mentions_price(h) and not is_other_price(h) else role_of(h) for h in usual
        }

    def kind(self, index: int) -> str | None:
        """What a further column of a long table is, by its header."""
        return kind_of(self.plain_headers[index])

    def column(self, index: int) -> list[Cell]:
        """A column's cells."""
        try:
            return list(map(itemgetter(index), self.rows))
        except IndexError:
            return [row[index] if index < len(row) else "" for row in self.rows]

    def texts(self, index: int) -> list[str]:
        """A column's cells as trimmed text."""
        return once_each(cell_text, self.column(index))

    def sample(self, index: int) -> list[Cell]:
        """The first cells of a column that hold something."""
        if index not in self._samples:
            cells = (row[index] for row in self.rows if index < len(row) and row[index] != "")
            filled = (cell for cell in cells if not is_missing(cell_text(cell)))
            self._samples[index] = list(islice(filled, _CELLS_SAMPLED))
        return self._samples[index]

    def is_numeric(self, index: int) -> bool:
        """Whether a column holds numbers, give or take some bad cells."""
        cells = self.sample(index)
        return 3 * sum(map(is_number, cells)) >= len(cells) > 0

    @cached_property
    def starts_with_row_numbers(self) -> bool:
        """Whether the first column only counts the rows, under whatever header."""
        texts = [cell_text(cell).removesuffix(".0") for cell in self.sample(0)]
        counts = [int(text) for text in texts if text.isdecimal() and len(text) < 9]
        steps = {after - before for before, after in pairwise(counts)}
        return len(counts) >= _LEAST_ROW_NUMBERS and counts[0] <= 1 and steps == {1}

    def is_all_numbers(self, index: int) -> bool:
        """A column that no option or usual header asks for must not make a file unreadable."""
        return all(is_number(c) or is_missing(cell_text(c)) for c in set(self.column(index)))

    def column_name(self, index: int) -> str:
        """A column as its reader would find it."""
        if self.column_names:
            return self.column_names[index]
        header = self.headers[index]
        if header and self.headers.count(header) == 1:
            return f"column {quoted(header)}"
        return f"column {index + 1}" + (f" ({quoted(header)})" if header else "")

    def place(self, row: int, column: int) -> str:
        """A cell as its reader would find it."""
        return f"{self.row_name(row)}, {self.column_name(column)}"

    def keeping(self, kept: Sequence[int]) -> "Table":
        """The table of some rows, which keep their names."""
        if len(kept) == len(self.rows):
            return self
        rows, numbers = [self.rows[i] for i in kept], [self.numbers[i] for i in kept]
        return replace(self, rows=rows, numbers=numbers)

    def find(self, name: str, option: str) -> int:
        """The column that an option names, by its header or its position from 1."""
        found = [i for i, header in enumerate(self.headers) if header == name]
        found = found or [i for i, h in enumerate(self.headers) if _fold(h) == _fold(name)]
        if len(found) > 1:
            numbers = " or ".join(str(i + 1) for i in found[:5])
            raise InputError(f"{option}: several columns are {quoted(name)}; give {numbers}")
        # In a table that was turned, messages name a series by its row in the file.
        found = found or [i for i, at in enumerate(self.column_names or ()) if at == f"row {name}"]
        found = found or [i for i in range(len(self.headers)) if str(i + 1) == name]
        if not found:
            raise InputError(f"{option}: no column is {quoted(name)}; found {listed(self.headers)}")
        return found[0]

    def as_option(self, index: int) -> str:
        """What an option would call a column."""
        header = self.headers[index]
        if header and sum(_fold(other) == _fold(header) for other in self.headers) == 1:
            return header
        place = self.column_names[index] if self.column_names else ""
        return place.removeprefix("row ") if place.startswith("row ") else str(index + 1)

    def find_all(self, names: Sequence[str], option: str) -> list[int]:
        """The columns that a list option names."""
        return [self.find(name, option) for name in split_names(names, self.headers)]


def split_names(names: Sequence[str], known: Collection[str]) -> list[str]:
    """An item of a list option is a name, or else several between commas."""
    return [
        part.strip()
        for name in names
        for part in ([name] if name in known else name.split(","))
        if part.strip()
    ]


def has_numbers(row: Sequence[Cell]) -> bool:
    """Whether any cell of a row is a number."""
    return any(map(is_number, row))


def find_table(grid: Grid, options: ReadOptions) -> tuple[Table, int]:
    """The table, and the index of its header in the grid."""
    filled = _filled(grid.rows)
    if not filled:
        raise NoRowsError("the file is empty" if grid.sheet is None else "the sheet is empty")
    top = _header_index(grid, filled[:_ROWS_SEARCHED], options)
    body = [i for i in filled if i > top]
    if not body:
        raise NoRowsError(f"there are no rows of data below the header, {grid.row_name(top)}")
    check_count(len(body), MAX_ROWS, "rows")
    width = max(map(len, grid.rows))
    check_count(len(body) * width, MAX_CELLS, "cells")

    def texts(index: int) -> list[str]:
        cells = [" ".join(cell_text(cell).split()) for cell in grid.rows[index]]
        return cells + [""] * (width - len(cells))

    headers = texts(top)
    rows = _unmerged(grid, headers)
    levels = [] if has_numbers(rows[body[0]]) else [texts(body[0])]
    levels += [texts(top - 1)] if top - 1 in filled[:_ROWS_SEARCHED] else []

    def rest() -> Iterator[Table]:
        start = len(rows)
        for batch in grid.rest() if grid.rest else ():
            part = Table(headers, batch, range(start, start + len(batch)), grid.row_name, levels)
            yield part.keeping(_filled(batch))
            start += len(batch)

    table = Table(headers, rows, range(len(rows)), grid.row_name, levels).keeping(body)
    return replace(table, rest=rest if grid.rest else None), top


def _filled(rows: Sequence[Sequence[Cell]]) -> list[int]:
    return [i for i, row in enumerate(rows) if any(map(cell_text, row))]


def _fold(text: str) -> str:
    return " ".join(text.split()).casefold()


def _header_index(grid: Grid, first: list[int], options: ReadOptions) -> int:
    if options.header_row:
        if not any(map(cell_text, (grid.rows[options.header_row - 1 :] or [()])[0])):
            raise InputError(f"header_row: row {options.header_row} is empty")
        return options.header_row - 1
    if grid.keyed:
        return 0
    named = {_fold(value) for key, value in vars(options).items() if _names_a_column(key, value)}

    def score(position: int) -> tuple[int, bool, bool]:
        row = grid.rows[first[position]]
        texts = [cell_text(cell) for cell in row]
        chosen = sum(role_of(text) is None for text in named & set(map(_fold, texts)))
        roles = {role_of(text) for text in texts}
        figures = chosen or not roles.isdisjoint(FIGURE_ROLES)
        data_next = any(has_numbers(grid.rows[i]) for i in first[position + 1 : position + 2])
        return count_roles(row) + chosen if figures else 0, "price" in roles, data_next

    best = max(range(len(first)), key=score)
    if score(best)[0] > 1:
        return first[best]
    # Few known headers: the first row that reaches as far to the right as most do.
    reach = {i: max(j for j, cell in enumerate(grid.rows[i]) if cell_text(cell)) for i in first}
    usual = Counter(filter(None, reach.values())).most_common(1)
    return next(i for i in first if not usual or reach[i] >= usual[0][0])


def _names_a_column(option: str, value: object) -> bool:
    return option.endswith("_column") and isinstance(value, str) and not value.isdigit()


def _unmerged(grid: Grid, headers: list[str]) -> Sequence[Sequence[Cell]]:
    """A merged label or price holds for each of its rows. A merged quantity must not be doubled."""
    if not grid.merged:
        return grid.rows
    rows = [list(row) for row in grid.rows]
    merged = sum(max(0, min(bottom, len(rows)) - top) for _, top, bottom in grid.merged)
    check_count(merged, MAX_CELLS, "merged cells")
    for column, top, bottom in grid.merged:
        spanned = rows[top : bottom + 1]
        if not spanned or any(column >= len(row) for row in spanned):
            continue
        value, role = rows[top][column], role_of(headers[column])
        if not is_number(value) or role in (*PERIOD_ROLES, "firm", "entity", "price", "unit_cost"):
            for row in spanned:
                row[column] = value
    return rows
