"""Reads a table's cells into arrays, a part at a time, so that order lines are never all held."""

from collections import Counter
from collections.abc import Hashable, Sequence
from dataclasses import replace
from functools import partial
from typing import Generic, TypeVar

import numpy as np

from firmtwin.core.errors import InputError
from firmtwin.feeds.files.bounds import check_count, check_firms
from firmtwin.feeds.files.column_roles import ColumnRoles
from firmtwin.feeds.files.column_settings import SETTINGS, setting_values
from firmtwin.feeds.files.data_rows import DataRows
from firmtwin.feeds.files.dates import day_and_clock
from firmtwin.feeds.files.figures import FigureReader
from firmtwin.feeds.files.grid import Cell, cell_text, filled_down, once_each
from firmtwin.feeds.files.name_columns import HEADING
from firmtwin.feeds.files.names import Key, may_be_chosen
from firmtwin.feeds.files.options import ReadOptions
from firmtwin.feeds.files.order_lines import heading_of, is_ledger, line_statuses
from firmtwin.feeds.files.repeats import OTHER_CELLS
from firmtwin.feeds.files.row_arrays import LEVELS, Rows, added_up, joined
from firmtwin.feeds.files.table import Table
from firmtwin.feeds.files.vocabulary import is_row_number
from firmtwin.feeds.files.wide import Series
from firmtwin.feeds.panel import Flags, Floats, Indices

T = TypeVar("T", bound=Hashable)
_LEAST_ADDED = 50_000
"""Lines are added up whenever they have doubled, and are at least this many."""


class Codes(Generic[T]):
    """Numbers the distinct values in the order in which they come."""

    def __init__(self) -> None:
        self.code: dict[T, int] = {}
        self.first: list[int] = []
        """The row in which each first stands."""

    def of(self, values: Sequence[T], numbers: Sequence[int]) -> Indices:
        """The code of each value."""
        firsts = dict(zip(reversed(values), reversed(numbers), strict=True))
        for value in sorted(firsts.keys() - self.code.keys(), key=firsts.__getitem__):
            self.code[value] = len(self.first)
            self.first.append(firsts[value])
        return np.fromiter(map(self.code.__getitem__, values), np.int32, len(values))


