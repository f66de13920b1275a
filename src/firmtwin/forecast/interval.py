"""An 80% interval that calibrates itself on the forecast's own errors."""

from bisect import bisect_left, insort
from collections import deque

from firmtwin.core.estimates import Interval
from firmtwin.forecast.noise import difference

COVERAGE = 0.8
_WINDOW = 100
_SCALE_RATE = 0.1
_CORRECTION_RATE = 0.02
_MOST_CORRECTION = 0.15


class CalibratedInterval:
    """Adaptive conformal prediction, on errors divided by their recent size.

    The half-width is a quantile of those ratios. Each miss raises the quantile's level and each
    hit lowers it, which steers the share of hits to 80% whatever the errors' distribution.
    """

    def __init__(self, opening_share: float = 0.1) -> None:
        """Until there is an error, the half-width is `opening_share` of the forecast."""
        self._opening_share = opening_share
        self._scale = 0.0
        self._count = 0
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
        if self._scale > 0:
            self._remember(error / self._scale)
        self._count += 1
        scale = self._scale + max(_SCALE_RATE, 1 / self._count) * (error - self._scale)
        self._scale = scale if difference(forecast + scale, forecast) else 0.0

    def _remember(self, ratio: float) -> None:
        if len(self._ratios) == _WINDOW:
            del self._sorted[bisect_left(self._sorted, self._ratios.popleft())]
        self._ratios.append(ratio)
        insort(self._sorted, ratio)

    def _half_width(self, forecast: float) -> float:
        if not self._count:
            return self._opening_share * abs(forecast)
        known = len(self._sorted)
        if known < 4:
            # Too few for a quantile: twice the mean error is about right for a mean of so few.
            return 2 * self._scale
        # The next of n + 1 exchangeable errors is below the k-th with the chance k / (n + 1).
        rank, part = divmod(min((COVERAGE + self._correction) * (known + 1), known) - 1, 1)
        below, above = self._sorted[int(rank)], self._sorted[min(int(rank) + 1, known - 1)]
        return self._scale * (below + part * (above - below))
