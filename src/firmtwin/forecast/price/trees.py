"""Streaming Random Patches as one forecaster of the price."""

import math

from firmtwin.forecast.noise import difference
from firmtwin.forecast.srp import build_srp

_BOUND = 4.0
"""A feature of 1 is so many usual steps; larger ones are cut off."""
# Irrational, so that no ratio of round figures lands on the edge between two grid points.
_GRID = 1 / (100 * math.pi)


class _Steps:
    """A series' last step, and its distance from a fast and a slow average."""

    def __init__(self) -> None:
        self.last: float | None = None
        self.step = self.from_fast = self.from_slow = self.unit = 0.0
        self._usual_step = 0.0
        self._count = 0

    def learn(self, value: float) -> None:
        if self.last is not None:
            self.step = difference(value, self.last)
            self.from_fast = 0.7 * (self.from_fast + self.step)
            self.from_slow = 0.95 * (self.from_slow + self.step)
            self._count += 1
            self._usual_step += max(0.05, 1 / self._count) * (abs(self.step) - self._usual_step)
            is_moving = difference(value + self._usual_step, value) != 0
            self.unit = _BOUND * self._usual_step if is_moving else 0.0
        self.last = value

    def scaled(self, step: float) -> float:
        """Within [-1, 1] and on a grid, so that the trees see the same numbers in any unit."""
        if not self.unit:
            return 0.0
        return round(min(max(step / self.unit, -1.0), 1.0) / _GRID) * _GRID


class PriceTrees:
    """A small SRP ensemble that learns the price's next step from recent prices and sales."""

    def __init__(self, seed: int) -> None:
        self._prices, self._sales = _Steps(), _Steps()
        self._srp = build_srp(seed, members=3, intercept_rate=0.005, weight_rate=0.1)
        # One pass over a round on average, not six: cheaper, and the leaves chase noise less.
        self._srp.lam = 1
        # With three features of the four, each reaches two members and so can sway their median.
        self._srp.subspace_size = 3
        self._features: dict[str, float] = {}
        self.forecast: float | None = None

    def learn(self, price: float, total_sales: float | None) -> None:
        """Take in a round, and forecast the next."""
        prices, sales = self._prices, self._sales
        if prices.last is not None and prices.unit:
            self._srp.learn_one(self._features, prices.scaled(difference(price, prices.last)))
        prices.learn(price)
        if total_sales is not None:
            sales.learn(total_sales)
        self._features = {
            "step": prices.scaled(prices.step),
            "from_fast": prices.scaled(prices.from_fast),
            "from_slow": prices.scaled(prices.from_slow / 2),
            "sales": sales.scaled(sales.from_fast),
        }
        step = self._srp.predict_one(self._features) if len(self._srp) else 0.0  # type: ignore[no-untyped-call]
        self.forecast = price + min(max(float(step), -1.0), 1.0) * prices.unit
