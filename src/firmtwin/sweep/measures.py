"""What a sweep keeps of a run: a few figures for each firm."""

import math
from collections.abc import Iterable

from firmtwin.core.fields import Frozen, Quantity
from firmtwin.market.scenarios.schema import Scenario
from firmtwin.runs.collusion import CollusionTally
from firmtwin.runs.records import FirmRecord, RoundRecord


class Measures(Frozen):
    """One firm in one run. What is not known is None."""

    profit: float
    production: Quantity
    sales: Quantity
    analyses: int
    mean_stock: float
    stock_error: float | None
    production_sd: float
    production_change: float | None
    mean_price: float
    price_sd: float
    price_error: float | None
    collusion: float | None = None
    """The whole run's: 0 at Nash and 1 at joint monopoly."""


class _Series:
    """Running figures, so that memory does not grow with the rounds."""

    def __init__(self) -> None:
        self.count = 0
        self.total = self._mean = self._squares = self._travel = self._last = 0.0

    def add(self, value: float | None) -> None:
        if value is None:
            return
        self._travel += abs(value - self._last) if self.count else 0
        self.count, self.total, self._last = self.count + 1, self.total + value, value
        step = value - self._mean  # Welford's update
        self._mean += step / self.count
        self._squares += step * (value - self._mean)

    @property
    def mean(self) -> float | None:
        return self.total / self.count if self.count else None

    @property
    def sd(self) -> float:
        return math.sqrt(self._squares / self.count)

    @property
    def mean_change(self) -> float | None:
        return self._travel / (self.count - 1) if self.count > 1 else None


class _Tally:
    def __init__(self) -> None:
        self._production, self._stock = _Series(), _Series()
        self._stock_error, self._price_error = _Series(), _Series()
        self._profit = 0.0
        self._made: Quantity = 0
        self._sold: Quantity = 0
        self._analyses = 0

    def add(self, firm: FirmRecord, price: float | None) -> None:
        self._profit += firm.profit or 0
        self._made += firm.production or 0
        self._sold += firm.sales or 0
        self._analyses += firm.analysis
        self._production.add(firm.production)
        self._stock.add(firm.stock)
        self._stock_error.add(
            _distance(firm.belief.stock_mean if firm.belief else None, firm.stock)
        )
        self._price_error.add(_distance(firm.price_forecast, firm.own_price or price))

    def measures(self, price: _Series, collusion: float | None) -> Measures:
        return Measures(
            profit=self._profit,
            production=self._made,
            sales=self._sold,
            analyses=self._analyses,
            mean_stock=self._stock.total / self._stock.count,
            stock_error=self._stock_error.mean,
            production_sd=self._production.sd,
            production_change=self._production.mean_change,
            mean_price=price.total / price.count,
            price_sd=price.sd,
            price_error=self._price_error.mean,
            collusion=collusion,
        )


def measure(records: Iterable[RoundRecord], scenario: Scenario) -> list[Measures]:
    """The figures of each firm over a simulated run."""
    price, tallies = _Series(), {firm.name: _Tally() for firm in scenario.firms}
    collusion = CollusionTally(scenario)
    for record in records:
        price.add(record.price)
        collusion.add(record)
        for name, tally in tallies.items():
            tally.add(record.firms[name], record.price)
    place = collusion.result()
    return [tally.measures(price, place.index if place else None) for tally in tallies.values()]


def _distance(estimate: float | None, truth: float | None) -> float | None:
    return None if estimate is None or truth is None else abs(estimate - truth)
