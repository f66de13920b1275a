"""Detects a lasting change in the level of a noisy series."""

from collections import deque
from statistics import median
from typing import NamedTuple

from firmtwin.forecast.noise import difference

_WINDOWS = ((7, 3), (21, 9))
"""(values before, values after): a large change shows quickly, and a small one in time."""
_THRESHOLD = 5.3
"""In mean gaps, which is 4.2 standard deviations if gaps are normal."""


class Change(NamedTuple):
    """The level before and after a change."""

    before: float
    after: float


class _Comparison:
    """The median of the latest values against that of those before."""

    def __init__(self, before: int, after: int) -> None:
        self._before, self._after = before, after
        self._usual_gap = 0.0
        self._count = 0
        self._quiet_for = 0

    def keep_quiet(self) -> None:
        """Wait until a reported change has left the windows."""
        self._quiet_for = self._before

    def check(self, values: list[float]) -> Change | None:
        self._quiet_for -= 1
        if self._quiet_for >= 0 or len(values) < 2 * self._after:
            return None
        window = values[-self._before - self._after :]
        change = Change(median(window[: -self._after]), median(window[-self._after :]))
        gap, warm_up = abs(difference(*change)), 2 * self._after
        # The usual gap is itself uncertain at first.
        threshold = _THRESHOLD * (1 + warm_up / max(self._count, 1)) * self._usual_gap
        changed = self._count >= warm_up and difference(gap, threshold) > 0
        self._count += 1
        self._usual_gap += max(0.1 / self._after, 1 / self._count) * (gap - self._usual_gap)
        return change if changed else None


class ChangeDetector:
    """Reports a gap between recent and earlier values that is far beyond the usual one.

    So a lone spike, a steady trend and the wandering of a random walk are no change. A large
    change is seen on its second value, and each is reported once.
    """

    def __init__(self) -> None:
        self._values: deque[float] = deque(maxlen=max(map(sum, _WINDOWS)))
        self._comparisons = [_Comparison(*window) for window in _WINDOWS]

    def learn(self, value: float) -> Change | None:
        """Take in the next value."""
        self._values.append(value)
        values = list(self._values)
        for comparison in self._comparisons:
            if change := comparison.check(values):
                for each in self._comparisons:
                    each.keep_quiet()
                return change
        return None
