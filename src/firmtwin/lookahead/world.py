"""One set of random futures, in which any plan can be played."""

from typing import NamedTuple

import numpy as np

from firmtwin.core.errors import ConflictError
from firmtwin.core.randomness import derive_rng
from firmtwin.firm.adaptive import AdaptiveFirm
from firmtwin.firm.adaptive.futures import Futures
from firmtwin.firm.profile import FirmProfile
from firmtwin.lookahead.prices import price_paths


class Paths(NamedTuple):
    """Arrays (futures, horizon). What the twin cannot know is None."""

    production: np.ndarray
    analysis: np.ndarray
    sales: np.ndarray
    rivals_sales: np.ndarray
    stock: np.ndarray | None
    price: np.ndarray | None


class World:
    """Draws demand, losses and prices from an adaptive twin's beliefs, the same for every plan."""

    def __init__(
        self, twin: AdaptiveFirm, profile: FirmProfile, seed: int, shape: tuple[int, int]
    ) -> None:
        self.profile, self.shape = profile, shape
        self._twin, self._seed = twin, seed
        self._advised = self._futures(None)
        self._advised_prices = price_paths(
            twin.prices, self.rng("prices"), self._advised.sales, simulated=bool(profile.market)
        )

    def rng(self, purpose: str) -> np.random.Generator:
        """A generator that gives the same draws each time it is asked for."""
        return derive_rng(self._seed, 0, self.profile.name, f"look-ahead {purpose}")

    def play(self, plan: np.ndarray | None) -> Paths:
        """The futures under productions that broadcast to `shape`, or under the twin's advice."""
        futures = self._advised if plan is None else self._futures(plan)
        price, line = self._advised_prices, self._twin.prices.line()
        if price is not None and line is not None:
            price = price - line.slope * (futures.market_sales - self._advised.market_sales)
            price = np.clip(price, self._twin.prices.floor, np.inf)
        return Paths(
            production=futures.production,
            analysis=futures.analysis,
            sales=futures.sales,
            rivals_sales=futures.market_sales - futures.sales,
            stock=futures.stock,
            price=price,
        )

    def profit(self, paths: Paths) -> np.ndarray | None:
        """As in the round record. A cost of holding or analysis that was not given is zero."""
        if paths.price is None:
            return None
        costs = self._advised.unit_cost * paths.production
        costs = costs + (self.profile.analysis_cost or 0.0) * paths.analysis
        if paths.stock is not None:
            costs = costs + (self.profile.holding_cost or 0.0) * paths.stock
        return np.asarray(paths.price * paths.sales - costs)

    def _futures(self, plan: np.ndarray | None) -> Futures:
        futures = self._twin.futures(self.rng("demand"), *self.shape, plan)
        if futures is None:
            raise ConflictError("nothing to look ahead from: this firm has shown no sales yet")
        return futures
