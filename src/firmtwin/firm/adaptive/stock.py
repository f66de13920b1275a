"""The belief about stock, in a simulation and on a feed alike."""

from collections import deque
from math import inf, isnan, nan
from statistics import NormalDist
from typing import NamedTuple

import numpy as np

from firmtwin.core.estimates import INTERVAL_SIGMAS
from firmtwin.firm.adaptive import stock_filter, stock_models
from firmtwin.firm.adaptive.problem import PATHS, StockError
from firmtwin.firm.adaptive.stock_filter import POINTS, Array, Evidence, Lattice
from firmtwin.firm.adaptive.stock_signal import StockSignal
from firmtwin.firm.interface import Outcome
from firmtwin.firm.profile import FirmProfile
from firmtwin.forecast.average import MovingAverage
from firmtwin.inventory import Supply
from firmtwin.inventory.step import receive, sell, withdraw

_REAL_BOOKS = stock_models.real_books()
_NO_SIGNAL, _NO_EDGES = np.ones(1), np.zeros(0)
_LEVELS = (np.arange(PATHS) + 0.5) / PATHS
_NORMAL = np.array([NormalDist().inv_cdf(level) for level in _LEVELS])
_COUNT_MEMORY = 0.95
"""Real books change their ways, so the models are judged on about the last 20 counts."""
_EXACT = 0.002
"""Books that are right to this share of the firm's size are right up to rounding."""
_FIRST_ERROR = 0.15
"""The books' error in a round, as a share of the firm's size, until two counts have shown it."""
_ERROR_GROWTH = 0.6
"""The error grows as this power of the rounds since a count: part of it is bias, not noise."""
_PLAUSIBLE_COVER = 4.0
"""A firm that holds so many rounds' sales seldom goes on producing. Where nothing is counted, that
is the only sign that what is left over is thrown away."""


class SalesLikelihood(NamedTuple):
    """The likelihood of a round's sales if goods were left, and if none were."""

    if_met: float
    if_sold_out: float


