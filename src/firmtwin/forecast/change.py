"""Detects a lasting change in the level of a noisy series."""

from collections import deque
from typing import NamedTuple

from firmtwin.core.wording import amount
from firmtwin.forecast.average import MovingAverage
from firmtwin.forecast.noise import difference

_WINDOWS = ((7, 3, 1), (21, 9, 3))
"""(values before, values after, values between tests): a large change shows quickly, and a small
one in time. Long windows hardly move from one value to the next, so they are tested less often."""
_KEPT = max(before + after for before, after, _ in _WINDOWS)
_THRESHOLD = 5.3
"""In mean gaps, which is 4.2 standard deviations if gaps are normal."""


class Change(NamedTuple):
    """The level before and after a change, and the period in which it came, if that has a name."""

    before: float
    after: float
    period: str | None = None

    def sentence(self, subject: str) -> str:
        """Worded as of its date, so that it stays true whatever comes later."""
        way = "rose" if self.after > self.before else "fell"
        when = f" in {period_name(self.period)}" if self.period else ""
        return f"{subject} {way} from about {amount(self.before)} to {amount(self.after)}{when}."


def period_name(label: str) -> str:
    """A date or a year speaks for itself, and a bare number does not."""
    is_year = len(label) == 4 and "1900" <= label < "2100"
    return label if is_year or "-" in label[1:] else f"period {label}"


class _Comparison:
    """The median of the latest values against that of those before."""

    def __init__(self, before: int, after: int, every: int) -> None:
        self.before, self.after, self._every = before, after, every
        self.due = 2 * after
        """The count of values at which the next test is made."""
        self._usual_gap = MovingAverage(0.1 * every / after)

    def check(self, values: list[float]) -> tuple[float, float] | None:
        self.due += self._every
        after, usual = self.after, self._usual_gap
        earlier = sorted(values[-self.before - after : -after])
        old, new = earlier[len(earlier) // 2], sorted(values[-after:])[after // 2]
        gap, warm_up = abs(difference(old, new)), 2 * after / self._every
        # The usual gap is itself uncertain at first.
        threshold = _THRESHOLD * (1 + warm_up / (usual.count or 1)) * usual.value
        changed = gap > threshold and usual.count >= warm_up and difference(gap, threshold) > 0
        usual.learn(gap)
        # The first value of a larger change can nudge the median. Wait for the second.
        return (old, new) if changed and abs(values[-1] - new) < 2 * gap else None


class ChangeDetector:
    """A two-sample test on moving medians, against the gap that is usual between them.

    So a lone spike, a steady trend and the wandering of a random walk are no change. A large
    change is seen on its second value, and each is reported once.

    >>> detector = ChangeDetector()
    >>> values = [10, 11, 9, 10, 12, 9] * 3 + [20, 21, 19]
    >>> [c.sentence("It") for t, x in enumerate(values) if (c := detector.learn(x, str(t)))]
    ['It rose from about 10 to 20 in period 18.']
    """

    def __init__(self) -> None:
        self._values: list[float] = []
        self._periods: deque[str | None] = deque(maxlen=_KEPT)
        self._comparisons = [_Comparison(*window) for window in _WINDOWS]
        self._count = 0

    def learn(self, value: float, period: str | None = None) -> Change | None:
        """Take in the next value."""
        values = self._values
        values.append(value)
        del values[:-_KEPT]
        self._periods.append(period)
        self._count += 1
        for comparison in self._comparisons:
            if self._count >= comparison.due and (levels := comparison.check(values)):
                # Wait until the change has left the windows.
                for each in self._comparisons:
                    each.due = self._count + each.before + 1
                old, new = levels
                moved = [abs(x - new) < abs(x - old) for x in values[-comparison.after :]]
                return Change(old, new, self._periods[moved.index(True) - comparison.after])
        return None
