"""The shared parts put together: a forecaster of one series."""

from collections.abc import Sequence

import numpy as np

from firmtwin.forecast.guard import Guard
from firmtwin.forecast.mixer import Mixer
from firmtwin.forecast.seasons import Seasons
from firmtwin.forecast.smoothers import Smoothers

_OWN_PRIORS = (*Smoothers.PRIORS, *Seasons.PRIORS)


class SeriesForecaster:
    """Mixes smoothers, seasons and any forecasts of the caller's own, by their recent error."""

    def __init__(self, extra_priors: Sequence[float] = (), *, guarded: bool = True) -> None:
        """Each extra forecast has a prior weight; the built-in ones have 18 between them.

        Guarded, the total absolute error never exceeds 1.019 times that of the last value.
        """
        self._smoothers = Smoothers()
        self._seasons = Seasons()
        self._mixer = Mixer([*_OWN_PRIORS, *extra_priors])
        self._guard = Guard() if guarded else None
        self._has_been_negative = False
        self.last: float | None = None

    @property
    def floor(self) -> float | None:
        """Zero, until the series has gone below it."""
        return None if self._has_been_negative else 0.0

    @property
    def extra_weights(self) -> list[float]:
        """The share of the mix that each extra forecast has now."""
        return [float(weight) for weight in self._mixer.weights[len(_OWN_PRIORS) :]]

    def forecast(self, extras: Sequence[float] = ()) -> float | None:
        """The next value; None before the first."""
        return None if self.last is None else self._mixed(self._forecasts(extras), self.last)

    def learn(self, value: float, extras: Sequence[float] = ()) -> None:
        """Take in the next value, with the extra forecasts that were made for it."""
        if self.last is not None:
            forecasts = self._forecasts(extras)
            if self._guard:
                self._guard.learn(self._mixed(forecasts, self.last), self.last, value)
            self._mixer.learn(forecasts, value)
        self._smoothers.learn(value)
        self._seasons.learn(value)
        self._has_been_negative |= value < 0
        self.last = value

    def _forecasts(self, extras: Sequence[float]) -> np.ndarray:
        return np.concatenate([self._smoothers.forecasts, [*self._seasons.forecasts, *extras]])

    def _mixed(self, forecasts: np.ndarray, last: float) -> float:
        mixed = self._mixer.mix(forecasts)
        if not self._has_been_negative:
            mixed = max(mixed, 0.0)
        return self._guard.limit(mixed, last) if self._guard else mixed
