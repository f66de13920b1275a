"""A real firm's stock between counts. Real books seldom balance, so several accounts compete."""

from itertools import product

import numpy as np
from scipy.special import logit

from firmtwin.firm.adaptive.discrete import LEVELS, SHARES, Array, Discrete
from firmtwin.firm.interface import Interval
from firmtwin.forecast import CalibratedInterval

# An account: how much of production less sales reaches the stock, how fast it learns what the
# books leave out, and how strongly stock returns to its usual size.
_ACCOUNTS = np.array(list(product((1.0, 0.7, 0.35, 0.0), (0.9, 0.4, 0.15, 0.0), (0.0, 0.07))))
_TRUST, _LEARNING, _RETURN = _ACCOUNTS.T
# Until a count shows otherwise, the books are taken to be right.
_PRIORS = np.where((_TRUST == 1) & (_RETURN == 0), 10 + 200 * _LEARNING, 1.0)
_MEMORY = 0.95
_EXACT = 0.002
_SHARPNESS = 2.0
_USUAL_RATE = 0.1
_IMBALANCE_RATE = 0.15
_OPENING_DOUBT = 0.15
_SPREADING = 0.6
"""Doubt grows as this power of the rounds since a count: faster than a random walk's."""
_SHAPE = logit(LEVELS) / logit(0.9)


class Ledger:
    """Mixes the accounts by how near each came to the past counts. It opens at the first count."""

    def __init__(self, count: float, capacity: float) -> None:
        self.capacity = capacity
        self._losses = np.zeros(len(_ACCOUNTS))
        self._weights = _PRIORS / _PRIORS.sum()
        self._errors = CalibratedInterval()
        self._gaps = np.zeros(len(_ACCOUNTS))
        """What each account expects the books to leave out, as a share of the firm's size."""
        self._size = abs(count)
        self._floor = 0.0
        self._counts = 0
        self._booked_counts = 0
        self.usual = count
        self.imbalance = 0.0
        """The recent change in stock per round that production and sales do not explain."""
        self.counted_share = 1.0
        self._stocks: Array
        self._reset(count)

    @property
    def mean(self) -> float:
        return float(self._stocks[0] + self._weights @ (self._stocks - self._stocks[0]))

    def reach(self, age: int) -> float:
        """Half the 80% interval, so many rounds after a count."""
        share = self._errors.around(0.0).high if self._counts else _OPENING_DOUBT
        return float(share * self._size * age**_SPREADING)

    def interval(self) -> Interval:
        low, high = self._bounded(self.mean + self.reach(self.age) * np.array([-1.0, 1.0]))
        return Interval(low=low, high=high)

    def stock(self) -> Discrete:
        return Discrete.of(self._bounded(self.mean + self.reach(self.age) * _SHAPE), SHARES)

    def learn(self, flow: float | None, count: float | None, size: float) -> None:
        """`flow` is production less sales; `size` is the firm's usual sales."""
        self.age += 1
        self._size = size + 0.25 * abs(self.usual) or self._size
        change = _RETURN * (self.usual - self._stocks)
        if flow is not None:
            change += _TRUST * flow + self._gaps * self._size
            self._flow += flow
            self._booked_rounds += 1
        self._stocks = self._bounded(self._stocks + change)
        self.counted_share += _USUAL_RATE * ((count is not None) - self.counted_share)
        if count is not None:
            self._score(count)
            self._reset(count)

    def _score(self, count: float) -> None:
        self._counts += 1
        size = self._size or abs(count)
        if size:
            error = (count - self.mean) / (size * self.age**_SPREADING)
            self._errors.learn(0.0, error if abs(error) > 1e-9 else 0.0)
            self._weigh(np.abs(self._stocks - count) / size)
        if size and self._booked_rounds == self.age:
            self._booked_counts += 1
            unexplained = (count - self._count - _TRUST * self._flow) / self.age
            rates = np.maximum(_LEARNING, (_LEARNING > 0) / (self._booked_counts + 1))
            self._gaps += rates * (unexplained / size - self._gaps)
            rate = max(_IMBALANCE_RATE, 1 / (self._booked_counts + 1))
            self.imbalance += rate * (float(unexplained[0]) - self.imbalance)
        self.usual += max(_USUAL_RATE, 1 / (self._counts + 1)) * (count - self.usual)

    def _weigh(self, errors: Array) -> None:
        """By the logarithm of the errors, so that books which balance exactly win at once."""
        # A share of the mix's own error keeps one lucky hit from counting for too much.
        floor = _EXACT + 0.2 * self._weights @ errors
        self._losses = _MEMORY * self._losses + np.log(errors + floor)
        weights = _PRIORS * np.exp(_SHARPNESS * (self._losses.min() - self._losses))
        self._weights = weights / weights.sum()

    def _reset(self, count: float) -> None:
        # A count outside the bounds shows that they do not bind: a backlog, or a second store.
        self._floor = -np.inf if count < 0 else self._floor
        self.capacity = max(self.capacity, count)
        self._count = count
        self._stocks = np.full(len(_ACCOUNTS), float(count))
        self._flow: float = 0.0
        self._booked_rounds: int = 0
        self.age: int = 0

    def _bounded(self, stocks: Array) -> Array:
        return np.clip(stocks, self._floor, self.capacity)
