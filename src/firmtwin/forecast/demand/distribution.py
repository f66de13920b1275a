"""The predictive distribution of demand, and the histogram of errors that gives it its shape."""

import math
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike

from firmtwin.core.compiled import compiled, inner
from firmtwin.core.estimates import Interval
from firmtwin.forecast.demand.kalman import LEVEL_SD, MEAN, RESPONSE, SD, Array
from firmtwin.forecast.interval import COVERAGE

EDGES = np.sinh(np.linspace(-2.5, 2.5, 51))
"""Bins of the error's normal score, from -6 to 6: fine near 0, and wide in the tails."""
_BINS = len(EDGES) - 1
_LUMPY_WEIGHT = 6.0
"""Lumpy demand outweighs the first errors after 43 periods, where other demand needs 300."""

_T_SHARES = np.diff(EDGES) * (1 + ((EDGES[1:] + EDGES[:-1]) / 2 / 0.89) ** 2 / 5.5) ** -3.25
FIRST_ERRORS = np.concatenate([[0.0], 300 * _T_SHARES.cumsum() / _T_SHARES.sum()])
"""Counts below each of `EDGES` to start from: 300 errors from a Student's t that fits real
series, with 5.5 degrees of freedom and a scale of 0.89."""


class DemandForecast:
    """Demand in the coming periods: mean x (1 - k^2 + k z)^3, with k = sd / (3 mean).

    For a normal z that is a gamma distribution (Wilson and Hilferty 1931), which is skewed where
    demand is small or lumpy. Here z follows a histogram of the model's own past errors, so the
    shape is learned. Along a path each z carries on as far as it would move the belief. Where
    sales are whole, so is demand.

    >>> from firmtwin.forecast.demand import DemandModel
    >>> model = DemandModel(seed=0)
    >>> for sales in [0, 0, 1, 0, 0] * 8 + [0, 1, 0]:
    ...     _ = model.learn(sales)
    >>> forecast = model.forecast(5)
    >>> round(float(forecast.mean.sum())), forecast.paths(100).shape
    (1, (100, 5))
    """

    def __init__(self, prediction: Array, errors: Array, whole: bool) -> None:
        """`errors` has for each period the counts of past errors below each of `EDGES`."""
        self.mean: Array = prediction[MEAN]
        self.sd: Array = prediction[SD]
        self.level_sd = float(prediction[LEVEL_SD, 0])
        """How uncertain next period's demand would be without its noise."""
        self.whole = whole
        self._response, self._errors = prediction[RESPONSE], errors
        self._sizes = np.empty(len(self.mean))
        _fill_sizes(self.mean, self.sd, errors, whole, self._sizes)

    def paths(self, count: int, rng: np.random.Generator | None = None) -> Array:
        """Demand in (count, periods). Without a generator it is a fixed, stratified sample."""
        shape = count, len(self.mean)
        shares = _latin_hypercube(*shape).copy() if rng is None else rng.random(shape)
        _turn_into_demand(
            shares, self.mean, self.sd, self._sizes, self._response, self._errors, self.whole
        )
        return shares

    def interval(self, h: int = 0) -> Interval:
        """The range around the mean whose chance is nearest to 80%, both ends included."""
        low, high = _interval(self.mean, self.sd, self._sizes, self._errors, self.whole, h)
        return Interval(low=low + 0.0, high=high + 0.0)

    def likelihood(self, demand: float) -> tuple[float, float]:
        """Next period's p(demand), a mass if whole and else a density, and p(at least that)."""
        half = 0.5 if self.whole else 0.01 * self.sd[0]
        low, high = _cell(
            self.mean[0], self.sd[0], self._sizes[0], self._errors[0], float(demand), half
        )
        # Beyond the histogram the tails are a faint Cauchy's, so that nothing is impossible.
        deviations = min(abs(demand - float(self.mean[0])) / max(float(self.sd[0]), 1e-200), 1e100)
        faint = 1e-6 / (1 + deviations**2)
        exactly = (high - low + faint) / (1.0 if self.whole else 2 * half)
        return float(exactly), float(min(1 - low + faint, 1.0))

    def information(self, offers: ArrayLike) -> Array:
        """What next period's sales would tell about the level of demand, in nats, for each offer.

        It is log(1 + i x level variance / noise variance) / 2, where i is the share of the Fisher
        information that is left when sales stop at the offer.
        """
        nats = np.array(offers, float)
        _turn_into_nats(nats.reshape(-1), self.mean[0], self.sd[0], self.level_sd)
        return nats


