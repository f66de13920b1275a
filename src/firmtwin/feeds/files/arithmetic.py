"""What the columns show by multiplying out: units x price = takings."""

from itertools import permutations, product

import numpy as np

from firmtwin.feeds.files.grid import Cell, cell_text
from firmtwin.feeds.files.numerals import read_numeral
from firmtwin.feeds.files.table import Table
from firmtwin.feeds.panel import Flags, Floats

ROWS_COMPARED, _COLUMNS_COMPARED = 500, 12
DISCOUNT_OR_TAX = 1.6
"""Takings are within this factor of units x price."""
_ROUNDED = 0.005
_CENTS = 100
_LEAST_ROWS = 5


def value_of(cell: Cell) -> float:
    """A cell's likeliest number, or 0."""
    numeral = read_numeral(cell_text(cell))
    return next(iter(numeral.values.values())) if numeral else 0.0


def units_and_price(table: Table, counts: list[int], columns: list[int]) -> list[tuple[int, int]]:
    """The pairs of whole units and a price whose product is another of the columns, in any tongue.

    Rows with a single unit prove nothing, and some others may have a discount.
    """
    counts, columns = counts[:_COLUMNS_COMPARED], columns[:_COLUMNS_COMPARED]
    values = {i: _sizes(table, i) for i in {*counts, *columns}}
    pairs = []
    for count, (price, total) in product(counts, permutations(columns, 2)):
        several = (values[count] > 1) & (values[total] > 0)
        units, each, amount = (values[i][several] for i in (count, price, total))
        is_count = count not in (price, total) and len(set(units)) > 1 and not any(units % 1)
        if is_count and np.isclose(units * each, amount, rtol=_ROUNDED).mean() > 0.5:
            pairs.append((-each.mean(), count, price))
    # A cost and a tax multiply out too, but the price is the highest.
    return [(count, price) for _, count, price in sorted(pairs)]


def takings_for_price(
    table: Table, units: int, price: int, takings: list[int], others: list[int], warnings: list[str]
) -> int | None:
    """The takings to work out the price from, if the price column is not that of one unit sold.

    It may be per kg beside a count, or in cents. If the cause does not show, there is a warning.
    """
    n, each = _sizes(table, units), _sizes(table, price)
    totals = {i: _sizes(table, i) for i in takings[:_COLUMNS_COMPARED]}
    rows = {i: (n > 0) & (each > 0) & (total > 0) for i, total in totals.items()}
    ratios = {
        i: totals[i][at] / (n * each)[at] for i, at in rows.items() if at.sum() >= _LEAST_ROWS
    }
    # A "price" as large as the takings is the whole line's, which is dealt with elsewhere.
    if not ratios or any(_is_near(r) or _is_near(r * n[rows[i]]) for i, r in ratios.items()):
        return None
    name = table.column_name
    for total, ratio in ratios.items():
        if _is_near(_CENTS * ratio) and not any(each % 1):
            warnings.append(f"{name(price)} is in cents, and {name(total)} is not")
            return total
        for measure in others[:_COLUMNS_COMPARED]:
            # The measure is the line's, as a weight is, or one unit's, as a pack's size is.
            per_line = _sizes(table, measure) * each
            if any(_is_same(totals[total], x, rows[total]) for x in (per_line, n * per_line)):
                warnings.append(f"{name(price)} is per {name(measure)}, and not per unit sold")
                return total
    total, ratio = next(iter(ratios.items()))
    warnings.append(
        f"{name(total)} is about {np.median(ratio):,.3g} times {name(units)} times {name(price)}; "
        "if the price is not that of one unit sold, leave it out with --ignore-columns"
    )
    return None


def _sizes(table: Table, column: int) -> Floats:
    return abs(np.array([*map(value_of, table.column(column)[:ROWS_COMPARED])]))


def _is_near(ratios: Floats) -> bool:
    return bool((abs(np.log(ratios)) < np.log(DISCOUNT_OR_TAX)).mean() > 0.5)


def _is_same(one: Floats, other: Floats, rows: Flags) -> bool:
    return bool(np.isclose(one[rows], other[rows], rtol=_ROUNDED, atol=0.01).mean() > 0.5)
