"""The decision that faces a firm, as its beliefs stand. All in the user's units."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from firmtwin.firm.adaptive.discrete import Array, Discrete
from firmtwin.firm.adaptive.stock_signal import StockSignal


@dataclass(frozen=True)
class Pricing:
    """The price is max_price - slope x the market's sales."""

    max_price: float
    slope: float = 0.0
    rivals_supply: float = 0.0
    firms: int = 1

    def market_sales(self, sales: Array, demand: Array) -> Array:
        # In a slack market the rivals serve whomever this firm turns away, and the price stays.
        return np.minimum(self.firms * demand, sales + self.rivals_supply)

    def revenue(self, sales: Array, demand: Array) -> Array:
        total = self.market_sales(sales, demand)
        return sales * np.maximum(self.max_price - self.slope * total, min(self.max_price, 0.0))

    def best_response(self, unit_cost: float) -> float | None:
        """The most profitable sales where customers abound. None for a price taker."""
        if self.slope <= 0:
            return None
        return max(0.0, ((self.max_price - unit_cost) / self.slope - self.rivals_supply) / 2)


@dataclass(frozen=True)
class Doubt:
    """How a round blurs the stock, and what a look at it would cost and show."""

    rate_deviation: float = 0.0
    """Of the shrinkage rate."""
    imbalance_deviation: float = 0.0
    """Of what real books leave out."""
    signal: StockSignal | None = None
    counted_anyway: float = 0.0
    """The chance of a stock reading that the firm did not ask for."""
    analysis_cost: float | None = None
    """None where the firm may not analyse."""


@dataclass(frozen=True)
class Problem:
    """One round's choice, which the planner takes to repeat."""

    stock: Discrete
    """What will be on hand before any production."""
    demand: Discrete
    pricing: Pricing
    unit_cost: float
    holding_cost: float
    capacity: float
    max_production: float
    shrinkage: float
    whole: bool
    """Production comes in whole units."""
    demand_information: float
    """The nats that a round without a sell-out would yield about the level of demand."""
    doubt: Doubt
    usual_sales: float
    inflow: float = 0.0
    """The part of `stock` that is yet to come: what a round adds beyond the books."""
    preferred_stock: float | None = None
    """A closing stock that the firm likes for reasons that the model does not see."""

    @cached_property
    def size(self) -> float:
        """A positive quantity of the order of a round's demand."""
        size = max(self.demand.mean + self.demand.deviation, 0.05 * self.usual_sales)
        return size or max(abs(self.stock.mean), self.preferred_stock or 0.0) or 1.0

    @property
    def unit_value(self) -> float:
        """A positive sum of the order of a unit's price."""
        return self.unit_cost or abs(self.pricing.max_price) or 1.0

    def closing(self, left: Array) -> Array:
        """The expected closing stock when so much is left after the sales."""
        return np.minimum(left, self.capacity) * (1 - self.shrinkage)
