"""Mixes forecasts by their recent error."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from firmtwin.forecast.average import MovingAverage
from firmtwin.forecast.noise import ROUNDING

Forecasts = Sequence[float] | NDArray[np.float64]

_SCALE_RATE = 0.03
"""Errors are measured against those of about the last thirty rounds."""
_SWITCH_CHANCE = 1e-4
"""A forecaster that was ruled out comes back after saving about nine usual errors."""


class Mixer:
    """A weighted mean of several forecasts of one value.

    The weights are Bayes' posterior with Laplace errors of the mix's own recent size, so the unit
    does not matter. Each round the best forecaster may change (Herbster and Warmuth's fixed
    share), so recent errors count most and none is ruled out for good.

    >>> mixer = Mixer([1, 1])
    >>> for _ in range(10):
    ...     mixer.learn([10, 20], 11)
    >>> round(mixer.mix([10, 20]), 2)
    10.0
    """

    def __init__(self, priors: Forecasts) -> None:
        self._priors = np.divide(priors, np.sum(priors))
        self._scale = MovingAverage(_SCALE_RATE)
        self.weights = self._priors

    def mix(self, forecasts: Forecasts) -> float:
        """The mean under the present weights; exact where all forecasts agree."""
        return float(forecasts[0] + self.weights @ np.subtract(forecasts, forecasts[0]))

    def learn(self, forecasts: Forecasts, actual: float) -> None:
        """Score the forecasts that were made for a value."""
        errors = np.abs(np.subtract(forecasts, actual))
        worst = errors.max()
        noise = ROUNDING * (abs(actual) + worst)
        if worst <= noise:
            return
        scale = self._scale.learn(float(self.weights @ errors))
        # The floor keeps rounding noise from counting as evidence once the mix is exact.
        posterior = self.weights * np.exp((errors.min() - errors) / max(scale, 1e3 * noise))
        posterior *= (1 - _SWITCH_CHANCE) / posterior.sum()
        self.weights = posterior + _SWITCH_CHANCE * self._priors