class Gathering:
    """One pass over a table. Periods and firms stay as they are written, as codes."""

    def __init__(
        self, table: Table, roles: ColumnRoles, options: ReadOptions, figures: FigureReader
    ) -> None:
        self._table, self._roles, self._options, self._figures = table, roles, options, figures
        self.period_columns = [p for p in roles.period if not (roles.lines and p.part == "hour")]
        self.periods: Codes[Key] = Codes()
        self.names: Codes[Key] = Codes()
        self.last_clock: dict[int, int] = {}
        """For order lines: the seconds from midnight to each day's last line."""
        self.lines = 0
        self.warnings: list[str] = []
        self._counts: Counter[str] = Counter()
        self._first: dict[str, str] = {}
        self._above: dict[int, Cell] = {}
        self._void_orders: dict[str, tuple[bool, bool]] = {}
        self._is_ledger = is_ledger(table, roles.statuses)
        unread = set(range(len(table.headers))) - roles.columns
        self._unread = [i for i in sorted(unread) if not is_row_number(table.headers[i])]

    def rows(self, data: DataRows, max_rows: int, max_firms: int) -> Rows:
        """All the rows of data, or for order lines their totals by day."""
        parts: list[Rows] = []
        added = count = 0
        for part in self._table.parts():
            headings = self._headings(part)
            kept = data.kept(part)
            if not kept:
                continue
            part = part.keeping(kept)
            if self._roles.layout == "wide":
                check_count(
                    count + len(kept) * len(self._roles.firms), max_rows, "periods times firms"
                )
                parts.append(self._wide_rows(part))
            else:
                parts.append(self._long_rows(part, [headings[i] for i in kept] if headings else []))
            parts[-1] = added_up(parts[-1], SETTINGS) if self._roles.lines else parts[-1]
            count += len(parts[-1])
            if self._roles.lines and count > min(
                max(2 * added, _LEAST_ADDED), added + max_rows // 4
            ):
                parts = [added_up(joined(parts), SETTINGS)]
                added = count = len(parts[0])
            check_count(added if self._roles.lines else count, max_rows, "rows")
            # Spellings of one name, and totals, are not yet told apart from the firms.
            names = len(self.names.first)
            is_one_column = len(self._roles.names) == 1 and not self._options.chooses_firms
            if is_one_column and names > 2 * max_firms + 100:
                check_firms(names, max_firms)
        self.warnings += data.warnings()
        self.warnings += [
            f"{what}: {n:,}, first {self._first[what]}" for what, n in self._counts.items()
        ]
        return added_up(joined(parts), SETTINGS) if self._roles.lines else joined(parts)

    def _tell(self, what: str, part: Table, found: Flags) -> None:
        if found.any():
            self._counts[what] += int(found.sum())
            self._first.setdefault(what, part.row_name(int(found.argmax())))

    def _headings(self, part: Table) -> list[Cell]:
        if all(name.column != HEADING for name in self._roles.names):
            return []
        above = self._above.get(HEADING, "")
        headings = filled_down([heading_of(row) or "" for row in part.rows], above)
        self._above[HEADING] = headings[-1] if headings else above
        return headings

    def _long_rows(self, part: Table, headings: list[Cell]) -> Rows:
        roles = self._roles
        lone = [n.column for n in roles.names if n.is_main and not roles.lines]
        columns = [
            list(map(cell_text, headings))
            if name.column == HEADING
            else self._labels(part, name.column, "firm")
            if lone == [name.column]
            else part.texts(name.column)
            for name in roles.names
        ]
        keys: list[Key] = list(zip(*columns, strict=True)) if columns else [()] * len(part.rows)
        period = self._period_codes(part)
        is_read = np.ones(len(keys), bool)
        if self._options.chooses_firms:
            is_read = np.array(once_each(partial(may_be_chosen, self._options), keys))
        values = {one.figure: self._values(part, one, is_read) for one in roles.series}
        self._derive(part, values)
        rows = Rows(
            self.names.of(keys, part.numbers), period, values, np.array(part.numbers, np.int32)
        )
        return (
            self._sales_only(part, rows, keys, is_read) if roles.lines else self._marked(part, rows)
        )

    def _wide_rows(self, part: Table) -> Rows:
        period, numbers = self._period_codes(part), np.array(part.numbers, np.int32)
        series, firms = self._roles.series, self._roles.firms
        code = dict(
            zip(firms, self.names.of([(f,) for f in firms], range(len(firms))), strict=True)
        )
        shape = (len(firms), len(numbers))
        values = {figure: np.full(shape, np.nan) for figure in self._roles.figures}
        has_row = np.full(shape, len(firms) == 1)
        for one in sorted(series, key=lambda one: one.firm is not None):
            column = self._values(part, one, None)
            values[one.figure][slice(None) if one.firm is None else code[one.firm]] = column
            if one.firm is not None:
                # A firm among others has no row where all of its own cells are empty.
                has_row[code[one.firm]] |= ~np.isnan(column)
        # A last row with only a planned price or promotion holds for every firm.
        filled = np.flatnonzero(has_row.any(axis=0)).max(initial=-1) + 1
        for figure in (one.figure for one in series if one.firm is None):
            has_row[:, filled:] |= ~np.isnan(values[figure][0, filled:])
        firm, row = np.nonzero(has_row)
        flat = {figure: matrix[has_row] for figure, matrix in values.items()}
        self._derive(part, flat, row)
        return Rows(firm.astype(np.int32), period[row], flat, numbers[row])

    def _values(self, part: Table, one: Series, is_read: Flags | None) -> Floats:
        cells = part.column(one.column)
        if is_read is not None and not is_read.all():
            cells = [cell if read else "" for cell, read in zip(cells, is_read, strict=True)]
        if one.figure in SETTINGS:
            return setting_values(cells, self._options.decimal)
        return self._figures.read(one.figure, cells, lambda row: part.place(row, one.column))

    def _derive(self, part: Table, values: dict[str, Floats], row: Indices | None = None) -> None:
        """Two of units, price and revenue give the third."""
        size = len(part.rows if row is None else row)
        if self._options.price:
            values["price"] = np.full(size, self._options.price)
        if self._roles.counts_down:
            values["sales"] = 0.0 - values["sales"]
            if "revenue" in values:  # Some ledgers write the money below zero too.
                values["revenue"] = np.copysign(values["revenue"], values["sales"])
        if "sales" not in values and "revenue" not in values:
            values["sales"] = np.ones(size)
        elif "sales" not in values and "price" not in values:
            values["sales"] = values.pop("revenue")
        elif "sales" not in values:
            values["sales"] = _ratio(values.pop("revenue"), values["price"])
        elif "revenue" in values and "price" not in values:
            values["price"] = _ratio(values["revenue"], values["sales"])
        if self._roles.cost_is_total:
            values["unit_cost"] = _ratio(values["unit_cost"], values["sales"])
        for figure in values.keys() & LEVELS:
            negative = values[figure] < 0
            found = negative if row is None else np.isin(np.arange(len(part.rows)), row[negative])
            self._tell(f"rows with a negative {figure}, which is then unobserved", part, found)
            values[figure][negative] = np.nan

    def _marked(self, part: Table, rows: Rows) -> Rows:
        """With a digest of the cells that are not read, so that rows that differ there show it."""
        if not self._unread:
            return rows
        cells = zip(*map(part.column, self._unread), strict=True)
        digests = np.fromiter(map(hash, cells), np.int64, len(rows)) >> 12
        return replace(rows, values=rows.values | {OTHER_CELLS: digests.astype(float)})

    def _sales_only(self, part: Table, rows: Rows, keys: list[Key], is_read: Flags) -> Rows:
        """The order lines that are sales or returns, the returns below zero."""
        void, undone, returned = line_statuses(part, self._roles.statuses, self._is_ledger)
        if self._roles.order is not None and self._roles.statuses:
            self._pass_on_status(part, void, undone)
        sales = rows.values["sales"]
        void |= undone & (sales > 0)
        for figure in rows.values.keys() & {"sales", "revenue"}:
            rows.values[figure][returned] = -abs(rows.values[figure][returned])
        unnamed = np.array(once_each(lambda key: bool(key) and not any(key), keys))
        self._tell("lines left out as cancelled, refunded or no sale", part, void)
        self._tell(
            "lines left out as they name no product", part, unnamed & ~void & (abs(sales) > 0)
        )
        self._tell(
            "lines left out as they have no quantity", part, np.isnan(sales) & is_read & ~unnamed
        )
        self._tell("returns netted against their day's sales", part, (sales < 0) & ~void & ~unnamed)
        kept = ~(void | unnamed | np.isnan(sales))
        self.lines += int(kept.sum())
        return rows[kept | ~(is_read | unnamed)]  # The options must still find what they leave out.

    def _pass_on_status(self, part: Table, void: Flags, undone: Flags) -> None:
        """A web shop writes an order's status on its first line only."""
        assert self._roles.order is not None
        stated = map(any, zip(*map(part.texts, self._roles.statuses), strict=True))
        for row, (order, has_own) in enumerate(
            zip(part.texts(self._roles.order), stated, strict=True)
        ):
            if has_own:
                self._void_orders = {order: (void[row], undone[row])}
            elif order and order in self._void_orders:
                void[row], undone[row] = self._void_orders[order]

    def _period_codes(self, part: Table) -> Indices:
        columns = [self._labels(part, p.column, "period") for p in self.period_columns]
        clocks: Sequence[int | None] = ()
        if self._roles.lines and self._options.period_numbers != "plain":
            hours = [part.texts(p.column) for p in self._roles.period if p.part == "hour"]
            moments = once_each(day_and_clock, columns[0])
            clocks = [t for _, t in (once_each(day_and_clock, hours[0]) if hours else moments)]
            columns[0] = [day for day, _ in moments]
        codes = self.periods.of(list(zip(*columns, strict=True)), part.numbers)
        latest = np.full(len(self.periods.first), -1)
        if any(clocks):
            np.maximum.at(latest, codes, [clock or 0 for clock in clocks])
        for code in np.flatnonzero(latest > 0).tolist():
            self.last_clock[code] = max(self.last_clock.get(code, 0), int(latest[code]))
        return codes

    def _labels(self, part: Table, column: int, field: str) -> list[str]:
        """A label written once above its rows is a layout. One empty among repeats is a slip."""
        texts = part.texts(column)
        if "" in texts:
            written = list(filter(None, texts))
            is_layout = len(set(written)) == len(written) <= 0.6 * len(texts)
            repeats = field == "firm" or bool(self._roles.names) or len(self.period_columns) > 1
            told = f"an empty cell in {part.column_name(column)} was read as the one above"
            slip = (
                None
                if (repeats and is_layout) or told in self.warnings
                else self._slip(part, texts)
            )
            if slip is None and not (texts[0] or column in self._above):
                slip = 0
            if slip is not None:
                raise InputError(f"{part.place(slip, column)}: the {field} is empty")
            if told not in self.warnings and not self._roles.lines:
                self.warnings.append(told)
            texts = list(map(str, filled_down(texts, self._above.get(column, ""))))
        self._above[column] = texts[-1]
        return texts

    def _slip(self, part: Table, texts: list[str]) -> int | None:
        """The first empty label, but for those on the further lines of an order."""
        if self._roles.order is None or not self._roles.lines:
            return texts.index("")
        orders = part.texts(self._roles.order)
        follows = zip(texts, orders, [orders[0], *orders], strict=False)
        return next(
            (i for i, (text, a, b) in enumerate(follows) if not text and a and a != b), None
        )


def _ratio(amount: Floats, per: Floats) -> Floats:
    return amount / np.where(per > 0, per, np.nan)
