"""Forecasts the next value of a price, or of any series that mostly stays where it is."""

import math

import numpy as np
from numpy.typing import NDArray

from firmtwin.core.compiled import compiled, inner
from firmtwin.forecast.average import MovingAverage
from firmtwin.forecast.noise import ROUNDING, difference
from firmtwin.forecast.season_length import season_length

Array = NDArray[np.float64]

_KEPT = 160
"""Values kept: three years of weeks, for finding a season."""
_RATES = (0.5, 0.2, 0.05)
_MEDIAN_WINDOWS = (3, 7, 25)
_PULLS = (0.25, 0.5, 1.0)
"""Short, middling and long memories, followed a little, halfway or wholly."""
_LEVELS = len(_RATES) + len(_MEDIAN_WINDOWS)
_SIMPLE = 1 + _LEVELS * len(_PULLS) + 5
_LAST_VALUE_PRIOR = 0.55
"""Above a half, so the weighted median is the last value until another forecast proves better."""
_SWITCH_CHANCE = 1e-3
"""Small, yet a forecast that turns out best can take over within about ten periods."""
_ERROR_RATE = 0.03
"""Errors are measured against those of about the last thirty periods."""
_ALLOWANCE = 0.05
"""The smallest guard that costs made-up prices of twelve kinds under half a point of accuracy."""
_ONE_OFF_RATIOS, _ONE_OFF_STEPS = (0.87, 1.5), 5.0
"""A one-off is a cut of 13% or more, or a rise by half, that is also five usual steps. A smaller
rise is how list prices normally move."""
_CLEARANCE, CLEARANCE_PERIODS = 0.7, 3
"""A cut of over 30% is taken for a clearance or a promotion for up to three periods."""
# Rows of the table of forecasts.
_FORECAST, _WEIGHT, _PRIOR, _SORTED = range(4)


