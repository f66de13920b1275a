"""The predictive distribution of demand over the coming periods."""

import math
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike

from firmtwin.core.estimates import Interval
from firmtwin.core.compiled import compiled
from firmtwin.forecast.demand import kalman
from firmtwin.forecast.demand.kalman import EDGES, Array
from firmtwin.forecast.interval import COVERAGE

_Z = np.linspace(-5, 5, 41)
_BELOW = np.array([math.erfc(-z / math.sqrt(2)) / 2 for z in _Z])
_DENSITY = np.exp(-(_Z**2) / 2) / math.sqrt(2 * math.pi)
_FISHER = _BELOW - _Z * _DENSITY + _DENSITY**2 / (1 - _BELOW)
"""The share of a Gaussian's Fisher information about its mean that survives censoring at z."""


class DemandForecast:
    """demand = centre + sd x error, cut off at 0, and rounded where sales are whole.

    The error follows a histogram of the model's own past standardised errors, so lumps, skew and
    heavy tails are learned. Along a path each error carries on as far as it moves the belief.
    """

    def __init__(self, prediction: Array, errors: Array, whole: bool) -> None:
        self.mean: Array = prediction[kalman.MEAN]
        self.sd: Array = prediction[kalman.SD]
        self.whole = whole
        self._centre, self._response = prediction[kalman.CENTRE], prediction[kalman.RESPONSE]
        self._level_variance = float(prediction[kalman.LEVEL_VARIANCE, 0])
        self._below = _cumulative(errors)
        """The errors' distribution function at `EDGES`, (periods, edges)."""

    @property
    def level_sd(self) -> float:
        """How uncertain next period's demand would be without its noise."""
        return math.sqrt(max(self._level_variance, 0.0))

    def quantiles(self, levels: ArrayLike) -> Array:
        """Each period's demand at these probabilities, (periods, levels)."""
        shares = np.repeat(np.asarray(levels, float).reshape(-1, 1), len(self.mean), axis=1)
        return _paths(self._centre, self.sd, self._response[:1], self._below, shares, self.whole).T

    def paths(self, count: int, rng: np.random.Generator | None = None) -> Array:
        """Demand in (count, periods). Without a generator it is a fixed, stratified sample."""
        shape = count, len(self.mean)
        shares = _latin_hypercube(*shape) if rng is None else rng.random(shape)
        return _paths(self._centre, self.sd, self._response, self._below, shares, self.whole)

    def interval(self, h: int = 0) -> Interval:
        """The range around the mean whose chance is nearest to 80%, both ends included."""
        low, high = _interval(self.mean[h], self._centre[h], self.sd[h], self._below[h], self.whole)
        return Interval(low=low, high=high)

    def likelihood(self, demand: float) -> tuple[float, float]:
        """Next period's p(demand), a mass if whole and else a density, and p(at least that)."""
        sd = float(self.sd[0])
        z, half = (demand - self._centre[0]) / sd, 0.5 / sd if self.whole else 0.01
        low, high = np.interp(
            (z - half if demand > 0 else -np.inf, z + half), EDGES, self._below[0]
        )
        # Beyond the histogram the tails are a faint Cauchy's, so that nothing is impossible.
        faint = 1e-6 / (1 + z * z)
        exactly = (high - low + faint) / (1.0 if self.whole else 2 * half * sd)
        return float(exactly), float(min(1 - low + faint, 1.0))

    def information(self, offers: ArrayLike) -> Array:
        """What next period's sales would tell about the level of demand, in nats, for each offer.

        It is log(1 + i x level variance / noise variance) / 2, where i is the share of the Fisher
        information that is left when sales stop at the offer.
        """
        offered, sd = np.asarray(offers, float), self.sd[0]
        share = np.interp((offered - self.mean[0]) / sd, _Z, _FISHER) * (offered > 0)
        ratio = self._level_variance / max(sd**2 - self._level_variance, 1e-3 * sd**2)
        return np.asarray(np.log1p(share * max(ratio, 0.0)) / 2)


@lru_cache(maxsize=32)
def _latin_hypercube(count: int, periods: int) -> Array:
    """Each period has each stratum once. The first periods are the same for any horizon."""
    orders = [np.random.default_rng(h).permutation(count) for h in range(periods)]
    return (np.column_stack(orders) + 0.5) / count


@compiled
def _cumulative(errors: Array) -> Array:
    below = np.zeros((len(errors), len(EDGES)))
    for h in range(len(errors)):
        total = errors[h].sum()
        for k in range(len(EDGES) - 1):
            below[h, k + 1] = below[h, k] + errors[h, k] / total
    return below


@compiled
def _error_at(below: Array, share: float) -> float:
    low, high = 0, len(below) - 1
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (middle, high) if below[middle] <= share else (low, middle)
    part = min((share - below[low]) / max(below[high] - below[low], 1e-300), 1.0)
    return float(EDGES[low] + part * (EDGES[high] - EDGES[low]))


@compiled
def _share_at(below: Array, z: float) -> float:
    for k in range(1, len(below)):
        if z < EDGES[k]:
            part = max(z - EDGES[k - 1], 0.0) / (EDGES[k] - EDGES[k - 1])
            return float(below[k - 1] + part * (below[k] - below[k - 1]))
    return 1.0


@compiled
def _paths(
    centre: Array, sd: Array, response: Array, below: Array, shares: Array, whole: bool
) -> Array:
    count, periods = shares.shape
    errors, demand, square = np.empty((periods, count)), np.empty((count, periods)), 0.0
    for h in range(periods):
        square += response[h] ** 2 if h < len(response) else 0.0
        # Errors are carried on as distances from their median, so that a bias does not add up.
        median = _error_at(below[h], 0.5)
        for k in range(count):
            errors[h, k] = _error_at(below[h], shares[k, h]) - median
            carried = 0.0
            for lag in range(min(h + 1, len(response))):
                carried += response[lag] * errors[h - lag, k]
            value = max(centre[h] + sd[h] * (median + carried / math.sqrt(square)), 0.0)
            demand[k, h] = np.rint(value) if whole else value
    return demand


@compiled
def _interval(
    mean: float, centre: float, sd: float, below: Array, whole: bool
) -> tuple[float, float]:
    # An end of k whole units has its border half a unit further out.
    half = 0.5 if whole else 0.0
    low = min(max(centre + sd * _error_at(below, (1 - COVERAGE) / 2) + half, 0.0), mean)
    low = min(np.rint(low), np.floor(mean + 1e-6)) if whole else low
    missed = _share_at(below, (low - half - centre) / sd) if low > 0 else 0.0
    high = max(centre + sd * _error_at(below, min(missed + COVERAGE, 0.95)) - half, mean)
    return low, max(np.rint(high), np.ceil(mean - 1e-6)) if whole else high
