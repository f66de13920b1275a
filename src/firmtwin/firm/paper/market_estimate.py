"""What a firm makes of its market: prices, its best response, and the scale of its business."""

from typing import NamedTuple

import numpy as np

from firmtwin.firm.interface import Event, Outcome
from firmtwin.firm.paper.levels import TOP_STOCK, Array, level_unit
from firmtwin.firm.paper.price import DemandLineSrp
from firmtwin.firm.profile import FirmProfile

# Costs that a feed leaves out, as shares of the price: those of the paper's first duopolist.
_COST_SHARE, _HOLDING_SHARE, _ANALYSIS_SHARE = 16 / 21, 0.5 / 21, 1 / 21
_SALES_SMOOTHING = 0.3
"""A textbook weight for simple exponential smoothing: it follows half of a step in two rounds."""
_SMALLEST_SCALE = 1e-3
"""Of the largest sales so far: keeps the levels apart through a long run of zeros."""
_HEADROOM = 1.25
"""Puts the largest stock so far at 80% of an assumed capacity, just below the signal's top band."""


class OperatingPoint(NamedTuple):
    """The figures that the tables are built on, with assumptions in place of what is unknown."""

    best_response: float
    unit: float
    capacity: float
    price: float
    """The equilibrium price, which makes preferences free of the currency."""
    unit_cost: float
    holding_cost: float
    analysis_cost: float

    def has_left(self, old: "OperatingPoint", threshold: float) -> bool:
        """Whether a feed's sales, stock or cost have moved too far for the old tables to stand."""
        figures = [
            (old.best_response, self.best_response, old.unit),
            (old.capacity, self.capacity, old.unit),
            (old.unit_cost, self.unit_cost, old.price),
        ]
        return any(abs(now - was) > threshold * max(abs(was), least) for was, now, least in figures)


class MarketEstimate:
    """A simulated firm knows the demand line. A feed shows none, so there the line is flat and
    the best response is what the firm has lately sold."""

    def __init__(self, profile: FirmProfile, learns_prices: bool) -> None:
        self._profile = profile
        self._learns_prices = learns_prices
        self.unit_cost = profile.unit_cost
        self.learner: DemandLineSrp | None = None
        self.own_sales = self.rivals_sales = 0.0
        self._recent_sales: float | None = None
        self._largest_sales = self._largest_stock = 0.0
        if market := profile.market:
            self.learner = DemandLineSrp(market.max_price, market.slope, profile.seed)
            self.rivals_sales = market.rivals_quantity
        self._rebuilt_at = self.max_price

    @property
    def max_price(self) -> float | None:
        """The price at zero sales."""
        return self.learner.max_price if self.learner else None

    @property
    def best_response(self) -> float | None:
        """The quantity that the firm expects the market to take from it."""
        if self._profile.market is None or self.max_price is None:
            return self._recent_sales
        return self._profile.market.nash_quantity(self.max_price, self.unit_cost or 0.0)

    def learn(self, outcome: Outcome) -> None:
        """Take in a round. What it does not show stays as it was."""
        if outcome.unit_cost is not None:
            self.unit_cost = outcome.unit_cost
        if outcome.rivals_sales is not None:
            self.rivals_sales = outcome.rivals_sales
        if outcome.sales is not None:
            self.own_sales = sales = max(outcome.sales, 0)
            recent = sales if self._recent_sales is None else self._recent_sales
            self._recent_sales = recent + _SALES_SMOOTHING * (sales - recent)
            self._largest_sales = max(self._largest_sales, sales)
        self._largest_stock = max(self._largest_stock, outcome.stock_reading or 0)
        if outcome.price is None:
            return
        if self.learner is None:
            self.learner = DemandLineSrp(outcome.price, 0.0, self._profile.seed)
            self._rebuilt_at = outcome.price
        if self._learns_prices:
            self.learner.learn(self.own_sales, self.rivals_sales, outcome.price)

    def take_price_shift(self, threshold: float) -> Event | None:
        """Report, once, that the maximum price has left the value of the last rebuild."""
        if self.learner is None or self._rebuilt_at is None:
            return None
        old, new = self._rebuilt_at, self.learner.max_price
        if abs(new - old) <= threshold * abs(old):
            return None
        self._rebuilt_at = new
        self.learner.restart()
        name = "maximum price" if self._profile.market else "price level"
        return Event(kind="price_shift", message=f"The {name} moved from {old:.4g} to {new:.4g}.")

    def prices(self, quantities: Array, otherwise: float) -> Array:
        """The price at each quantity of the firm's own, if rivals sell what they last sold."""
        if self.learner is None:
            return np.full(len(quantities), otherwise)
        return self.learner.prices(quantities, self.rivals_sales)

    def operating_point(self) -> OperatingPoint | None:
        """The present figures, or None until a feed has shown the firm's scale."""
        profile, best = self._profile, self.best_response
        if best is None or not (profile.market or self._largest_sales):
            return None
        if profile.market:
            unit = max(1.0, level_unit(best, profile.max_production))
            price = (self.unit_cost or 0.0) + profile.market.slope * best
        else:
            scale = max(best, _SMALLEST_SCALE * self._largest_sales)
            unit = level_unit(scale, profile.max_production)
            price = abs(self.max_price or 0.0)
        price = price or abs(self.unit_cost or 0.0) / _COST_SHARE or 1.0
        return OperatingPoint(
            best_response=best,
            unit=unit,
            capacity=profile.capacity or max(TOP_STOCK * unit, _HEADROOM * self._largest_stock),
            price=price,
            unit_cost=_given(self.unit_cost, _COST_SHARE * price),
            holding_cost=_given(profile.holding_cost, _HOLDING_SHARE * price),
            analysis_cost=_given(profile.analysis_cost, _ANALYSIS_SHARE * price * unit),
        )

    def assumptions(self) -> list[str]:
        """What stands in for the figures that a feed and its settings leave out."""
        profile = self._profile
        if profile.market:
            return []
        notes = {
            "The market takes what the firm has lately sold, whatever the price.": profile.market,
            "No price is known: sales are taken to cover their cost.": self.max_price,
            f"The unit cost is {_COST_SHARE:.0%} of the price.": self.unit_cost,
            f"Holding a unit costs {_HOLDING_SHARE:.1%} of the price.": profile.holding_cost,
            "An analysis costs 1% of a round's revenue.": profile.analysis_cost,
            "The warehouse holds two rounds of sales, or a quarter more than the largest stock "
            "so far.": profile.capacity,
        }
        return [note for note, known in notes.items() if known is None]


def _given(value: float | None, assumed: float) -> float:
    return assumed if value is None else value
