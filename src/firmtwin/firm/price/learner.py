"""Forecasts the price, and says how far the firm's own sales move it."""

from firmtwin.firm.forecasting import CalibratedInterval, ChangeDetector, SeriesForecaster
from firmtwin.firm.interface import Event, Interval
from firmtwin.firm.price.lines import EstimatedLine, KnownLine
from firmtwin.firm.profile import MarketPrior
from firmtwin.values import Frozen

_NO_LINE = "The data show no falling demand line, so the firm takes the price as given."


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


class PriceLearner:
    """Mixes a demand line, SRP and simple smoothers by their recent error."""

    def __init__(self, seed: int, prior: MarketPrior | None) -> None:
        self._prior = prior
        self._line = KnownLine(prior) if prior else EstimatedLine()
        self._prices = SeriesForecaster([50.0 if prior else 1.0], guarded=prior is None)
        self._rivals = SeriesForecaster(guarded=False)
        self._own = SeriesForecaster(guarded=False)
        self._interval = CalibratedInterval()
        self._changes = ChangeDetector()

    def forecast(self, own_sales: float | None = None) -> PriceForecast | None:
        """The price if the firm sells so much; by default, what it usually sells."""
        mean = self._mean(own_sales)
        if mean is None:
            return None
        return PriceForecast(mean=mean, interval=self._interval.around(mean, self._prices.floor))

    def line(self) -> PriceLine | None:
        """What the firm plans with. None before any price is known."""
        at_zero = self._on_line(0.0)
        if at_zero is not None:
            line = self._line
            return PriceLine(at_zero=at_zero, slope=line.slope, max_price=line.max_price, note=None)
        mean = self._mean(None)
        if mean is None:
            return None
        return PriceLine(at_zero=mean, slope=0.0, max_price=None, note=_NO_LINE)

    def learn(
        self,
        price: float | None,
        own_sales: float | None,
        rivals_sales: float | None,
        expected_own_sales: float | None,
    ) -> list[Event]:
        """Learn from a round. `expected_own_sales` is what `forecast` was asked before it."""
        events: list[Event] = []
        if price is not None:
            mean = self._mean(expected_own_sales)
            if mean is not None:
                self._interval.learn(mean, price)
            self._prices.learn(price, self._extras(expected_own_sales))
            if own_sales is not None:
                events += self._line.learn(price, own_sales + (rivals_sales or 0.0))
        if own_sales is not None:
            self._own.learn(own_sales)
        if rivals_sales is not None:
            self._rivals.learn(rivals_sales)
        return events

    def _mean(self, own_sales: float | None) -> float | None:
        if self._prices.last is None:
            on_line = self._on_line(own_sales)
            return None if on_line is None else max(0.0, on_line)
        return self._prices.forecast(self._extras(own_sales))

    def _extras(self, own_sales: float | None) -> list[float]:
        on_line = self._on_line(own_sales)
        return [(self._prices.last or 0.0) if on_line is None else on_line]

    def _on_line(self, own_sales: float | None) -> float | None:
        if self._line.max_price is None:
            return None
        rivals = self._rivals.forecast()
        if rivals is None:
            rivals = self._prior.rivals_quantity if self._prior else 0.0
        own = (self._own.forecast() or 0.0) if own_sales is None else own_sales
        return self._line.max_price - self._line.slope * (own + rivals)
