"""Mixes forecasts by their recent error."""

from collections.abc import Sequence

import numpy as np

from firmtwin.firm.forecasting.noise import ROUNDING

_MEMORY = 0.98
_TEMPER = 0.5


class Mixer:
    """A weighted mean of several forecasts of one value.

    With Laplace errors of unknown size, a forecaster whose n errors sum to L has the posterior
    weight prior x L^-n. Old errors are discounted, and n is tempered since errors are dependent.
    Only ratios of errors enter, so the unit does not matter.
    """

    def __init__(self, priors: Sequence[float]) -> None:
        self._priors = np.array(priors, dtype=float)
        self._errors = np.zeros(len(priors))
        self._count = 0.0
        self.weights = self._priors / self._priors.sum()

    def mix(self, forecasts: Sequence[float]) -> float:
        """The mean under the present weights; exact where all forecasts agree."""
        return forecasts[0] + float(self.weights @ np.subtract(forecasts, forecasts[0]))

    def learn(self, forecasts: Sequence[float], actual: float) -> None:
        """Score the forecasts that were made for a value."""
        errors = np.abs(np.subtract(forecasts, actual))
        noise = ROUNDING * max(abs(actual), *map(abs, forecasts))
        if errors.max() <= noise:
            return
        self._errors = _MEMORY * self._errors + np.maximum(errors, noise)
        self._count = _MEMORY * self._count + 1
        weights = self._priors * (self._errors.min() / self._errors) ** (_TEMPER * self._count)
        self.weights = weights / weights.sum()
