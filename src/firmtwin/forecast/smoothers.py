"""Simple forecasts of a series' next value."""

from collections import deque
from statistics import median

import numpy as np

_FAST_RATES = (0.5, 0.2)
_SLOW_RATES = (0.05, 0.01)
_MEDIAN_WINDOWS = (7, 25)
_STEP_RATE = 0.05
_DRIFT_RATE = 0.1
_PULLS = (0.25, 0.5, 1.0)
_MOMENTA = {0.0: 1.0, 0.25: 0.5, 0.5: 0.5}
"""Shares of the last step that go on, with their prior weights."""


def _family() -> tuple[np.ndarray, np.ndarray]:
    """Each forecast's coefficients on (the gaps to the levels, step, drift), and its prior."""
    levels = len(_FAST_RATES + _SLOW_RATES + _MEDIAN_WINDOWS)
    *gaps, step, drift = np.eye(levels + 2)
    pulls = [(0 * step, 1.0)] + [(pull * gap, 1 / len(_PULLS)) for gap in gaps for pull in _PULLS]
    members = [
        (pull + momentum * step, pull_prior * momentum_prior)
        for pull, pull_prior in pulls
        for momentum, momentum_prior in _MOMENTA.items()
    ]
    coefficients, priors = map(np.array, zip(*members, (drift, 1.0), strict=True))
    priors[0] = 2.0
    return coefficients, priors


_COEFFICIENTS, _PRIORS = _family()


class Smoothers:
    """Forecasts of the form: last value + pull x (a level - last value) + momentum x last step.

    The levels are four moving averages and two moving medians. The first forecast is the last
    value itself, and the final one follows the mean step.
    """

    PRIORS = tuple(_PRIORS.tolist())
    """Weights for a `Mixer`, in the order of `forecasts`."""

    def __init__(self) -> None:
        self._recent: deque[float] = deque(maxlen=max(_MEDIAN_WINDOWS))
        self._fast = [0.0] * len(_FAST_RATES)
        self._slow = [0.0] * len(_SLOW_RATES)
        self._usual_step = self._drift = 0.0
        self._count = 0
        self.forecasts = np.empty(0)
        """Empty until the first value."""

    def learn(self, value: float) -> None:
        """Take in the next value."""
        step = value - self._recent[-1] if self._recent else 0.0
        self._recent.append(value)
        self._count += 1
        self._fast = [
            self._moved(*pair, value) for pair in zip(self._fast, _FAST_RATES, strict=True)
        ]
        self._slow = [
            self._moved(*pair, value) for pair in zip(self._slow, _SLOW_RATES, strict=True)
        ]
        self._usual_step = self._moved(self._usual_step, _STEP_RATE, abs(step))
        self._drift = self._moved(self._drift, _DRIFT_RATE, step)
        recent = list(self._recent)
        gaps = [
            *(level - value for level in self._fast),
            *(self._beyond_a_step(level - value) for level in self._slow),
            *(median(recent[-window:]) - value for window in _MEDIAN_WINDOWS),
        ]
        self.forecasts = value + _COEFFICIENTS @ np.array([*gaps, step, self._drift])

    def _moved(self, average: float, rate: float, value: float) -> float:
        """Each average starts as a plain mean, so the first value has no lasting pull."""
        return average + max(rate, 1 / self._count) * (value - average)

    def _beyond_a_step(self, gap: float) -> float:
        """A series wanders freely near its long-run level, and is drawn back only from afar."""
        return gap - min(max(gap, -self._usual_step), self._usual_step)