class PriceSeries:
    """The weighted median of simple forecasts, each weighted by its recent absolute error.

    The forecasts are the last value, pulled some way to a moving average or median or carried on
    by its last step, and the value and the step of one season ago. The weights are Bayes' with
    Laplace errors, w *= exp(-|error| / usual error), and a fixed share goes back to the prior in
    each period (Herbster and Warmuth 1998). A one-off counts as the last value only once later
    periods confirm it, unless the series' one-offs have mostly lasted.

    >>> prices = PriceSeries()
    >>> for price in [4.0] * 10 + [1.8]:
    ...     _ = prices.learn(price)
    >>> prices.forecast()
    4.0
    >>> for price in [1.8] * 3:
    ...     _ = prices.learn(price)
    >>> prices.forecast()
    1.8
    """

    def __init__(self, outside_prior: float = 0.0, *, guarded: bool = True) -> None:
        """`outside_prior` weighs a forecast of the caller's own, against 1 for all the others.

        Guarded, the forecast strays from the last value by no more than the error that it has
        saved, plus 5% of the last value's error. So its total error is never 5% above that one's.
        """
        others = [(1 - _LAST_VALUE_PRIOR) / (_SIMPLE - 1)] * (_SIMPLE - 1)
        self._table = np.zeros((4, _SIMPLE + 1))  # as wide as the longest median
        self._table[_WEIGHT:_SORTED] = [_LAST_VALUE_PRIOR, *others, outside_prior]
        self._table /= 1 + outside_prior
        self._past, self._averages = np.zeros(_KEPT), np.zeros(len(_RATES) + 1)
        self._step = MovingAverage(0.1)
        self._recent: list[float] = []
        self._plain: float | None = None
        """The forecast without an outside one. It is asked for several times a round."""
        self._last = self._error = 0.0
        self._credit = 0.0 if guarded else math.inf
        self._one_off: tuple[float, float, int] | None = None
        """The value before it, its first value, and how many periods it has lasted."""
        self._passed_less_lasted = 1
        self._season = self._count = self._next_review = 0
        self.floor: float | None = 0.0
        """Zero, until the series has gone below it."""

    def forecast(self, outside: float | None = None) -> float | None:
        """The next value; None before the first."""
        if not self._count:
            return None
        if outside is None and self._plain is not None:
            return self._plain
        value = _median(self._table, self._last if outside is None else float(outside))
        value = min(max(value, self._last - self._credit), self._last + self._credit)
        return value if self.floor is None else max(value, 0.0)

    def learn(
        self, value: float, outside: float | None = None, *, one_offs: bool = True
    ) -> float | None:
        """Take in the next value, with the caller's own forecast. Returns what was forecast."""
        value, forecast = float(value), self.forecast(outside)
        given = self._last if outside is None else float(outside)
        if forecast is not None and self._credit < math.inf:
            saved = (1 + _ALLOWANCE) * abs(value - self._last) - abs(value - forecast)
            # Old gains are not hoarded, so that a later stretch is nearly as safe as the whole.
            self._credit = max(0.0, min(self._credit + saved, max(self._credit, 10 * self._error)))
        if value < 0:
            self.floor = None
        if self._count >= self._next_review:
            self._next_review = self._count + 6 + self._count // 3
            self._season = season_length(self._past[_KEPT - min(self._count, _KEPT) :])
        self._count += 1
        was_one_off = self._one_off is not None
        self._last, step = self._without_one_off(value, one_offs)
        # A clearance that goes on is no evidence for the forecasts that follow it.
        is_scored = self._count > 1 and not (was_one_off and self._one_off)
        state = self._table, self._past, self._averages
        self._error = _learn(
            *state,
            value,
            given,
            self._last,
            step,
            self._error,
            self._count,
            self._season,
            is_scored,
        )
        self._plain = None
        self._plain = self.forecast()
        return forecast

    def _without_one_off(self, value: float, possible: bool) -> tuple[float, float]:
        """The value to carry on from, and its step."""
        recent, (low, high) = self._recent, _ONE_OFF_RATIOS
        before = recent[-1] if recent else value
        self._recent = [*recent[-8:], value]
        if self._one_off:
            regular, first, periods = self._one_off
            has_passed = abs(value - regular) < abs(value - first)
            if not has_passed and value < _CLEARANCE * regular and periods < CLEARANCE_PERIODS:
                self._one_off = regular, first, periods + 1
                return regular if self._passed_less_lasted >= 0 else value, 0.0
            self._passed_less_lasted += 1 if has_passed else -1
            self._one_off = None
            return value, 0.0
        step = value - before
        is_large = possible and before > 0 and not low * before < value < high * before
        if (
            len(recent) < 3
            or not is_large
            or difference(abs(step), _ONE_OFF_STEPS * self._step.value) <= 0
        ):
            self._step.learn(abs(step))
            return value, step
        # The usual step grows a little even so, in case large steps have become usual.
        self._step.learn(min(abs(step), self._step.value + 0.01 * before))
        usual = sorted(recent)[len(recent) // 2]
        if abs(value - usual) > abs(before - usual):
            self._one_off = before, value, 1
            if self._passed_less_lasted >= 0:
                return before, 0.0
        return value, 0.0


@compiled
def _median(table: Array, outside: float) -> float:
    """The least forecast with half of the weight at or below it."""
    least = math.inf
    if table[_WEIGHT, 0] > 0.5:
        return float(table[_FORECAST, 0])
    for k in range(_SIMPLE + 1):
        value = table[_FORECAST, k] if k < _SIMPLE else outside
        below = table[_WEIGHT, _SIMPLE] * (outside <= value)
        for j in range(_SIMPLE):
            below += table[_WEIGHT, j] * (table[_FORECAST, j] <= value)
        if below >= 0.5:
            least = min(least, value)
    return least


@inner
def _reweigh(table: Array, value: float, usual_error: float, count: int) -> float:
    """Returns the new usual error."""
    mixed, least, total = 0.0, math.inf, 0.0
    for k in range(_SIMPLE + 1):
        error = abs(table[_FORECAST, k] - value)
        mixed += table[_WEIGHT, k] * error
        least = min(least, error if table[_PRIOR, k] else math.inf)
    usual_error += max(_ERROR_RATE, 1 / count) * (mixed - usual_error)
    # The floor keeps rounding noise from counting as evidence once the mix is exact.
    scale = max(usual_error, 1e3 * ROUNDING * abs(value) + 1e-300)
    for k in range(_SIMPLE + 1):
        # The cap keeps one wild period from settling the matter.
        regret = max(abs(table[_FORECAST, k] - value) - least, 0.0) / scale
        table[_WEIGHT, k] *= math.exp(-min(regret, 8.0))
        total += table[_WEIGHT, k]
    for k in range(_SIMPLE + 1):
        table[_WEIGHT, k] *= (1 - _SWITCH_CHANCE) / total
        table[_WEIGHT, k] += _SWITCH_CHANCE * table[_PRIOR, k]
    return usual_error


@compiled
def _learn(
    table: Array,
    past: Array,
    averages: Array,
    value: float,
    outside: float,
    last: float,
    step: float,
    usual_error: float,
    count: int,
    season: int,
    is_scored: bool,
) -> float:
    """Score the forecasts of the value, and make those of the next. Returns the usual error."""
    table[_FORECAST, _SIMPLE] = outside
    if is_scored:
        usual_error = _reweigh(table, value, usual_error, count - 1)
        averages[-1] += max(0.1, 1 / (count - 1)) * (step - averages[-1])
    for t in range(_KEPT - 1):
        past[t] = past[t + 1]
    past[-1] = value
    size, k = 0, 1
    for j in range(_LEVELS):
        if j < len(_RATES):
            averages[j] += max(_RATES[j], 1 / count) * (last - averages[j])
            level = averages[j]
        else:
            # One insertion sort, back through time, serves each window in turn.
            while size < min(count, _MEDIAN_WINDOWS[j - len(_RATES)]):
                i = size
                size += 1
                while i and table[_SORTED, i - 1] > past[-size]:
                    table[_SORTED, i] = table[_SORTED, i - 1]
                    i -= 1
                table[_SORTED, i] = past[-size]
            level = table[_SORTED, size >> 1]
        for pull in _PULLS:
            table[_FORECAST, k] = level + (1 - pull) * (last - level)
            k += 1
    table[_FORECAST, 0] = last
    table[_FORECAST, k], table[_FORECAST, k + 1] = last + step / 4, last + step / 2
    table[_FORECAST, k + 2] = last + averages[-1]
    table[_FORECAST, k + 3] = past[-season] if season else last
    table[_FORECAST, k + 4] = value + past[-season] - past[-season - 1] if season else last
    return usual_error
