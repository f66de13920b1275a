"""Columns of figures. One cell's decimal mark can be unclear, so the cells decide together."""

import re
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field

from firmtwin.core.errors import InputError
from firmtwin.core.wording import listed, quoted
from firmtwin.feeds.files.grid import Cell, Grid, cell_text
from firmtwin.feeds.files.numerals import Numeral, is_missing, is_money, read_numeral
from firmtwin.feeds.files.options import ReadOptions
from firmtwin.feeds.rows import check_figure

Locate = Callable[[str, Cell], str]
"""Where a cell of a figure first stands, as "row 5, column 'price'"."""

_WHOLE = re.compile(r"-?\d{1,18}", re.ASCII)
_POINTED = re.compile(r"-?\d{1,18}\.(?:\d\d?|\d{4,30})", re.ASCII)


@dataclass
class _Pool:
    """The distinct cells of one figure."""

    values: dict[Cell, float | None] = field(default_factory=dict)
    unclear: dict[Cell, Numeral] = field(default_factory=dict)
    marks: dict[str, Cell] = field(default_factory=dict)
    """A cell that proves each decimal mark."""
    units: dict[str, Cell] = field(default_factory=dict)


class FigureReader:
    """The value of every distinct cell, by figure. None is a hole."""

    def __init__(
        self, grid: Grid, options: ReadOptions, locate: Locate, warnings: list[str]
    ) -> None:
        self._grid, self._options, self._locate, self._warnings = grid, options, locate, warnings
        self._missing = {text.strip().casefold() for text in options.missing}
        self.decimal: str | None = options.decimal

    def read(self, cells: Mapping[str, Collection[Cell]]) -> dict[str, dict[Cell, float | None]]:
        """Read the distinct cells of each figure."""
        pools = {figure: self._pool(figure, distinct) for figure, distinct in cells.items()}
        proven = {mark for pool in pools.values() for mark in pool.marks}
        if len(proven) > 1:
            self._warnings.append("some columns have a decimal point, and others a decimal comma")
        for figure, pool in pools.items():
            self._check_units(figure, pool)
            if pool.unclear:
                mark = self._mark(figure, pool, set(pool.marks) or proven)
                pool.values |= {cell: n.values[mark] for cell, n in pool.unclear.items()}
                self.decimal = self.decimal or mark
            self._check_values(figure, pool.values)
        self.decimal = self.decimal or min(proven, default=None)
        return {figure: pool.values for figure, pool in pools.items()}

    def _fault(self, figure: str, cell: Cell, problem: str) -> InputError:
        return InputError(f"{self._locate(figure, cell)}: {problem}")

    def _pool(self, figure: str, cells: Collection[Cell]) -> _Pool:
        pool = _Pool()
        pointed = self._options.decimal != ","
        for cell in cells:
            if self._missing and cell_text(cell).casefold() in self._missing:
                pool.values[cell] = None
            elif not isinstance(cell, str) or _WHOLE.fullmatch(cell):
                pool.values[cell] = float(cell)
            elif pointed and _POINTED.fullmatch(cell):
                pool.values[cell] = float(cell)
                pool.marks.setdefault(".", cell)
            else:
                self._add_spelled(pool, figure, cell)
        if len(pool.marks) > 1:
            first, second = pool.marks.values()
            problem = f"{quoted(second)} has another decimal mark than {quoted(first)}"
            raise self._fault(figure, second, f"{problem} in {self._locate(figure, first)}")
        return pool

    def _add_spelled(self, pool: _Pool, figure: str, cell: str) -> None:
        text = cell_text(cell)
        if is_missing(text):
            pool.values[cell] = None
            return
        numeral = read_numeral(text)
        if numeral is None:
            raise self._fault(figure, cell, _why_no_number(text))
        if numeral.unit:
            pool.units.setdefault(numeral.unit.casefold(), cell)
        values = numeral.values
        if mark := self._options.decimal:
            if mark not in values:
                raise self._fault(figure, cell, f"{quoted(text)} does not fit --decimal '{mark}'")
            pool.values[cell] = values[mark]
        elif len(set(values.values())) > 1:
            pool.unclear[cell] = numeral
        else:
            pool.values[cell] = next(iter(values.values()))
            if len(values) == 1:
                pool.marks.setdefault(next(iter(values)), cell)

    def _mark(self, figure: str, pool: _Pool, proven: set[str]) -> str:
        if len(proven) == 1:
            return next(iter(proven))
        cell = next((c for c in pool.unclear if "," in str(c)), next(iter(pool.unclear)))
        point, comma = (f"{pool.unclear[cell].values[mark]:g}" for mark in ".,")
        if not proven and "," not in str(cell):
            # Where commas part the cells, as in JSON, the point is the decimal mark.
            if self._grid.delimiter == "," or self._grid.format.startswith("json"):
                return "."
            if self._grid.delimiter != ";" and figure in ("price", "unit_cost"):
                self._warnings.append(
                    f"{figure} {quoted(cell)} was read as {point}; for {comma} give --decimal ','"
                )
                return "."
        raise self._fault(
            figure,
            cell,
            f"{quoted(cell)} is ambiguous, as nothing shows whether the mark is for decimals or "
            f"thousands; give --decimal '.' for {point} or --decimal ',' for {comma}",
        )

    def _check_units(self, figure: str, pool: _Pool) -> None:
        cells = list(pool.units.values())
        if len({unit.removesuffix("s") for unit in pool.units}) > 1:
            problem = f"{figure} is in several units or currencies, {listed(cells)}; convert to one"
            raise self._fault(figure, cells[1], problem)
        insisted = self._options.sales_column or self._options.layout
        if figure == "sales" and any(map(is_money, pool.units)) and not insisted:
            raise self._fault(
                figure,
                cells[0],
                f"{quoted(cells[0])} is money, but sales are units sold; "
                "name the column of units with --sales-column",
            )

    def _check_values(self, figure: str, values: dict[Cell, float | None]) -> None:
        for cell, value in values.items():
            if value is not None:
                try:
                    values[cell] = check_figure(figure, value)
                except InputError as error:
                    raise self._fault(figure, cell, str(error)) from None


def _why_no_number(text: str) -> str:
    if text.startswith("="):
        return f"the formula {quoted(text)} has no saved value; open the file and save it again"
    kind = "a spreadsheet error" if text.startswith("#") else "not a number"
    return f"{quoted(text)} is {kind}; correct it, or give --missing if it means 'not known'"
