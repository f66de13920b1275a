"""Forecasts the next value of a price, or of any series that mostly stays where it is."""

import math

import numpy as np
from numpy.typing import NDArray

from firmtwin.core.compiled import compiled
from firmtwin.forecast.noise import ROUNDING
from firmtwin.forecast.season_length import season_length

Array = NDArray[np.float64]

_KEPT = 160
"""Values kept: three years of weeks, for finding a season."""
_RATES = (0.5, 0.2, 0.05)
_MEDIAN_WINDOWS = (3, 7, 25)
_PULLS = (0.25, 0.5, 1.0)
_MOMENTA = (0.25, 0.5)
_SIMPLE = 1 + (len(_RATES) + len(_MEDIAN_WINDOWS)) * len(_PULLS) + len(_MOMENTA) + 3
_LAST_VALUE_PRIOR = 0.55
"""Above a half, so the weighted median is the last value until another forecast proves better."""
_SWITCH_CHANCE = 1e-3
_SCALE_RATE = 0.03
_ONE_OFF_SHARE, _ONE_OFF_STEPS = 0.1, 5.0
"""A one-off is a move of over 10%, and of over five usual steps, away from the recent median."""
# Entries of `totals`. The moving averages follow.
_COUNT, _ERROR, _STEP, _DRIFT, _AVERAGES = range(5)


class PriceSeries:
    """The weighted median of simple forecasts, each weighted by its recent absolute error.

    The forecasts are the last value, pulled some way to a moving average or median or carried on
    by its last step, and the value and the step of one season ago. The weights are Bayes' with
    Laplace errors, w *= exp(-|error| / usual error), and a fixed share goes back to the prior in
    each period (Herbster and Warmuth 1998). A one-off counts only once a second period confirms it.

    >>> prices = PriceSeries()
    >>> for price in [4.0] * 10 + [1.8]:
    ...     prices.learn(price)
    >>> prices.forecast()
    4.0
    >>> prices.learn(1.8)
    >>> prices.forecast()
    1.8
    """

    def __init__(self, outside_prior: float = 0.0) -> None:
        """`outside_prior` weighs a forecast of the caller's own, against 1 for all the others."""
        others = [(1 - _LAST_VALUE_PRIOR) / (_SIMPLE - 1)] * (_SIMPLE - 1)
        self._priors = np.array([_LAST_VALUE_PRIOR, *others, outside_prior]) / (1 + outside_prior)
        self._weights = self._priors.copy()
        self._forecasts = np.zeros(_SIMPLE + 1)
        self._past = np.zeros(_KEPT)
        self._totals = np.zeros(_AVERAGES + len(_RATES))
        self._season = self._count = self._next_review = 0
        self.floor: float | None = 0.0
        """Zero, until the series has gone below it."""

    def forecast(self, outside: float | None = None) -> float | None:
        """The next value; None before the first."""
        if not self._count:
            return None
        value = _median(self._forecasts, self._weights, math.nan if outside is None else outside)
        return value if self.floor is None else max(value, 0.0)

    def learn(self, value: float, outside: float | None = None) -> None:
        """Take in the next value, with the caller's own forecast of it."""
        if value < 0:
            self.floor = None
        if self._count >= self._next_review:
            self._next_review = self._count + 4 + self._count // 4
            self._season = season_length(self._past[_KEPT - min(self._count, _KEPT) :])
        self._count += 1
        given = math.nan if outside is None else float(outside)
        _reweigh(self._forecasts, self._weights, self._priors, self._totals, float(value), given)
        _forecast(self._forecasts, self._past, self._totals, float(value), self._season)


@compiled
def _ranked(values: Array) -> NDArray[np.int64]:
    """The indices in order of value. An insertion sort compiles far faster than NumPy's."""
    order = np.arange(len(values))
    for i in range(1, len(values)):
        j = i
        while j and values[order[j - 1]] > values[i]:
            order[j] = order[j - 1]
            j -= 1
        order[j] = i
    return order


@compiled
def _median(forecasts: Array, weights: Array, outside: float) -> float:
    values = forecasts.copy()
    values[-1] = values[0] if math.isnan(outside) else outside
    below = 0.0
    for index in _ranked(values):
        below += weights[index]
        if below >= 0.5:
            break
    return float(values[index])


@compiled
def _reweigh(
    forecasts: Array, weights: Array, priors: Array, totals: Array, value: float, outside: float
) -> None:
    if not totals[_COUNT]:
        return
    forecasts[-1] = forecasts[0] if math.isnan(outside) else outside
    mixed, least, total = 0.0, np.inf, 0.0
    for k in range(len(weights)):
        mixed += weights[k] * abs(forecasts[k] - value)
        least = min(least, abs(forecasts[k] - value) if priors[k] else np.inf)
    totals[_ERROR] += max(_SCALE_RATE, 1 / totals[_COUNT]) * (mixed - totals[_ERROR])
    # The floor keeps rounding noise from counting as evidence once the mix is exact.
    scale = max(totals[_ERROR], 1e3 * ROUNDING * abs(value), 1e-300)
    for k in range(len(weights)):
        # The cap keeps one wild period from settling the matter.
        weights[k] *= math.exp(-min(max(abs(forecasts[k] - value) - least, 0.0) / scale, 8.0))
        total += weights[k]
    for k in range(len(weights)):
        weights[k] = (1 - _SWITCH_CHANCE) * weights[k] / total + _SWITCH_CHANCE * priors[k]


@compiled
def _middle(values: Array) -> float:
    return float(values[_ranked(values)[len(values) // 2]])


@compiled
def _forecast(forecasts: Array, past: Array, totals: Array, value: float, season: int) -> None:
    """Append the value to `past`, and make each simple forecast of the next."""
    totals[_COUNT] += 1
    count = int(totals[_COUNT])
    before = past[-1] if count > 1 else value
    for t in range(_KEPT - 1):
        past[t] = past[t + 1]
    past[-1], last, step = value, value, value - before
    jump = abs(step) > max(_ONE_OFF_SHARE * abs(before), _ONE_OFF_STEPS * totals[_STEP]) * (
        1 + ROUNDING
    )
    if jump and count > 3:
        usual = _middle(past[_KEPT - min(count, 9) :])
        if abs(value - usual) > abs(before - usual):
            last, step = before, 0.0
    if count > 1:
        # One-offs are left out of the usual step, but for a little that lets it grow.
        size = (
            min(abs(value - before), 2 * totals[_STEP] + 0.02 * abs(before))
            if jump and count > 3
            else abs(step)
        )
        totals[_STEP] += max(0.1, 1 / (count - 1)) * (size - totals[_STEP])
        totals[_DRIFT] += max(0.1, 1 / (count - 1)) * (step - totals[_DRIFT])
    forecasts[0], k = last, 1
    for j in range(len(_RATES) + len(_MEDIAN_WINDOWS)):
        if j < len(_RATES):
            totals[_AVERAGES + j] += max(_RATES[j], 1 / count) * (last - totals[_AVERAGES + j])
            level = totals[_AVERAGES + j]
        else:
            level = _middle(past[_KEPT - min(count, _MEDIAN_WINDOWS[j - len(_RATES)]) :])
        for pull in _PULLS:
            forecasts[k] = level + (1 - pull) * (last - level)
            k += 1
    for momentum in _MOMENTA:
        forecasts[k] = last + momentum * step
        k += 1
    forecasts[k] = last + totals[_DRIFT]
    forecasts[k + 1] = past[-season] if season else last
    forecasts[k + 2] = value + past[-season] - past[-season - 1] if season else last
