"""How stored goods go missing: each unit is lost with a chance that the firm has to learn."""

from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.special import binom, ndtr, ndtri

from firmtwin.firm.adaptive.discrete import Array

_MOST_POINTS = 17
_RATE_WIDTH = 0.12
"""Each rate stands for its neighbourhood. Among millions of units that is the main doubt."""


class Lattice(NamedTuple):
    """Possible stocks under each rate, and how many whole stocks each stands for."""

    stocks: Array
    widths: Array


class Shrinkage:
    """Hypotheses about the rate. Arrays of stocks have a row for each."""

    def __init__(self, capacity: float) -> None:
        self._points = int(min(capacity + 1, _MOST_POINTS))
        # A large warehouse can tell close rates apart, and feels small ones.
        self._fine = capacity > 50
        self.rates = _rates(self._fine)
        some = self.rates[1:]
        leaning = 1 / (1 + (some / 0.15) ** 2) / (1 + 0.01 / some)
        self.prior = np.array([0.5, *(0.5 * leaning / leaning.sum())])

    def known(self, stock: float) -> Lattice:
        ones = np.ones((len(self.rates), 1))
        return Lattice(stock * ones, ones)

    def shrink(self, stored: Array, weights: Array) -> tuple[Lattice, Array]:
        """The stocks that can remain, and their chances, (rates, stored, remaining).

        Small stocks are followed unit by unit. Large ones get a lattice for each rate, laid over
        the range that `weights` makes plausible.
        """
        if stored.max() < self._points:
            stocks = np.tile(np.arange(self._points, dtype=float), (len(self.rates), 1))
            return Lattice(stocks, np.ones_like(stocks)), self._exactly(stored)
        mean, deviation = _remainder(stored, self.rates[:, None])
        weights = weights * (stored > 0)
        plausible = weights >= 1e-4 * weights.max(axis=1, keepdims=True)
        most = np.where(plausible, np.minimum(mean + 3.5 * deviation + 0.5, stored), 0)
        least = np.where(plausible, mean - 3.5 * deviation, np.inf)
        high = np.floor(most.max(axis=1, keepdims=True))
        low = np.clip(np.floor(least.min(axis=1, keepdims=True)), 0, high)
        step = np.maximum(np.ceil((high - low) / (self._points - 2)), 1)
        stocks = np.minimum(low + step * np.arange(self._points - 1), high)
        edges = np.where(stocks < high, (stocks + np.roll(stocks, -1, axis=1)) / 2, np.inf)
        below = ndtr((edges[:, None, :] - mean[:, :, None]) / deviation[:, :, None])
        # An empty warehouse is known to the unit, so it has a point of its own.
        empty = (stored == 0)[:, :, None]
        chances = np.concatenate([empty, ~empty * np.diff(below, axis=2, prepend=0)], axis=2)
        widths = np.column_stack([np.ones_like(step), step * np.ones_like(stocks)])
        return Lattice(np.column_stack([np.zeros_like(low), stocks]), widths), chances

    def chance_of(self, count: float, stored: Lattice) -> Array:
        """p(this count remains | rate, stored)."""
        if max(stored.stocks.max(), count) < self._points:
            return self._exactly(stored.stocks)[:, :, int(count)]
        mean, deviation = _remainder(stored.stocks, self.rates[:, None])
        deviation = np.hypot(deviation, (stored.widths - 1) / 2)
        distance = -np.abs(count - mean)
        return np.asarray(ndtr((distance + 0.5) / deviation) - ndtr((distance - 0.5) / deviation))

    def draw(self, stored: Array, rows: NDArray[np.intp], luck: Array) -> Array:
        """What remains under the rates in `rows`, by inverting its distribution at `luck`."""
        table = _binomial(self._fine, self._points)
        chances = table[rows, np.minimum(stored, self._points - 1).astype(int)]
        few = (chances.cumsum(axis=1) <= luck[:, None]).sum(axis=1)
        mean, deviation = _remainder(stored, self.rates[rows])
        many = np.round(mean + deviation * ndtri(luck.clip(1e-12)))
        return np.asarray(np.clip(np.where(stored < self._points, few, many), 0, stored))

    def _exactly(self, stored: Array) -> Array:
        rows = np.arange(len(self.rates))[:, None]
        return np.asarray(_binomial(self._fine, self._points)[rows, stored.astype(int)])


def _rates(fine: bool) -> Array:
    return np.array([0.0, *(np.geomspace(5e-4, 0.7, 42) if fine else np.geomspace(4e-3, 0.7, 14))])


def _remainder(stored: Array, rate: Array) -> tuple[Array, Array]:
    """The mean and the deviation of what remains."""
    variance = stored * rate * (1 - rate) + (_RATE_WIDTH * rate * stored) ** 2
    return stored * (1 - rate), np.sqrt(variance) + 1e-6


@cache
def _binomial(fine: bool, points: int) -> Array:
    """p(kept | rate, stored), (rates, stored, kept)."""
    rate, stored, kept = _rates(fine)[:, None, None], np.arange(points)[:, None], np.arange(points)
    return np.asarray(binom(stored, kept) * (1 - rate) ** kept * rate ** np.abs(stored - kept))
