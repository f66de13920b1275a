"""The choice that faces a firm, as its beliefs stand. All in the user's units."""

from math import inf
from typing import NamedTuple

from firmtwin.firm.adaptive.stock_filter import Array
from firmtwin.inventory import Supply

PATHS = 128
"""Enough to place a service level of 99%."""


class DemandLine(NamedTuple):
    """The price is the period's top price less slope x the market's sales."""

    slope: float = 0.0
    rivals_supply: float = 0.0
    firms: float = inf
    """How many share the customers equally. Infinity where the rivals' sales are their own."""

    def best_response(self, top_price: float, unit_cost: float) -> float | None:
        """The most profitable sales where customers abound. None for a price taker."""
        if self.slope <= 0:
            return None
        return max(0.0, ((top_price - unit_cost) / self.slope - self.rivals_supply) / 2)


class Storage(NamedTuple):
    """What becomes of goods that are kept for a round."""

    holding_cost: float
    loss_rate: float = 0.0
    imbalance: float = 0.0
    """What a round adds to the stock beyond the books."""
    wanted: float = 0.0
    """A closing stock that the firm likes for reasons that the model does not see."""


class StockError(NamedTuple):
    """The variance of an uncounted closing stock, as a polynomial in the units stored."""

    constant: float = 0.0
    linear: float = 0.0
    quadratic: float = 0.0


class PlanningProblem(NamedTuple):
    """Arrays run over the coming periods and over equally likely paths."""

    demand: Array
    """(periods, paths)."""
    opening: Array
    """The stock now, (paths,)."""
    ages: Array
    """The shares of that stock by age, the newest first."""
    pipeline: Array
    """The arrivals of the lead time."""
    prices: Array
    """The price if no firm sold anything, (periods,)."""
    unit_costs: Array
    line: DemandLine
    storage: Storage
    supply: Supply
    """Where production is in whole units, its `lot_size` is at least 1."""
