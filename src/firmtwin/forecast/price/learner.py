"""Forecasts the price, and says how far the firm's own sales move it."""

import math
from collections import deque
from typing import NamedTuple

from firmtwin.core.errors import InputError
from firmtwin.core.estimates import Event, Interval, MarketPrior
from firmtwin.core.fields import Frozen
from firmtwin.forecast import CalibratedInterval, SeriesForecaster
from firmtwin.forecast.price.estimated_line import EstimatedLine
from firmtwin.forecast.price.known_line import KnownLine
from firmtwin.forecast.price.trees import PriceTrees

_KNOWN_LINE_PRIOR = 50.0
_TRACK_RECORD = 250


class PriceForecast(Frozen):
    """Next round's price."""

    mean: float
    interval: Interval


class PriceLine(Frozen):
    """Next round's expected price is at_zero - slope x the firm's own sales."""

    at_zero: float
    slope: float
    """0 when the firm takes the price as given."""
    max_price: float | None
    """The price if no firm sold anything. None where there is no line."""
    note: str | None


class Trial(NamedTuple):
    """A past forecast, and what came of it."""

    forecast: float
    expected_sales: float
    price: float
    sales: float


class PriceLearner:
    """Mixes a demand line, SRP and simple smoothers by their recent error.

    `prior` is a simulated market's opening line. A feed has none: there the line is estimated,
    and the forecast is guarded so that it cannot do much worse than the last price.
    """

    def __init__(self, seed: int, prior: MarketPrior | None) -> None:
        self._prior = prior
        self._line = KnownLine(prior) if prior else EstimatedLine()
        self._trees = PriceTrees(seed)
        line_prior = _KNOWN_LINE_PRIOR if prior else 1.0
        self._prices = SeriesForecaster([line_prior, 1.0], guarded=prior is None)
        self._interval = CalibratedInterval()
        self._rivals = SeriesForecaster(guarded=False)
        self._expected_rivals = prior.rivals_quantity if prior else 0.0
        self._usual_sales: float | None = None
        self.trials: deque[Trial] = deque(maxlen=_TRACK_RECORD)
        """The latest forecasts, oldest first. A look-ahead resamples their errors."""

    @property
    def floor(self) -> float | None:
        """The lowest price thought possible: zero, until a negative one is seen."""
        return self._prices.floor

    @property
    def weights(self) -> dict[str, float]:
        """The shares of the mix."""
        line, srp = self._prices.extra_weights
        return {"line": line, "srp": srp, "smoothers": 1 - line - srp}

    def forecast(self, own_sales: float | None = None) -> PriceForecast | None:
        """The price if the firm sells so much; by default, what it has lately sold."""
        _check_finite(own_sales=own_sales)
        mean = self._mean(own_sales)
        if mean is None:
            return None
        return PriceForecast(mean=mean, interval=self._interval.around(mean, self.floor))

    def line(self) -> PriceLine | None:
        """What the firm plans with. None before any price is known."""
        line = self._line
        if self._prior:
            at_zero = self._on_line(0.0)
        else:
            # An estimated line gives the slope, but the mix knows the level better.
            mean = self._mean(None)
            at_zero = None if mean is None else mean + line.slope * self._own(None)
        if at_zero is None:
            return None
        return PriceLine(
            at_zero=at_zero, slope=line.slope, max_price=line.max_price, note=line.note
        )

    def learn(
        self,
        price: float | None,
        own_sales: float | None,
        rivals_sales: float | None,
        expected_own_sales: float | None,
    ) -> list[Event]:
        """Learn from a round. `expected_own_sales` is what `forecast` was given before it."""
        _check_finite(
            price=price,
            own_sales=own_sales,
            rivals_sales=rivals_sales,
            expected_own_sales=expected_own_sales,
        )
        events: list[Event] = []
        if price is not None:
            self._score(price, own_sales, expected_own_sales)
            total = self._total(own_sales, rivals_sales)
            self._trees.learn(price, total)
            events = self._line.learn(price, total)
        if own_sales is not None:
            usual = own_sales if self._usual_sales is None else self._usual_sales
            self._usual_sales = (usual + own_sales) / 2
        if rivals_sales is not None:
            self._rivals.learn(rivals_sales)
            self._expected_rivals = self._rivals.forecast() or 0.0
        return events

    def _score(self, price: float, sales: float | None, expected_sales: float | None) -> None:
        mean = self._mean(expected_sales)
        if mean is not None:
            self._interval.learn(mean, price)
            expected = self._own(expected_sales)
            self.trials.append(Trial(mean, expected, price, expected if sales is None else sales))
        self._prices.learn(price, self._extras(expected_sales))

    def _total(self, own_sales: float | None, rivals_sales: float | None) -> float | None:
        """The market's sales. A firm that has never seen a rival sell is the whole market."""
        if own_sales is None or (rivals_sales is None and self._expected_rivals):
            return None
        return own_sales + (rivals_sales or 0.0)

    def _own(self, own_sales: float | None) -> float:
        """The given sales, or else the firm's recent ones, or else an average rival's."""
        if own_sales is not None:
            return own_sales
        if self._usual_sales is None and self._prior:
            return self._prior.rivals_quantity / max(self._prior.rivals, 1)
        return self._usual_sales or 0.0

    def _mean(self, own_sales: float | None) -> float | None:
        if self._prices.last is not None:
            return self._prices.forecast(self._extras(own_sales))
        on_line = self._on_line(own_sales)
        return None if on_line is None else max(0.0, on_line)

    def _extras(self, own_sales: float | None) -> list[float]:
        """The forecasts of the line and of SRP. One that has none gives the last price."""
        last = self._prices.last or 0.0
        forecasts = (self._on_line(own_sales), self._trees.forecast)
        return [last if forecast is None else forecast for forecast in forecasts]

    def _on_line(self, own_sales: float | None) -> float | None:
        if self._line.max_price is None:
            return None
        total = self._own(own_sales) + self._expected_rivals
        return self._line.max_price - self._line.slope * total


def _check_finite(**values: float | None) -> None:
    """One NaN would make every later forecast NaN."""
    for name, value in values.items():
        if value is not None and not math.isfinite(value):
            raise InputError(f"{name} must be a finite number, got {value}")
