"""A table's cells as feed rows, gathered into periods."""

from collections.abc import Iterator, Sequence
from itertools import repeat
from math import fsum
from statistics import median

from firmtwin.core.errors import InputError
from firmtwin.core.limits import MAX_FIRMS
from firmtwin.core.wording import quoted
from firmtwin.feeds.files.bounds import MAX_ROWS, check_count
from firmtwin.feeds.files.column_roles import ColumnRoles
from firmtwin.feeds.files.figures import FigureReader
from firmtwin.feeds.files.grid import Cell, Grid
from firmtwin.feeds.files.labels import chosen_firms, firm_name, row_firms
from firmtwin.feeds.files.options import ReadOptions
from firmtwin.feeds.files.table import Table
from firmtwin.feeds.files.totals import find_totals
from firmtwin.feeds.files.vocabulary import FIGURE_ROLES, words_of
from firmtwin.feeds.files.wide import Series
from firmtwin.feeds.periods import period_order
from firmtwin.feeds.prices import market_price
from firmtwin.feeds.rows import FeedRow, Period, checked_row, parse_row

_Values = dict[Series, list[float | None]]
_Numbered = Iterator[tuple[int, FeedRow]]
_ROOM_FOR_TOTALS = 100
_REST = (repeat(None), repeat(None), repeat({}), repeat(False))
_COST_PER_PRICE = 5


