"""Columns of figures. One cell's decimal mark can be unclear, so the cells decide together."""

import re
from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from math import nan
from typing import NamedTuple

import numpy as np

from firmtwin.core.errors import InputError
from firmtwin.core.limits import MAX_MONEY, MIN_FIGURE
from firmtwin.core.wording import listed, quoted
from firmtwin.feeds.files.grid import Cell, Grid, cell_text
from firmtwin.feeds.files.numerals import Numeral, is_missing, is_money, read_numeral
from firmtwin.feeds.files.options import OptionsNeededError, ReadOptions, placed
from firmtwin.feeds.files.vocabulary import DRIVER
from firmtwin.feeds.panel import Floats
from firmtwin.feeds.rows import check_figure

_WHOLE = re.compile(r"-?\d{1,18}", re.ASCII)
_POINTED = re.compile(r"-?\d{1,18}\.(?:\d\d?|\d{4,30})", re.ASCII)
_FLAGS = dict.fromkeys(["yes", "y", "true", "x"], 1.0) | dict.fromkeys(["no", "n", "false"], 0.0)
_MAY_BE_OVERDRAWN = ("stock", "on_order")


class Example(NamedTuple):
    """A cell, and where it stands."""

    cell: Cell
    place: str


@dataclass
class _Evidence:
    """What the cells of one figure have shown so far."""

    marks: dict[str, Example] = field(default_factory=dict)
    """A cell that proves each decimal mark."""
    units: dict[str, Example] = field(default_factory=dict)
    unclear: dict[bool, tuple[Example, Numeral]] = field(default_factory=dict)
    """The first cell with two readings, by whether it has a comma."""
    assumed: set[str] = field(default_factory=set)
    """The marks that such cells were read with."""
    settled: str | None = None


