"""Detects a lasting change in the level of a noisy series."""

from collections import deque
from statistics import median
from typing import NamedTuple

from firmtwin.firm.forecasting.noise import difference

_BEFORE = 7
_AFTER = 3
_THRESHOLD = 5.3
_SCALE_RATE = 0.03
_WARM_UP = 6


class Change(NamedTuple):
    """The level before and after a change."""

    before: float
    after: float


class ChangeDetector:
    """Compares the median of the last three values with that of the seven before.

    A change is a gap far beyond the usual one, so a lone spike, a steady trend and the wandering
    of a random walk are none. It is seen on its second value, and reported once.
    """

    def __init__(self) -> None:
        self._values: deque[float] = deque(maxlen=_BEFORE + _AFTER)
        self._usual_gap = 0.0
        self._count = 0
        self._quiet_for = 0

    def learn(self, value: float) -> Change | None:
        """Take in the next value."""
        self._values.append(value)
        if len(self._values) < 2 * _AFTER:
            return None
        values = list(self._values)
        before, after = median(values[:-_AFTER]), median(values[-_AFTER:])
        gap = abs(difference(after, before))
        if self._quiet_for:
            self._quiet_for -= 1
            return None
        # The usual gap is itself uncertain at first.
        threshold = _THRESHOLD * (1 + _WARM_UP / max(self._count, 1)) * self._usual_gap
        changed = self._count >= _WARM_UP and difference(gap, threshold) > 0
        self._count += 1
        self._usual_gap += max(_SCALE_RATE, 1 / self._count) * (gap - self._usual_gap)
        if not changed:
            return None
        self._quiet_for = _BEFORE
        return Change(before, after)