class StockBelief:
    """Bayesian model averaging over `StockModels`, each with a point-mass filter of the stock.

        p(model, stock | outcomes) ~ p(sales, signal, count | stock) p(stock | model) p(model)

    Sales are min(stock + arrivals, demand), so they weigh "sold out" against "goods left". A
    simulated firm and a real one differ in the models and in what they see. See Bucy and Senne
    (1971), "Digital synthesis of non-linear filters".

    >>> stock = StockBelief(FirmProfile(name="Jam", model="adaptive", seed=0))
    >>> for made, sold in [(100, 80), (70, 90)]:
    ...     row = Outcome(round=0, price=None, sales=sold, rivals_sales=None, production=made)
    ...     sold_out = stock.learn(row, size=85, sales=SalesLikelihood(0.02, 0.3))
    ...     print(round(stock.mean), round(sold_out, 1))
    20 0.0
    0 1.0
    """

    def __init__(self, profile: FirmProfile) -> None:
        self.supply = Supply.of(profile)
        self.exact = profile.market is not None
        """The stock starts empty and whole units are lost by chance; nothing else is unbooked."""
        self.known = self.exact
        """False until a count, or production beside sales, has been seen."""
        self.capacity = float(self.supply.capacity)
        self._models = stock_models.exact_books(self.capacity) if self.exact else _REAL_BOOKS
        self._stores_leftovers = profile.holding_cost is not None
        count = len(self._models.prior)
        self._weights = self._models.prior.copy()
        stocks, chances = np.zeros((count, POINTS)), np.ones((count, POINTS))
        sizes = np.ones(count, dtype=np.int64)
        self._lattice = Lattice(stocks, chances, sizes, np.full(count, float(self.exact)))
        self._means, self._gaps = np.zeros(count), np.zeros(count)
        self.signal = StockSignal(self.capacity, profile.signal_bands) if self.exact else None
        self.mean, self.loss_rate = 0.0, float(self._weights @ self._models.loss)
        self._quantiles: Array | None = None
        self.shelf = [0.0] * max(self.supply.shelf_life, 1)
        """The expected stock by age, the newest first."""
        self._pipeline = [0.0 if self.exact else nan] * self.supply.lead_time
        self.on_order: float | None = None
        self.evidence = 1.0
        """The probability of the last outcome."""
        self.usual = MovingAverage(0.1)
        self.counted = MovingAverage(0.1)
        """The recent share of rounds with a count."""
        self.imbalance = MovingAverage(0.15)
        """The recent change in a round that arrivals and sales do not explain."""
        self.imbalance.learn(0.0)
        self._errors: deque[float] = deque(maxlen=40)
        self._size = 0.0
        self._last_count, self._flow, self.age = 0.0, 0.0, 0

    def learn(self, outcome: Outcome, size: float, sales: SalesLikelihood | None) -> float:
        """Take in a round, and return the probability that it was a sell-out.

        `size` is the usual demand. `sales` may be None where the stock was counted.
        """
        count = outcome.stock_reading
        self.on_order = outcome.on_order
        if outcome.production is None and count is None and not self.known:
            if self._pipeline:
                receive([0.0], self._pipeline, nan)
            return 0.0
        # A negative count is a backlog or a slip, and no stock.
        count = nan if count is None or count < 0 else float(count)
        sold = nan if outcome.sales is None else float(outcome.sales)
        arrived, expired = self._move_goods(outcome.production, sold)
        flow = arrived - sold
        self.known = self.known or not (isnan(flow) and isnan(count))
        self.age += 1
        self._flow += flow - expired
        self._size = size + 0.25 * self.usual.value or self._size or (count if count > 0 else 0.0)
        sold_out = self._filter(outcome, flow, expired, count, sales)
        if self.supply.shelf_life:
            self._match_shelf()
        if self.exact:
            return sold_out
        self.counted.learn(not isnan(count))
        if isnan(count):
            return sold_out
        # Goods that arrived and were not sold were left over, whatever became of them.
        left_over = expired > _EXACT * self._size or flow > _EXACT * self._size
        always_empty = self.supply.shelf_life == 1 and isnan(flow)
        return float(count == 0 and not (left_over or always_empty))

    def pipeline(self, usual: Array) -> Array:
        """What will arrive in each round of the lead time. `usual` stands in for the unknown."""
        begun = np.array(self._pipeline)
        unknown = np.isnan(begun)
        if self.on_order is None:
            return np.where(unknown, usual, begun)
        begun[unknown], on_order = 0.0, max(self.on_order, 0.0)
        rest = on_order - begun.sum()
        if rest < 0:
            return np.asarray(begun * on_order / begun.sum())
        shares = unknown if unknown.any() else ~unknown
        return np.asarray(begun + rest * shares / shares.sum())

    @property
    def orders_unknown(self) -> bool:
        return self.on_order is None and any(map(isnan, self._pipeline))

    def closing_error(self) -> StockError:
        """Today's error, with what another round's losses and books add to it."""
        rate, square = self.loss_rate, float(self._weights @ self._models.loss**2)
        deviations = self.quantiles - self.mean
        today = float(deviations @ deviations) / PATHS * (1 - rate) ** 2
        return StockError(
            today + self.book_error(1) ** 2,
            self.exact * (rate - square),
            max(square - rate**2, 0.0),
        )

    def book_error(self, rounds: int) -> float:
        """The standard deviation of what real books miss in so many rounds after a count."""
        if not (rounds and self.usual.count):
            return 0.0
        errors = sorted(self._errors) or [_FIRST_ERROR]
        share = errors[min(int(0.8 * (len(errors) + 1)), len(errors)) - 1]
        return float(share * self._size * rounds**_ERROR_GROWTH / INTERVAL_SIGMAS)

    @property
    def quantiles(self) -> Array:
        """Of the closing stock, at the middles of `PATHS` equally likely slices."""
        if self._quantiles is None:
            if not (self.age and self.known):
                self._quantiles = np.full(PATHS, self.mean)
            elif error := self.book_error(self.age):
                self._quantiles = np.clip(self.mean + error * _NORMAL, 0, self.capacity)
            else:
                stocks, chances = stock_filter.mixture(self._lattice, self._weights)
                order = stocks.argsort()
                self._quantiles = stocks[order[chances[order].cumsum().searchsorted(_LEVELS)]]
        return self._quantiles

    def draw_loss_rates(self, rng: np.random.Generator, count: int) -> Array:
        return np.asarray(rng.choice(self._models.loss, count, p=self._weights))

    def _move_goods(self, production: float | None, sold: float) -> tuple[float, float]:
        """The units that arrived and that expired, by the books. NaN is unknown."""
        arrival = [0.0]
        receive(arrival, self._pipeline, nan if production is None else float(production))
        if not self.supply.shelf_life or isnan(sold):
            return arrival[0], 0.0
        arrived = max(sold, 0.0) if isnan(arrival[0]) else arrival[0]
        offered = receive(self.shelf, [], arrived)
        return arrival[0], sell(self.shelf, offered, max(sold, 0.0), self.supply)[2]

    def _match_shelf(self) -> None:
        excess = sum(self.shelf) - self.mean
        if excess > 0:
            withdraw(self.shelf, excess)
        else:
            self.shelf[min(1, len(self.shelf) - 1)] -= excess

    def _filter(
        self,
        outcome: Outcome,
        flow: float,
        expired: float,
        count: float,
        sales: SalesLikelihood | None,
    ) -> float:
        models, weights, size = self._models, self._weights, self._size or 1.0
        counted, tolerance, blur = not isnan(count), 0.0, 0.0
        usual = self.usual.value if self.usual.count else nan
        changes = stock_models.changes(models, self._means, self._gaps, flow, usual, size)
        if not self.exact:
            blur = _EXACT * size
            if counted:
                # A share of the mix's own error keeps one lucky hit from counting for too much.
                tolerance = _EXACT * size + 0.2 * self._learn_count(count, changes, expired, size)
            elif outcome.production and not (self.usual.count or self._stores_leftovers):
                cover = np.minimum(self._means / size, _PLAUSIBLE_COVER)
                weights *= np.exp(
                    -(cover**2) * min(outcome.production / size, 1) / _PLAUSIBLE_COVER
                )
        if sales is None or isnan(flow):
            sales = SalesLikelihood(1.0, 0.0)
        signal, edges = _NO_SIGNAL, _NO_EDGES
        if self.signal and outcome.stock_signal is not None and not counted:
            signal, edges = self.signal.likelihood(outcome.stock_signal), self.signal.edges
        # Without the flow, a fall of the stock is no sign of a loss.
        losses = 0 * models.loss if isnan(flow) else models.loss
        seen = Evidence(*sales, expired, count, tolerance, blur, self.capacity, self.exact)
        self.evidence, sold_out = stock_filter.filter_round(
            self._lattice, weights, losses, changes, seen, signal, edges
        )
        # The first count says where the stock stood, and nothing of the models.
        memory = _COUNT_MEMORY * (self.usual.count > 1) if tolerance else 1.0
        self.mean, self.loss_rate = stock_filter.carry_on(
            self._lattice, models.prior, models.loss, weights, self._means, memory
        )
        self._quantiles = None
        if counted:
            self.mean = self._last_count = count
            self._flow, self.age = 0.0, 0
        elif self.signal and outcome.stock_signal is not None:
            self.signal.learn(outcome.stock_signal, stock_filter.mixture(self._lattice, weights))
        return 0.0 if isnan(flow) else sold_out

    def _learn_count(self, count: float, changes: Array, expired: float, size: float) -> float:
        """Learn how real books err. Returns the models' mean error at this count."""
        # A count above the capacity shows that it does not bind: there is a second store.
        self.capacity = max(self.capacity, count)
        self.usual.learn(count)
        if self.usual.count == 1:
            return inf
        booked, seen = self._flow / self.age, (count - self._last_count) / self.age
        if not isnan(booked):
            self.imbalance.learn(seen - booked)
        miss, mean_miss = stock_models.learn_count(
            self._models,
            self._weights,
            self._means + changes,
            self._gaps,
            (count, expired, seen / size, booked / size, 1 / self.imbalance.count),
        )
        error = abs(miss) / (size * self.age**_ERROR_GROWTH)
        self._errors.append(error if error > _EXACT / 10 else 0.0)
        return mean_miss
