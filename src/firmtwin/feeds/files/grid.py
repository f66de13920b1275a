"""A file's cells, before any has a meaning."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TypeAlias

Cell: TypeAlias = str | float
"""Text, or a number that the format stores as one. An empty cell is the empty text."""

_INVISIBLE = dict.fromkeys(map(ord, "\ufeff\u200b\u200e\u200f\u202a\u202c\x00\x1a"))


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

    def row_name(self, index: int) -> str:
        """A row as its reader would find it."""
        return f"record {index}" if self.keyed else f"row {index + 1}"


def cell_text(cell: Cell) -> str:
    """A cell as trimmed text. A workbook stores the label 7 as 7.0."""
    if isinstance(cell, str):
        return (cell if cell.isprintable() else cell.translate(_INVISIBLE)).strip()
    return str(int(cell)) if isinstance(cell, float) and cell.is_integer() else str(cell)


def filled_down(cells: Sequence[Cell]) -> list[Cell]:
    """Each empty cell takes the last value before it, as under a merged cell."""
    last: Cell = ""
    return [last := cell if cell_text(cell) else last for cell in cells]