@lru_cache(maxsize=32)
def _latin_hypercube(count: int, periods: int) -> Array:
    """Each period has each stratum once. The first periods are the same for any horizon."""
    orders = [np.random.default_rng(h).permutation(count) for h in range(periods)]
    return np.asarray((np.column_stack(orders) + 0.5) / count)


@inner
def _interpolate(x: float, xs: Array, ys: Array) -> float:
    low, high = 0, _BINS
    while high - low > 1:
        middle = (low + high) >> 1
        low, high = (middle, high) if xs[middle] <= x else (low, middle)
    part = min(max((x - xs[low]) / max(xs[high] - xs[low], 1e-300), 0.0), 1.0)
    return float(ys[low] + part * (ys[high] - ys[low]))


@inner
def _skew(mean: float, sd: float) -> float:
    """k. Beyond 1 the approximation fails, and the distribution is scaled to its mean instead."""
    return sd / max(3 * mean, sd)


@inner
def _shape(z: float, k: float) -> float:
    root = max(1 - k * k + k * z, 0.0)
    return root * root * root


@inner
def _below(demand: float, size: float, k: float, counts: Array) -> float:
    """How many of the counted errors stand for a demand below this."""
    if demand <= 0:
        return 0.0
    z = (math.pow(demand / max(size, 1e-300), 1 / 3) - 1 + k * k) / k
    return _interpolate(z, EDGES, counts)


@compiled
def _cell(
    mean: float, sd: float, size: float, counts: Array, demand: float, half: float
) -> tuple[float, float]:
    k, total = _skew(mean, sd), counts[_BINS]
    return _below(demand - half, size, k, counts) / total, _below(
        demand + half, size, k, counts
    ) / total


@compiled
def count_errors(
    errors: Array, forecasts: Array, demand: float, sold_out: float, unit: float
) -> float:
    """Count a period's error in each view's histogram. Returns -log p(the last view's error).

    An error is only known to lie in a range: a whole unit wide, or open above after a sell-out.
    It is spread over the range as the histogram already is there, as Kaplan and Meier do.
    """
    surprise = 0.0
    for view in range(len(errors)):
        counts, mean, sd = errors[view], forecasts[view, 0], forecasts[view, 1]
        total, half, k = counts[_BINS], max(unit, 0.02 * sd) / 2, _skew(mean, sd)
        size, seen = max(mean, sd / 3), min(demand, mean + (5 if mean < sd else 50) * sd)
        low, high = _below(seen - half, size, k, counts), _below(seen + half, size, k, counts)
        chance = (sold_out * (total - low) + (1 - sold_out) * (high - low)) / total
        surprise = -math.log(min(chance + 1e-6 / (1 + ((demand - mean) / sd) ** 2), 1.0))
        # An error beyond the histogram counts in the outermost bin.
        low, high = min(low, counts[_BINS - 1]), max(high, counts[1])
        # The gamma is a poor guess at lumpy demand, so there each error counts for more.
        weight = 1 + _LUMPY_WEIGHT * min(max(3 * k - 1, 0.0), 1.0)
        for edge in range(_BINS + 1):
            above = max(counts[edge] - low, 0.0)
            exact = min(above / max(high - low, 1e-300), 1.0)
            at_least = above / max(total - low, 1e-300)
            counts[edge] += weight * ((1 - sold_out) * exact + sold_out * at_least)
    return surprise


