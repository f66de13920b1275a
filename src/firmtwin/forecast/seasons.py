"""Forecasts from one season ago, with the season's length found from the data."""

import numpy as np

from firmtwin.forecast.noise import ROUNDING

_LONGEST = 53
_MEMORY = 0.99
_EVIDENCE = 4.0


class Seasons:
    """Two forecasts: repeat the value, and repeat the step, of the lag that has predicted best.

    Where no lag is clearly better than the last value, both are the last value.
    """

    PRIORS = (1.0, 1.0)

    def __init__(self) -> None:
        self._past = np.zeros(_LONGEST + 1)  # newest first
        self._count = 0
        # Rows: the repeated value, the repeated step, the last value. Columns: lag - 1.
        self._by_lag = np.zeros((3, _LONGEST))
        self._errors = np.zeros((3, _LONGEST))
        self._trials = np.zeros(_LONGEST)
        self.forecasts: list[float] = []
        """Empty until the first value."""

    def learn(self, value: float) -> None:
        """Take in the next value."""
        lags = max(self._count - 1, 0)
        self._errors *= _MEMORY
        self._errors[:, :lags] += np.abs(self._by_lag[:, :lags] - value)
        self._trials *= _MEMORY
        self._trials[:lags] += 1
        self._past[1:] = self._past[:-1]
        self._past[0] = value
        self._count += 1
        self._by_lag[0] = self._past[:-1]
        self._by_lag[1] = value + (self._past[:-1] - self._past[1:])
        self._by_lag[2] = value
        self.forecasts = self._best(value)

    def _best(self, last: float) -> list[float]:
        noise = ROUNDING * np.abs(self._past).max()
        if not noise:
            return [last, last]
        errors = np.maximum(self._errors, noise)
        # The log likelihood ratio against the last value, rounded so that ties stay ties.
        evidence = (self._trials * np.log(errors[2] / errors[:2])).round(4)
        return [
            float(self._by_lag[kind, lag]) if evidence[kind, lag] > _EVIDENCE else last
            for kind, lag in enumerate(evidence.argmax(axis=1))
        ]