class FigureReader:
    """Reads columns a part at a time, on the likeliest mark so far. `settle` has the last word."""

    def __init__(self, grid: Grid, options: ReadOptions) -> None:
        self._grid, self._options = grid, options
        self._missing = {text.strip().casefold() for text in options.missing}
        self._evidence: dict[str, _Evidence] = defaultdict(_Evidence)
        self.decimal: str | None = options.decimal

    @property
    def proven(self) -> set[str]:
        """The decimal marks that some cell allows alone."""
        return {mark for seen in self._evidence.values() for mark in seen.marks}

    def money(self, figure: str) -> Example | None:
        """A cell of the figure that has a currency."""
        units = self._evidence[figure].units
        return next((cell for unit, cell in units.items() if is_money(unit)), None)

    def read(self, figure: str, cells: Sequence[Cell], place: Callable[[int], str]) -> Floats:
        """The cells' values, with NaN for a hole. `place` says where the cell at an index is."""
        seen = self._evidence[figure]
        values: dict[Cell, float] = dict.fromkeys(cells, nan)
        unclear: dict[Cell, Numeral] = {}
        pointed = self._options.decimal != ","

        def example(cell: Cell) -> Example:
            return Example(cell, place(cells.index(cell)))

        try:
            for cell in values:
                if self._missing and cell_text(cell).casefold() in self._missing:
                    continue
                if (
                    not isinstance(cell, str)
                    or _WHOLE.fullmatch(cell)
                    or (pointed and "." in seen.marks and _POINTED.fullmatch(cell))
                ):
                    values[cell] = float(cell)
                elif numeral := self._numeral(figure, cell_text(cell)):
                    if numeral.unit and numeral.unit.casefold() not in seen.units:
                        seen.units[numeral.unit.casefold()] = example(cell)
                    if len(set(numeral.values.values())) > 1:
                        unclear[cell] = numeral
                        continue
                    (mark, values[cell]), *others = numeral.values.items()
                    if not others and mark not in seen.marks:
                        seen.marks[mark] = example(cell)
            for cell, numeral in unclear.items():
                if ("," in str(cell)) not in seen.unclear:
                    seen.unclear["," in str(cell)] = example(cell), numeral
            if unclear:
                seen.assumed.add(
                    mark := seen.settled or max(seen.marks or self.proven, default=".")
                )
                values |= {cell: numeral.values[mark] for cell, numeral in unclear.items()}
            checked_as = "count" if figure in _MAY_BE_OVERDRAWN else figure
            found: Floats = np.fromiter(map(values.__getitem__, cells), float, len(cells)) + 0.0
            is_usual = ((found >= MIN_FIGURE) & (found <= MAX_MONEY)) | (found == 0)
            for cell in dict.fromkeys(
                cells[i] for i in np.flatnonzero(~is_usual & ~np.isnan(found)).tolist()
            ):
                check_figure(checked_as, values[cell])
        except InputError as error:
            raise placed(example(cell).place, error) from None
        _check_one_spelling(figure, seen)
        return found

    def settle(self, warnings: list[str]) -> bool:
        """Decide each figure's mark once all is read. False means that it must be read again."""
        proven = self.proven
        if len(proven) > 1:
            warnings.append("some columns have a decimal point, and others a decimal comma")
        stands = True
        for figure, seen in self._evidence.items():
            if seen.unclear:
                seen.settled = self._mark(figure, seen, set(seen.marks) or proven, warnings)
                stands &= seen.assumed == {seen.settled}
                seen.assumed = set()
                self.decimal = self.decimal or seen.settled
        self.decimal = self.decimal or min(proven, default=None)
        return stands

    def _numeral(self, figure: str, text: str) -> Numeral | None:
        if figure.startswith(DRIVER):
            if (flag := _FLAGS.get(text.lower())) is not None:
                return Numeral(dict.fromkeys(".,", flag), "")
            text = text.removesuffix("%").rstrip()
        if is_missing(text):
            return None
        if (numeral := read_numeral(text)) is None:
            raise InputError(_why_no_number(text))
        if not (mark := self._options.decimal):
            return numeral
        if mark not in numeral.values:
            raise InputError(f"{quoted(text)} does not fit --decimal '{mark}'")
        return numeral._replace(values={mark: numeral.values[mark]})

    def _mark(self, figure: str, seen: _Evidence, proven: set[str], warnings: list[str]) -> str:
        if len(proven) == 1:
            return next(iter(proven))
        has_comma = max(seen.unclear)
        (cell, place), numeral = seen.unclear[has_comma]
        thousands = "." if has_comma else ","
        # Takings are not counted to a thousandth of a dollar.
        if figure in ("sales", "revenue") and is_money(numeral.unit) and len(seen.unclear) == 1:
            return thousands
        point, comma = (f"{numeral.values[mark]:g}" for mark in ".,")
        is_price = figure in ("price", "unit_cost")
        if not proven and not has_comma:
            # Where commas part the cells, as in JSON, the point is the decimal mark.
            if self._grid.delimiter == "," or self._grid.keyed or "json" in self._grid.format:
                return "."
            if self._grid.delimiter != ";" and is_price:
                warnings.append(
                    f"{figure} {quoted(cell)} was read as {point}; for {comma} give --decimal ','"
                )
                return "."
        by_delimiter = {",": ".", ";": ","}.get(self._grid.delimiter or "", thousands)
        raise OptionsNeededError(
            f"{place}: {quoted(cell)} is ambiguous, as nothing shows whether the mark is for "
            f"decimals or thousands: it is {point} with a decimal point, and {comma} with a comma",
            decimal=by_delimiter if is_price else thousands,
        )


def _check_one_spelling(figure: str, seen: _Evidence) -> None:
    if len(seen.marks) > 1:
        first, second = seen.marks.values()
        raise InputError(
            f"{second.place}: {quoted(second.cell)} has another decimal mark than "
            f"{quoted(first.cell)} in {first.place}"
        )
    if len({unit.removesuffix("s") for unit in seen.units}) > 1:
        cells, places = zip(*seen.units.values(), strict=True)
        raise InputError(
            f"{places[1]}: {figure} is in several units or currencies, {listed(cells)}; "
            "convert to one"
        )


def _why_no_number(text: str) -> str:
    if text.startswith("="):
        return f"the formula {quoted(text)} has no saved value; open the file and save it again"
    kind = "a spreadsheet error" if text.startswith(("#", "Err:")) else "not a number"
    return f"{quoted(text)} is {kind}; correct it, or give --missing if it means 'not known'"
