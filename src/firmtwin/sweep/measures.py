"""What a sweep keeps of a run: a few figures for each firm."""

import math
from collections.abc import Iterable

from firmtwin.core.fields import Frozen
from firmtwin.runs.records import FirmRecord, RoundRecord


class Measures(Frozen):
    """One firm in one run. What is not known is None."""

    profit: float
    production: int
    sales: int
    analyses: int
    mean_stock: float
    stock_error: float | None
    production_sd: float
    production_change: float | None
    mean_price: float
    price_sd: float
    price_error: float | None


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
        self._made = self._sold = self._analyses = 0

    def add(self, firm: FirmRecord, price: float | None) -> None:
        self._profit += firm.profit or 0
        self._made += int(firm.production or 0)
        self._sold += int(firm.sales or 0)
        self._analyses += firm.analysis
        self._production.add(firm.production)
        self._stock.add(firm.stock)
        self._stock_error.add(
            _distance(firm.belief.stock_mean if firm.belief else None, firm.stock)
        )
        self._price_error.add(_distance(firm.price_forecast, price))

    def measures(self, price: _Series) -> Measures:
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
        )


def measure(records: Iterable[RoundRecord], names: Iterable[str]) -> list[Measures]:
    """The figures of each named firm over a simulated run."""
    price, tallies = _Series(), {name: _Tally() for name in names}
    for record in records:
        price.add(record.price)
        for name, tally in tallies.items():
            tally.add(record.firms[name], record.price)
    return [tally.measures(price) for tally in tallies.values()]


def _distance(estimate: float | None, truth: float | None) -> float | None:
    return None if estimate is None or truth is None else abs(estimate - truth)
