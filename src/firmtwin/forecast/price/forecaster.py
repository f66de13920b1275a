"""Forecasts a firm's price, and says how far its own sales move it."""

import math
from collections import deque
from typing import NamedTuple

from firmtwin.core.errors import InputError
from firmtwin.core.estimates import Event, Interval, MarketPrior
from firmtwin.forecast.average import MovingAverage
from firmtwin.forecast.change import Change, ChangeDetector
from firmtwin.forecast.interval import CalibratedInterval
from firmtwin.forecast.noise import difference
from firmtwin.forecast.price.estimated_line import EstimatedLine
from firmtwin.forecast.price.known_line import KnownLine
from firmtwin.forecast.price.series import CLEARANCE_PERIODS, PriceSeries

_KNOWN_LINE_PRIOR = 3.0
_ESTIMATED_LINE_PRIOR = 0.03
"""Against 1 for the simple forecasts together: a scenario's line is true, and a feed's a guess."""
_LIST_PRICE_SHARE = 0.5
"""A price that mostly stays exactly as it was is a list price, and not set by the market."""
_TRACK_RECORD = 250


class PriceForecast(NamedTuple):
    """Next round's price."""

    mean: float
    interval: Interval


class PriceLine(NamedTuple):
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


class PriceForecaster:
    """Forecasts the firm's own price where it has one, and else the market's.

    A `PriceSeries` mixes simple forecasts with that of the inverse demand line, price =
    max_price - slope x total sales. `prior` is a simulated market's opening line. On a feed the
    line is estimated, as long as the firm sells at the market's price.

    >>> prices = PriceForecaster(None)
    >>> for own in (30, 30, 30, 30, 15):
    ...     _ = prices.learn(2.1, 20, 900, None, own_price=own)
    >>> prices.forecast().mean
    30.0
    """

    def __init__(self, prior: MarketPrior | None) -> None:
        self._prior = prior
        self._line: KnownLine | EstimatedLine | None = (
            KnownLine(prior) if prior else EstimatedLine()
        )
        self._prices = PriceSeries(
            _KNOWN_LINE_PRIOR if prior else _ESTIMATED_LINE_PRIOR, guarded=not prior
        )
        self._last_price: float | None = None
        self._has_own_price = False
        self._unchanged = MovingAverage(0.02)
        self._interval = CalibratedInterval()
        self._changes = ChangeDetector()
        self._latest: deque[float] = deque(maxlen=CLEARANCE_PERIODS + 1)
        self._change: Change | None = None
        self._rivals = PriceSeries(guarded=False)
        self._expected_rivals = prior.rivals_quantity if prior else 0.0
        self._usual_sales = MovingAverage(0.5 if prior else 0.2)
        self.trials: deque[Trial] = deque(maxlen=_TRACK_RECORD)
        """The latest forecasts, oldest first. A look-ahead resamples their errors."""

    @property
    def floor(self) -> float | None:
        """The lowest price thought possible: zero, until a negative one is seen."""
        return self._prices.floor

    def forecast(self, own_sales: float | None = None) -> PriceForecast | None:
        """The price if the firm sells so much; by default, what it has lately sold."""
        _check_finite(own_sales)
        mean = self._mean(own_sales)
        return (
            None if mean is None else PriceForecast(mean, self._interval.around(mean, self.floor))
        )

    def line(self) -> PriceLine | None:
        """What the firm plans with. None before any price is known."""
        line, slope = self._line, self._line.slope if self._line else 0.0
        if self._prior:
            at_zero = self._on_line(0.0)
        else:
            # An estimated line gives the slope, but the mix knows the level better.
            mean = self._mean(None)
            at_zero = None if mean is None else mean + slope * self._own(None)
        if at_zero is None:
            return None
        return PriceLine(
            at_zero, slope, line.max_price if line else None, line.note if line else None
        )

    def learn(
        self,
        price: float | None,
        own_sales: float | None,
        rivals_sales: float | None,
        expected_own_sales: float | None,
        own_price: float | None = None,
        period: str | None = None,
        unit_cost: float | None = None,
    ) -> list[Event]:
        """Learn from a round. `expected_own_sales` is what `forecast` was given before it."""
        _check_finite(price, own_sales, rivals_sales, expected_own_sales, own_price)
        if not self._prior:
            price = self._choose_price(price, own_price)
        events: list[Event] = []
        if price is not None:
            self._score(price, own_sales, expected_own_sales)
            total = self._total(own_sales, rivals_sales)
            if isinstance(self._line, KnownLine):
                events = self._line.learn(price, total)
            elif self._line:
                self._line.learn(price, total, own_sales or 0.0, unit_cost)
            if not self._prior:
                events = self._report_change(price, period)
        if own_sales is not None:
            self._usual_sales.learn(own_sales)
        if rivals_sales is not None and self._line:
            self._rivals.learn(rivals_sales, one_offs=False)
            self._expected_rivals = self._rivals.forecast() or 0.0
        return events

    def _choose_price(self, market: float | None, own: float | None) -> float | None:
        """The price to follow. One that the firm sets has no demand line: sales do not move it."""
        if own is not None and (market is None or difference(own, market)):
            self._line, self._has_own_price = None, True
        price = own if self._has_own_price else market
        if price is not None and self._line:
            unchanged = self._unchanged.learn(price == self._last_price)
            if unchanged > _LIST_PRICE_SHARE and self._unchanged.count > 8:
                self._line = None
            self._last_price = price
        return price

    def _report_change(self, price: float, period: str | None) -> list[Event]:
        """A change is held back until it has outlasted a clearance, and dropped if it does not."""
        self._latest.append(price)
        self._change = change = self._changes.learn(price, period) or self._change
        if change is None:
            return []
        moved = [abs(one - change.after) < abs(one - change.before) for one in self._latest]
        if all(moved) or not moved[-1]:
            self._change = None
        return [Event(kind="price", message=change.sentence("The price"))] if all(moved) else []

    def _score(self, price: float, sales: float | None, expected_sales: float | None) -> None:
        on_line = self._on_line(expected_sales)
        # Clearances are for a firm that sets its price. Where rivals share it, a move lasts.
        is_shared = self._line is not None and self._expected_rivals > 0
        mean = self._prices.learn(price, on_line, one_offs=not (is_shared or self._prior))
        if mean is None and on_line is not None:
            mean = max(on_line, 0.0)
        if mean is not None:
            self._interval.learn(mean, price)
            expected = self._own(expected_sales)
            self.trials.append(Trial(mean, expected, price, expected if sales is None else sales))

    def _total(self, own_sales: float | None, rivals_sales: float | None) -> float | None:
        """The market's sales. A firm that has never seen a rival sell is the whole market."""
        if own_sales is None or (rivals_sales is None and self._expected_rivals):
            return None
        return own_sales + (rivals_sales or 0.0)

    def _own(self, own_sales: float | None) -> float:
        """The given sales, or else the firm's recent ones, or else an average rival's."""
        if own_sales is not None:
            return own_sales
        if self._prior and not self._usual_sales.count:
            return self._prior.rivals_quantity / max(self._prior.rivals, 1)
        return self._usual_sales.value

    def _mean(self, own_sales: float | None) -> float | None:
        on_line = self._on_line(own_sales)
        mean = self._prices.forecast(on_line)
        return max(0.0, on_line) if mean is None and on_line is not None else mean

    def _on_line(self, own_sales: float | None) -> float | None:
        if self._line is None or self._line.max_price is None:
            return None
        total = self._own(own_sales) + self._expected_rivals
        return self._line.max_price - self._line.slope * total


def _check_finite(*values: float | None) -> None:
    """One NaN would make every later forecast NaN."""
    for value in values:
        if value is not None and not math.isfinite(value):
            raise InputError(f"a price or a quantity must be a finite number, got {value}")
