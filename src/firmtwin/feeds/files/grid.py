"""A file's cells, before any has a meaning."""

from collections.abc import Callable, Hashable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import TypeAlias, TypeVar

from firmtwin.core.errors import InputError
from firmtwin.feeds.files.bounds import MAX_CELLS, check_count

T = TypeVar("T", bound=Hashable)
U = TypeVar("U")
Cell: TypeAlias = str | float
"""Text, or a number that the format stores as one. An empty cell is the empty text."""

_INVISIBLE = dict.fromkeys(map(ord, "\ufeff\u200b\u200e\u200f\u202a\u202c\x00\x1a"))


class NoRowsError(InputError):
    """There is at most a header, which is how a polled source says that nothing is new."""


@dataclass(frozen=True)
class Grid:
    """A sheet, a delimited text, or JSON records under their keys."""

    format: str
    rows: Sequence[Sequence[Cell]]
    sheet: str | None = None
    encoding: str | None = None
    delimiter: str | None = None
    merged: Sequence[tuple[int, int, int]] = ()
    """Cells merged down a column: the column, the first row and the last."""
    keyed: bool = False
    """The first row holds JSON keys, so the file has records and no row of headers."""
    rest: Callable[[], Iterator[Sequence[Sequence[Cell]]]] | None = None
    """Reads the rows after `rows`, in batches, where a file is too long to hold."""
    length: int = 0
    """About how many rows there are in all, if there is a rest."""

    def whole(self) -> "Grid":
        """The grid with all its rows in memory."""
        rows, cells = list(self.rows), 0
        seen: dict[Cell, Cell] = {}  # Names, dates and prices repeat, and are kept once.
        for batch in self.rest() if self.rest else ():
            check_count(cells := cells + sum(map(len, batch)), MAX_CELLS, "cells")
            rows += (tuple(map(seen.setdefault, row, row)) for row in batch)
        return replace(self, rows=rows, rest=None)

    def row_name(self, index: int) -> str:
        """A row as its reader would find it."""
        return f"record {index}" if self.keyed else f"row {index + 1}"


def cell_text(cell: Cell) -> str:
    """A cell as trimmed text. A workbook stores the label 7 as 7.0."""
    if isinstance(cell, str):
        return (cell if cell.isprintable() else cell.translate(_INVISIBLE)).strip()
    return str(int(cell)) if isinstance(cell, float) and cell.is_integer() else str(cell)


def once_each(function: Callable[[T], U], values: Sequence[T]) -> list[U]:
    """The function of every value. A column repeats itself, so each is worked out only once."""
    return list(map({value: function(value) for value in set(values)}.__getitem__, values))


def filled_down(cells: Sequence[Cell], last: Cell = "") -> list[Cell]:
    """Each empty cell takes the last value before it, as under a merged cell."""
    return [last := cell if cell_text(cell) else last for cell in cells]
