"""One set of random futures, in which any plan can be played."""

from typing import NamedTuple

import numpy as np

from firmtwin.core.errors import ConflictError
from firmtwin.core.randomness import derive_rng
from firmtwin.firm.adaptive import AdaptiveFirm
from firmtwin.firm.adaptive.futures import roll
from firmtwin.firm.adaptive.prospects import NO_EFFECT, prospects, wanted_stock
from firmtwin.firm.effect import Effect
from firmtwin.lookahead.prices import price_errors


class Paths(NamedTuple):
    """Arrays (futures, horizon). What the twin cannot know is None."""

    production: np.ndarray
    analysis: np.ndarray
    sales: np.ndarray
    rivals_sales: np.ndarray
    stock: np.ndarray | None
    price: np.ndarray | None
    held: np.ndarray
    """The stock, also where it rests on the guess that the warehouse is now empty."""
    goods_gained: np.ndarray
    """In stock or on order at the end, less that at the start, (futures,)."""


class Profits(NamedTuple):
    rounds: np.ndarray
    """As in the round record, (futures, horizon)."""
    total: np.ndarray
    """Their sum, plus the worth of the goods gained, (futures,)."""


class SampledFutures:
    """Draws demand, losses and prices from an adaptive twin's beliefs, the same for every plan."""

    def __init__(
        self, twin: AdaptiveFirm, seed: int, shape: tuple[int, int], effect: Effect = NO_EFFECT
    ) -> None:
        self.beliefs, self.shape = twin.beliefs, shape
        self._seed, self._effect = seed, effect
        seen = prospects(self.beliefs, self.beliefs.ahead, shape[1], effect)
        if seen is None:
            raise ConflictError("nothing to look ahead from: this firm has shown no sales yet")
        self.prospects, self._price_errors = seen, np.zeros(shape)
        self._answers = None
        if seen.unlimited or (self.beliefs.options.anticipate and seen.problem.line.slope):
            self._answers = self.beliefs.strategy.answers(self.rng("rivals"), shape[0])
        if seen.priced and not self.beliefs.stock.exact:
            self._price_errors = price_errors(self.beliefs.prices, self.rng("prices"), shape)
            self._price_errors *= effect.price
            for period, known in enumerate(self.beliefs.ahead[: shape[1]]):
                self._price_errors[:, period] *= known.price is None

    def rng(self, purpose: str) -> np.random.Generator:
        """A generator that gives the same draws each time it is asked for."""
        return derive_rng(self._seed, 0, self.beliefs.profile.name, f"look-ahead {purpose}")

    def play(self, plan: np.ndarray | None) -> Paths:
        """The futures under productions that broadcast to `shape`, or under the twin's advice."""
        beliefs, (count, horizon) = self.beliefs, self.shape
        given = None if plan is None else np.broadcast_to(plan, self.shape).T
        unchanged = self._effect == NO_EFFECT
        drawn = roll(
            beliefs,
            self.prospects,
            self.rng,
            (horizon, count),
            given,
            self._answers,
            unchanged=unchanged,
        )
        price = np.clip(drawn.price.T + self._price_errors, beliefs.prices.floor, np.inf)
        return Paths(
            production=drawn.production.T,
            analysis=drawn.analysis.T,
            sales=drawn.sales.T,
            rivals_sales=drawn.rivals_sales.T,
            stock=drawn.stock.T if beliefs.stock.known else None,
            price=price if self.prospects.priced else None,
            held=drawn.stock.T,
            goods_gained=drawn.goods_gained,
        )

    def profits(self, paths: Paths) -> Profits | None:
        """Goods are worth their cost, or their price if that is less."""
        if paths.price is None:
            return None
        profile, unit_costs = self.beliefs.profile, self.prospects.problem.unit_costs
        unit_costs = unit_costs[: self.shape[1]]
        costs = unit_costs * paths.production + (profile.analysis_cost or 0.0) * paths.analysis
        costs += (profile.holding_cost or 0.0) * paths.held
        rounds = paths.price * paths.sales - costs
        worth = np.clip(paths.price[:, -1], 0, unit_costs[-1])
        total = rounds.sum(axis=1) + worth * paths.goods_gained
        return Profits(rounds, total - self._assumed_holding(paths.held))

    def _assumed_holding(self, held: np.ndarray) -> np.ndarray | float:
        """Plans are compared on the measure that chose the advice, assumed cost included."""
        beliefs, seen, wanted = self.beliefs, self.prospects, np.zeros(1)
        if beliefs.profile.holding_cost is not None:
            return 0.0
        if seen.reserve:
            opening = np.column_stack([np.full(len(held), beliefs.stock.mean), held[:, :-1]])
            wanted = wanted_stock(seen.reserve, opening, seen.usual_demand)
        return np.asarray(seen.costs.holding_cost * np.abs(held - wanted).sum(axis=1))