class Assembly:
    """Reads the planned columns of the rows of data."""

    def __init__(
        self, grid: Grid, table: Table, plan: ColumnRoles, options: ReadOptions, warnings: list[str]
    ) -> None:
        self._table, self._plan, self._options, self._warnings = table, plan, options, warnings
        self.series = plan.series
        self.figures = FigureReader(grid, options, self._locate, warnings)

    def periods(self, labels: list[str]) -> list[Period]:
        """The periods in order, given each row's label."""
        rows = self._wide_rows(labels) if self._plan.firm is None else self._long_rows(labels)
        found = self._gather(list(rows))
        firms = {name for own in found.values() for name in own}
        if not self._options.only_firms:
            totals = find_totals(found.values(), firms, self._warnings)
            firms -= totals
            for own in found.values() if totals else ():
                _pass_price_on(own, totals)
        check_count(len(firms), MAX_FIRMS, "firms")
        return [
            Period.model_construct(label=label, rows=[found[label][name] for name in names])
            for label in sorted(found, key=period_order)
            if (names := sorted(name for name in found[label] if name in firms))
        ]

    def _chosen(self, firms: Sequence[str]) -> set[str]:
        chosen = chosen_firms(firms, self._options)
        if not chosen:
            raise InputError("the options leave no firm to read")
        if len(chosen) > MAX_FIRMS + _ROOM_FOR_TOTALS:
            check_count(len(chosen), MAX_FIRMS, "firms")
        return chosen

    def _long_rows(self, labels: list[str]) -> _Numbered:
        assert self._plan.firm is not None
        firms = row_firms(self._table, self._plan.firm, labels, self._options, self._warnings)
        chosen = self._chosen(firms)
        if len(chosen) < len(set(firms)):
            kept = [i for i, firm in enumerate(firms) if firm in chosen]
            self._table = self._table.keeping(kept)
            labels, firms = [labels[i] for i in kept], [firms[i] for i in kept]
        values = {one.figure: column for one, column in self._values().items()}
        figures = (values.get(figure, repeat(None)) for figure in FIGURE_ROLES)
        return enumerate(map(checked_row, labels, firms, *figures, *_REST))

    def _wide_rows(self, labels: list[str]) -> _Numbered:
        names = {one.firm: firm_name(one.firm) for one in self.series if one.firm}
        chosen = self._chosen(list(names.values()))
        check_count(len(chosen) * len(labels), MAX_ROWS, "periods times firms")
        self.series = [one for one in self.series if not one.firm or names[one.firm] in chosen]
        values = {one[:2]: column for one, column in self._values().items()}
        for header, name in names.items():
            if name not in chosen:
                continue
            own = [values[figure, header] for figure in FIGURE_ROLES if (figure, header) in values]
            figures = (
                values.get((f, header)) or values.get((f, None), repeat(None)) for f in FIGURE_ROLES
            )
            rows = map(checked_row, labels, repeat(name), *figures, *_REST)
            for index, (row, *cells) in enumerate(zip(rows, *own, strict=True)):
                # A firm among others has no row where all of its own cells are empty.
                if len(names) == 1 or cells.count(None) < len(cells):
                    yield index, row

    def _values(self) -> _Values:
        columns = {one: self._table.column(one.column) for one in self.series}
        distinct: dict[str, dict[Cell, None]] = {}
        for one, cells in columns.items():
            distinct.setdefault(one.figure, {}).update(dict.fromkeys(cells))
        read = self.figures.read(distinct)
        known = {figure: [v for v in read[figure].values() if v is not None] for figure in read}
        for figure in ("sales",):
            if not known.get(figure):
                raise InputError(f"no {figure}: every cell of the {figure} column is empty")
        self._check_cost(known.get("unit_cost", []), known.get("price", []))
        return {one: list(map(read[one.figure].get, cells)) for one, cells in columns.items()}

    def _check_cost(self, costs: list[float], prices: list[float]) -> None:
        """A column called only "cost" may be the cost of the whole period."""
        if not costs or not prices or self._options.unit_cost_column:
            return
        column = next(one.column for one in self.series if one.figure == "unit_cost")
        header = "".join(words_of(self._table.headers[column]))
        vague = not any(word in header for word in ("unit", "per", "stuck"))
        if vague and median(costs) > _COST_PER_PRICE * abs(median(prices)):
            raise InputError(
                f"{self._table.column_name(column)} is far above the price, so it may be a total "
                "and not a cost per unit; give --ignore-columns or --unit-cost-column"
            )

    def _locate(self, figure: str, cell: Cell) -> str:
        return next(
            self._table.place(cells.index(cell), one.column)
            for one in self.series
            if one.figure == figure and cell in (cells := self._table.column(one.column))
        )

    def _gather(self, rows: list[tuple[int, FeedRow]]) -> dict[str, dict[str, FeedRow]]:
        found: dict[str, dict[str, FeedRow]] = {}
        repeats: dict[tuple[str, str], list[FeedRow]] = {}
        for index, row in rows:
            first = found.setdefault(row.period, {}).setdefault(row.firm, row)
            if first is row:
                continue
            if first != row and self._options.repeats == "refuse":
                raise self._conflict(next(i for i, other in rows if other is first), index, row)
            repeats.setdefault((row.period, row.firm), [first]).append(row)
        if self._options.repeats == "sum":
            for (label, firm), same in repeats.items():
                found[label][firm] = _summed(same)
        elif repeats:
            (label, firm), count = next(iter(repeats)), sum(len(r) - 1 for r in repeats.values())
            self._warnings.append(
                f"rows that repeat another exactly were read once: {count:,}, first {quoted(firm)} "
                f"in period {label}; to add them up give --repeats sum"
            )
        return found

    def _conflict(self, first: int, second: int, row: FeedRow) -> InputError:
        rows = f"{self._table.row_name(first)} and {self._table.row_name(second)}"
        cause = ", and there is no firm column" if self._plan.firm is None else ""
        return InputError(
            f"duplicate rows: {rows} give different figures for {quoted(row.firm)} in period "
            f"{row.period}{cause}; remove one, add them up with --repeats sum, or name what "
            "tells them apart with --firm-column or --period-column"
        )


def _pass_price_on(rows: dict[str, FeedRow], totals: set[str]) -> None:
    """A period's price may stand on its row for the whole market, and nowhere else."""
    if all(row.price is None for name, row in rows.items() if name not in totals):
        price = market_price(list(rows.values()))
        rows |= {name: row.model_copy(update={"price": price}) for name, row in rows.items()}


def _summed(rows: list[FeedRow]) -> FeedRow:
    """Quantities add up. Price and unit cost are means, weighted by sales."""
    total: dict[str, object] = {"period": rows[0].period, "firm": rows[0].firm}
    for figure in ("sales", "production", "stock"):
        known = [value for row in rows if (value := getattr(row, figure)) is not None]
        total[figure] = fsum(known) if known else None
    costs = [row.model_copy(update={"price": row.unit_cost}) for row in rows]
    return parse_row(total | {"price": market_price(rows), "unit_cost": market_price(costs)})
