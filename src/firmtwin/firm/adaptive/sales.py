"""Forecasts a real firm's sales, whatever it decides to make."""

from collections import deque
from copy import deepcopy

import numpy as np
from scipy.special import logit

from firmtwin.firm.adaptive.calendars import Calendars
from firmtwin.firm.adaptive.discrete import INTERVAL_SIGMAS, LEVELS, Array
from firmtwin.firm.interface import Interval
from firmtwin.forecast import CalibratedInterval, SeriesForecaster
from firmtwin.forecast.noise import ROUNDING

_PRIOR_ERRORS = logit(np.linspace(0.04, 0.96, 12)) / logit(0.9)
_WILDEST = 20.0


class SalesForecaster:
    """Mixes the demand belief's forecast with simple ones, by their recent error."""

    def __init__(self) -> None:
        self._series = SeriesForecaster([2.0, *Calendars.PRIORS], guarded=False)
        self._calendars = Calendars()
        self._interval = CalibratedInterval(opening_share=0.2)
        self._errors: deque[float] = deque(maxlen=150)
        """Signed, as multiples of the interval's reach at the time."""
        self._extras: list[float] = []
        self.forecast: float | None = None

    def learn(self, sales: float | None, believed: float) -> None:
        """Take in a round's sales, and what the demand belief now expects of the next."""
        if sales is not None and self.forecast is not None:
            if (reach := self.reach()) > ROUNDING * abs(sales):
                error = (sales - self.forecast) / reach
                self._errors.append(min(max(error, -_WILDEST), _WILDEST))
            self._interval.learn(self.forecast, sales)
        if sales is not None:
            self._series.learn(sales, self._extras)
        self._calendars.learn(sales)
        self._extras = [believed, *self._calendars.forecasts()]
        self.forecast = self._series.forecast(self._extras)

    def interval(self) -> Interval | None:
        if self.forecast is None:
            return None
        return self._interval.around(self.forecast, self._series.floor)

    def reach(self) -> float:
        forecast = self.forecast or 0.0
        return self._interval.around(forecast).high - forecast

    def errors(self) -> Array:
        """Quantiles of the coming error at `LEVELS`, shaped like the past ones."""
        known = np.sort(np.concatenate([_PRIOR_ERRORS, self._errors]))
        places = LEVELS * len(known) - 0.5
        return np.asarray(self.reach() * np.interp(places, np.arange(len(known)), known))

    def paths(self, rng: np.random.Generator, count: int, horizon: int) -> tuple[Array, Array]:
        """Drawn sales, and the forecast that each would have had, both (count, horizon).

        The past errors are resampled. Each carries on as far as it would move later forecasts.
        """
        centre, reach = self._run_on(0.0, horizon), self.reach()
        lasting = np.zeros(horizon)
        if reach:
            moved = self._run_on(reach, horizon) - self._run_on(-reach, horizon)
            lasting = np.clip(moved / (2 * reach), 0, 1.5)
        errors = np.interp(rng.random((count, horizon)), LEVELS, self.errors())
        # A short record leaves the mean error in doubt, and that doubt does not average out.
        bias = (
            reach
            / INTERVAL_SIGMAS
            / np.sqrt(len(self._errors) + 4)
            * rng.standard_normal((count, 1))
        )
        drift = bias * np.arange(horizon) * lasting
        lags = np.maximum(np.arange(horizon) - np.arange(horizon)[:, None], 0)
        forecasts = centre + drift + errors @ lasting[lags]
        return forecasts + errors, forecasts

    def _run_on(self, surprise: float, horizon: int) -> Array:
        """The coming forecasts, if the first misses by so much and the rest come true."""
        ahead, forecasts = deepcopy(self), [self.forecast or 0.0]
        for _ in range(horizon - 1):
            sales, surprise = forecasts[-1] + surprise, 0.0
            ahead.learn(sales, (ahead._extras[0] + sales) / 2)
            forecasts.append(ahead.forecast or 0.0)
        return np.array(forecasts)
