"""The model's discrete levels, in the user's units."""

from bisect import bisect_right
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]

TOP_STOCK, TOP_SALES, TOP_PRODUCTION = 10, 10, 6
"""The paper's ranges."""
_BEST_RESPONSE_LEVEL = 5
"""The Nash quantity of the paper's first duopolist, for whom the tables were calibrated."""


def level_unit(best_response: float, max_production: float | None) -> float:
    """The step that puts the best response at level 5, unless production stops short of it."""
    unit = best_response / _BEST_RESPONSE_LEVEL
    return unit if max_production is None else min(unit, max_production / TOP_PRODUCTION)


class Levels:
    """Ascending quantities. In the paper's scenarios the unit is 1 and a level is its number."""

    def __init__(
        self, unit: float, capacity: float, max_production: float | None, whole: bool
    ) -> None:
        # Stock goes in steps of the unit, then in tenths of a warehouse that holds over ten.
        fine = np.linspace(0, min(capacity, TOP_STOCK * unit), TOP_STOCK + 1)
        tenths = np.linspace(0, capacity, TOP_STOCK + 1)
        stock = np.concatenate([fine, tenths[tenths > fine[-1]]])
        sales: Array = unit * np.arange(TOP_SALES + 1, dtype=np.float64)
        production = np.minimum(sales[: TOP_PRODUCTION + 1], max_production or np.inf)
        if whole:
            stock, sales, production = stock.round(), sales.round(), production.round()
        self.unit = unit
        self.stock: Array = np.unique(stock)
        self.sales = sales
        self.production: Array = np.unique(production)
        """The first sales levels, as far as the firm can make them."""
        self.amounts: list[float] = self.production.astype(int if whole else float).tolist()
        """The productions as they are advised."""
        self._sales: list[float] = sales.tolist()

    def of_sales(self, quantity: float | None) -> int | None:
        """The level at which sales are observed."""
        return _nearest(self._sales, quantity)

    def of_production(self, quantity: float | None) -> int | None:
        """The level at which production is observed."""
        return _nearest(self.amounts, quantity)

    def at(self, by_sales_level: Array, sales: float) -> float:
        """Interpolate a figure between the two nearest sales levels."""
        below, share = _place(self._sales, sales)
        low, high = by_sales_level.item(below), by_sales_level.item(below + 1)
        return low + share * (high - low)


def _place(levels: Sequence[float], quantity: float) -> tuple[int, float]:
    """The level below a quantity, and how far it is towards the next. The ends clip it."""
    below = bisect_right(levels, quantity, 1, len(levels) - 1) - 1
    share = (quantity - levels[below]) / (levels[below + 1] - levels[below])
    return below, min(max(share, 0.0), 1.0)


def _nearest(levels: Sequence[float], quantity: float | None) -> int | None:
    if quantity is None:
        return None
    below, share = _place(levels, quantity)
    return below + (share > 0.5)


class SalesCases(NamedTuple):
    """What becomes of the goods. Each array is (production, demand x opening stock)."""

    sold: Array
    stored: Array
    sold_out: Array
    order: NDArray[np.intp]
    """Sorts each row by the units sold."""


def list_cases(levels: Levels) -> SalesCases:
    """Every combination of the levels."""
    goods = np.add.outer(levels.production, levels.stock)[:, None, :]
    sold = np.minimum(goods, levels.sales[:, None])
    left = (goods - sold).reshape(len(goods), -1)
    sold = sold.reshape(left.shape)
    return SalesCases(
        sold, np.minimum(left, levels.stock[-1]), (left == 0) * 1.0, sold.argsort(axis=1)
    )
