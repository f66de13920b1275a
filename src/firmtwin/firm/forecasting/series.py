"""The shared parts put together: a forecaster of one series."""

from collections.abc import Sequence

from firmtwin.firm.forecasting.guard import Guard
from firmtwin.firm.forecasting.mixer import Mixer
from firmtwin.firm.forecasting.smoothers import Smoothers


class SeriesForecaster:
    """Mixes the smoothers, and any forecasts of the caller's own, by their recent error."""

    def __init__(self, extra_priors: Sequence[float] = (), *, guarded: bool = True) -> None:
        """Each extra forecast has a prior weight; a smoother's is 1.

        Guarded, the total absolute error never exceeds 1.015 times that of the last value.
        """
        self._smoothers = Smoothers()
        self._mixer = Mixer([*Smoothers.PRIORS, *extra_priors])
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
        return [float(weight) for weight in self._mixer.weights[len(Smoothers.PRIORS) :]]

    def forecast(self, extras: Sequence[float] = ()) -> float | None:
        """The next value; None before the first."""
        if self.last is None:
            return None
        mixed = self._mixer.mix([*self._smoothers.forecasts, *extras])
        if self.floor is not None:
            mixed = max(mixed, self.floor)
        return self._guard.limit(mixed, self.last) if self._guard else mixed

    def learn(self, value: float, extras: Sequence[float] = ()) -> None:
        """Take in the next value, with the extra forecasts that were made for it."""
        forecast = self.forecast(extras)
        if forecast is not None and self.last is not None:
            self._mixer.learn([*self._smoothers.forecasts, *extras], value)
            if self._guard:
                self._guard.learn(forecast, self.last, value)
        self._smoothers.learn(value)
        self._has_been_negative |= value < 0
        self.last = value
