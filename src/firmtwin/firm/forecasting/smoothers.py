"""Simple forecasts of a series' next value."""

from collections import deque
from statistics import median

_RATES = (0.5, 0.2, 0.05)
_DRIFT_RATE = 0.1


class Smoothers:
    """The last value first, then three moving averages, a median, momentum and drift."""

    PRIORS = (4.0, 1.0, 1.0, 1.0, 1.0, 1.0, 1.0)
    """Weights for a `Mixer`, in the order of `forecasts`."""

    def __init__(self) -> None:
        self._recent: deque[float] = deque(maxlen=7)
        self._levels: list[float] = []
        self._drift = 0.0
        self._count = 0
        self.forecasts: list[float] = []
        """Empty until the first value."""

    def learn(self, value: float) -> None:
        """Take in the next value."""
        step = value - self._recent[-1] if self._recent else 0.0
        self._recent.append(value)
        self._count += 1
        # Each average starts as a plain mean, so the first value has no lasting pull.
        self._levels = [
            level + max(rate, 1 / self._count) * (value - level)
            for level, rate in zip(self._levels or [value] * len(_RATES), _RATES, strict=True)
        ]
        self._drift += max(_DRIFT_RATE, 1 / self._count) * (step - self._drift)
        self.forecasts = [
            value,
            *self._levels,
            median(self._recent),
            value + step / 2,
            value + self._drift,
        ]
