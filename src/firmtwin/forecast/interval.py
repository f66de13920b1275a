"""An 80% interval that calibrates itself on the forecast's own errors."""

from bisect import bisect_left, insort
from collections import deque

from firmtwin.core.estimates import Interval
from firmtwin.forecast.average import MovingAverage
from firmtwin.forecast.noise import difference

COVERAGE = 0.8
_WINDOW = 100
"""Errors kept: twenty of them lie beyond the 80% quantile, enough to place it."""
_SCALE_RATE = 0.1
"""Calm and rough spells last about ten periods or more."""
_CORRECTION_RATE, _MOST_CORRECTION = 0.02, 0.15
"""One miss moves the quantile's level by under 2 points, and it stays between 65% and 95%."""


class CalibratedInterval:
    """Adaptive conformal prediction (Gibbs and Candes 2021), on errors over their recent size.

    The half-width is a quantile of those ratios. Each miss raises the quantile's level and each
    hit lowers it, which steers the share of hits to 80% whatever the errors' distribution.

    >>> interval = CalibratedInterval()
    >>> for actual in [9, 11] * 10:
    ...     interval.learn(10, actual)
    >>> interval.around(20)
    Interval(low=19.0, high=21.0)
    """

    def __init__(self, opening_share: float = 0.1) -> None:
        """Until there is an error, the half-width is `opening_share` of the forecast."""
        self._opening_share = opening_share
        self._scale = MovingAverage(_SCALE_RATE)
        self._ratios: deque[float] = deque()
        self._sorted: list[float] = []
        self._correction = 0.0

    def around(self, forecast: float, floor: float | None = None) -> Interval:
        """The interval for a forecast. No end lies below `floor`."""
        reach = self._half_width(forecast)
        low, high = forecast - reach, forecast + reach
        if floor is not None:
            low, high = max(low, floor), max(high, floor)
        return Interval(low=low, high=high)

    def learn(self, forecast: float, actual: float) -> None:
        """Take in a forecast's error."""
        error = abs(difference(actual, forecast))
        missed = difference(error, self._half_width(forecast)) > 0
        correction = self._correction + _CORRECTION_RATE * (missed - (1 - COVERAGE))
        self._correction = min(max(correction, -_MOST_CORRECTION), _MOST_CORRECTION)
        if self._scale.value > 0:
            self._remember(error / self._scale.value)
        if not difference(forecast + self._scale.learn(error), forecast):
            self._scale.value = 0.0

    def _remember(self, ratio: float) -> None:
        if len(self._ratios) == _WINDOW:
            del self._sorted[bisect_left(self._sorted, self._ratios.popleft())]
        self._ratios.append(ratio)
        insort(self._sorted, ratio)

    def _half_width(self, forecast: float) -> float:
        if not self._scale.count:
            return self._opening_share * abs(forecast)
        known = len(self._sorted)
        if known < 4 or not self._scale.value:
            # Too few for a quantile: twice the mean error is about right for a mean of so few.
            return 2 * self._scale.value
        # The next of n + 1 exchangeable errors is below the k-th with the chance k / (n + 1).
        rank, part = divmod(min((COVERAGE + self._correction) * (known + 1), known) - 1, 1)
        below, above = self._sorted[int(rank)], self._sorted[min(int(rank) + 1, known - 1)]
        return self._scale.value * (below + part * (above - below))