@compiled
def _fill_sizes(means: Array, sds: Array, errors: Array, whole: bool, sizes: Array) -> None:
    """Scale a skewed distribution so that it has the forecast's mean, also once it is rounded."""
    for h in range(len(means)):
        k, size = _skew(means[h], sds[h]), max(means[h], sds[h] / 3)
        # Up to a deviation of the mean's own size the histogram is left as it was learned.
        share = min(max(3 * k - 1, 0.0), 1.0)
        for _ in range(6 if share else 0):
            total = 0.0
            for edge in range(_BINS):
                low, high = _shape(EDGES[edge], k), _shape(EDGES[edge + 1], k)
                # To the mean, rounding mostly matters in that it drops what is under a half.
                kept = (
                    min(max((high - 0.5 / size) / max(high - low, 1e-300), 0.0), 1.0)
                    if whole
                    else 1.0
                )
                demand = max(size * (low + high) / 2, 1.0 if whole else 0.0)
                total += (errors[h, edge + 1] - errors[h, edge]) * kept * demand
            size *= math.pow(
                min(max(means[h] * errors[h, _BINS] / max(total, 1e-300), 0.25), 4.0), 0.7
            )
        sizes[h] = means[h] + share * (size - means[h])


@compiled
def _turn_into_demand(
    table: Array,
    means: Array,
    sds: Array,
    sizes: Array,
    response: Array,
    errors: Array,
    whole: bool,
) -> None:
    """Replace probabilities, (paths, periods), by demand. An error lasts as `response` says."""
    count, periods = table.shape
    for h in range(periods):
        counts = errors[h]
        # Errors are carried on as distances from their median, so that a bias does not add up.
        median = _interpolate(counts[_BINS] / 2, counts, EDGES)
        for path in range(count):
            table[path, h] = _interpolate(table[path, h] * counts[_BINS], counts, EDGES) - median
    for back in range(periods):
        h, square = periods - 1 - back, 0.0
        lags, k = h + 1, _skew(means[h], sds[h])
        median = _interpolate(errors[h, _BINS] / 2, errors[h], EDGES)
        for lag in range(lags):
            square += response[lag] ** 2
        for path in range(count):
            carried = 0.0
            for lag in range(lags):
                carried += response[lag] * table[path, h - lag]
            demand = sizes[h] * _shape(median + carried / math.sqrt(square), k)
            table[path, h] = np.rint(demand) if whole else demand


@compiled
def _turn_into_nats(offers: Array, mean: float, sd: float, level_sd: float) -> None:
    unknown = min((level_sd / sd) ** 2, 0.999)
    for k in range(len(offers)):
        z = min((offers[k] - mean) / sd, 6.0)
        above, density = (
            math.erfc(z / math.sqrt(2.0)) / 2,
            math.exp(-z * z / 2) / math.sqrt(math.tau),
        )
        share = 1 - above - z * density + density**2 / above if offers[k] > 0 else 0.0
        offers[k] = math.log1p(share * unknown / (1 - unknown)) / 2


@inner
def _end(
    wanted: float, size: float, k: float, counts: Array, whole: bool, included: float
) -> float:
    """The demand with the wanted count below it, or at or below it if `included` is 1."""
    demand = size * _shape(_interpolate(wanted, counts, EDGES), k)
    if not whole:
        return demand
    # The wanted count lies within one whole number's share: take the nearer border of that.
    demand = np.rint(demand)
    middle = (_below(demand - 0.5, size, k, counts) + _below(demand + 0.5, size, k, counts)) / 2
    return float(demand + (wanted > middle) - included)


@compiled
def _interval(
    means: Array, sds: Array, sizes: Array, errors: Array, whole: bool, h: int
) -> tuple[float, float]:
    mean, size, k, counts = means[h], sizes[h], _skew(means[h], sds[h]), errors[h]
    total = counts[_BINS]
    low = min(
        _end((1 - COVERAGE) / 2 * total, size, k, counts, whole, 0.0),
        np.floor(mean + 1e-6) if whole else mean,
    )
    # Where the low end leaves out less than its share, the high end leaves out more.
    missed = _below(low - 0.5 * whole, size, k, counts)
    high = _end(min(missed + COVERAGE * total, 0.95 * total), size, k, counts, whole, 1.0)
    if high < mean / 2:
        # Nearly all periods sell next to nothing. The range should show what the others sell.
        high = _end((1 + COVERAGE) / 2 * total, size, k, counts, whole, 1.0)
    return low, max(high, np.ceil(mean - 1e-6) if whole else mean)
