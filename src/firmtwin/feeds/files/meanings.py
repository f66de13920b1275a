"""Whether the figures mean what their headers say: units or money, a unit's cost or a total."""

import numpy as np

from firmtwin.core.errors import InputError
from firmtwin.core.wording import listed, quoted
from firmtwin.feeds.files.column_kinds import is_per_unit, kind_of
from firmtwin.feeds.files.column_roles import ColumnRoles
from firmtwin.feeds.files.figures import FigureReader
from firmtwin.feeds.files.options import OptionsNeededError, ReadOptions
from firmtwin.feeds.files.row_arrays import Rows
from firmtwin.feeds.files.table import Table
from firmtwin.feeds.files.vocabulary import DRIVER, words_of
from firmtwin.feeds.rows import FIGURES, check_figure

_COST_PER_PRICE = 5
_CENTS = frozenset(["cent", "cents", "pence", "centimes", "centavos"])
_IN_UNITS = ("production", "stock", "on_order", "unit_cost", "min_lot", "lot_size")


def sales_are_money(
    table: Table,
    roles: ColumnRoles,
    options: ReadOptions,
    figures: FigureReader,
    rows: Rows,
    warnings: list[str],
) -> bool:
    """Say where the sales and the price came from. Beside money, figures in units are dropped."""
    columns = roles.figures
    name = {figure: table.column_name(column) for figure, column in columns.items()}
    is_priced = "price" in rows.values and not np.isnan(rows.values["price"]).all()
    if "sales" in columns:
        cell = figures.money("sales")
        money = bool(cell) or (
            roles.layout == "long" and kind_of(table.plain_headers[columns["sales"]]) == "revenue"
        )
        if cell and is_priced and not (options.sales_column or options.layout):
            problem = (
                f"{cell.place}: {quoted(cell.cell)} is money, but beside a price, sales are units"
            )
            if roles.layout == "wide":
                raise InputError(f"{problem}; leave out the price with --ignore-columns")
            raise OptionsNeededError(problem, revenue_column=table.as_option(columns["sales"]))
        if "revenue" in columns and "price" not in columns and not options.price:
            warnings.append(f"the price is {name['revenue']} divided by {name['sales']}")
    elif money := "revenue" in columns:
        if is_priced:
            warnings.append(f"the units sold are {name['revenue']} divided by the price")
    else:
        warnings.append("there is no column of quantities, so each line was counted as one unit")
    if money := money and not is_priced:
        source = (
            name["sales" if "sales" in columns else "revenue"]
            if roles.layout == "long"
            else "each column"
        )
        way = "; if it is units, name it with --sales-column" if "sales" not in columns else ""
        warnings.append(f"{source} is money, so sales and advice are in money{way}")
        if in_units := [
            table.headers[columns[f]] for f in _IN_UNITS if rows.values.pop(f, None) is not None
        ]:
            warnings.append(f"these columns are in units, and so were not read: {listed(in_units)}")
    priced_by = next((f for f in ("price", "revenue") if f in columns), None)
    if priced_by and not _CENTS.isdisjoint(words_of(table.headers[columns[priced_by]])):
        warnings.append(f"{name[priced_by]} is in cents: so is the plan, and so must costs be")
    if roles.counts_down:
        warnings.append(f"{name['sales']} was read with its sign turned, as it is mostly negative")
    if roles.cost_is_total:
        warnings.append(f"the unit cost is {name['unit_cost']} divided by {name['sales']}")
    elif is_priced and "unit_cost" in rows.values and not options.unit_cost_column:
        _check_cost(table, columns["unit_cost"], rows)
    for driver, values in rows.values.items():
        # A promotion is often marked where there is one, and left empty elsewhere.
        if driver.startswith(DRIVER) and np.unique(values[~np.isnan(values)]).tolist() == [1]:
            np.nan_to_num(values, copy=False)
    return money


def _check_cost(table: Table, column: int, rows: Rows) -> None:
    """A column called only "cost" may be the cost of the whole period."""
    if is_per_unit(table.plain_headers[column]):
        return
    costs, prices = (
        np.unique(v[~np.isnan(v)]) for v in map(rows.values.__getitem__, ("unit_cost", "price"))
    )
    if len(costs) and np.median(costs) > _COST_PER_PRICE * abs(np.median(prices)):
        raise OptionsNeededError(
            f"{table.column_name(column)} is far above the price, so it may be a total and not a "
            "cost per unit; leave it out, or insist on it with --unit-cost-column",
            ignore_columns=[table.as_option(column)],
        )


def check_sizes(rows: Rows) -> None:
    """Each cell was checked, but a sum or a ratio of cells may still pass a limit."""
    for figure in rows.values.keys() & set(FIGURES):
        sizes = abs(rows.values[figure])
        sizes = sizes[sizes > 0]
        for size in (sizes.min(initial=1), sizes.max(initial=1)):
            try:
                check_figure(figure, float(size))
            except InputError as error:
                raise InputError(f"{figure}, once worked out: {error}") from None
