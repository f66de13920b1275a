"""How good a run's forecasts were, beside "same as last time".

It gives no profit: with a feed no one followed the advice, so what it would have earned is unknown.
"""

from collections.abc import Iterable
from dataclasses import dataclass, field, fields

from firmtwin.core.fields import Frozen
from firmtwin.firm.interface import Interval
from firmtwin.forecast.noise import difference
from firmtwin.market.scenarios.schema import Scenario
from firmtwin.runs.collusion import Collusion, CollusionTally
from firmtwin.runs.records import RoundRecord


class ForecastScore(Frozen):
    """The one-step forecasts of one quantity. A figure with nothing behind it is None."""

    forecasts: int
    """How many were scored: those with an outcome, and an earlier value to be the baseline."""
    error: float | None
    """Their mean absolute error."""
    baseline_error: float | None
    """The mean absolute error of the last known value, on the same rounds."""
    ratio: float | None
    """error / baseline_error. Below 1 the twin did better."""
    intervals: int
    """How many 80% intervals met an outcome."""
    coverage: float | None
    """The share of them that held it."""


class Scores(Frozen):
    """The scores of one firm, or of all."""

    price: ForecastScore
    sales: ForecastScore


class Scorecard(Frozen):
    """The scores of a run."""

    rounds: int
    overall: Scores
    """All firms' forecasts pooled, so in the sales error large firms count for more."""
    firms: dict[str, Scores]
    collusion: Collusion | None = None
    """A simulation's place between Nash and joint monopoly."""


@dataclass
class _Tally:
    forecasts: int = 0
    error: float = 0.0
    baseline_error: float = 0.0
    intervals: int = 0
    held: int = 0

    def add(
        self,
        actual: float | None,
        last: float | None,
        forecast: float | None,
        interval: Interval | None,
    ) -> None:
        if actual is None:
            return
        if forecast is not None and last is not None:
            self.forecasts += 1
            self.error += abs(actual - forecast)
            self.baseline_error += abs(actual - last)
        if interval is not None:
            self.intervals += 1
            self.held += difference(actual, interval.low) >= 0 >= difference(actual, interval.high)

    def score(self) -> ForecastScore:
        count = self.forecasts
        return ForecastScore(
            forecasts=count,
            error=self.error / count if count else None,
            baseline_error=self.baseline_error / count if count else None,
            ratio=self.error / self.baseline_error if self.baseline_error else None,
            intervals=self.intervals,
            coverage=self.held / self.intervals if self.intervals else None,
        )


@dataclass
class _FirmTally:
    price: _Tally = field(default_factory=_Tally)
    sales: _Tally = field(default_factory=_Tally)
    last_sales: float | None = None
    last_own_price: float | None = None


def _pooled(tallies: list[_Tally]) -> ForecastScore:
    totals = (sum(getattr(tally, part.name) for tally in tallies) for part in fields(_Tally))
    return _Tally(*totals).score()


def score(records: Iterable[RoundRecord], scenario: Scenario | None = None) -> Scorecard:
    """Score the records of a run, given in order. It keeps none of them."""
    tallies: dict[str, _FirmTally] = {}
    collusion = CollusionTally(scenario) if scenario else None
    last_price: float | None = None
    rounds = 0
    for record in records:
        rounds += 1
        if collusion:
            collusion.add(record)
        for name, firm in record.firms.items():
            tally = tallies.get(name) or tallies.setdefault(name, _FirmTally())
            prices = record.price, last_price
            # Once a firm has had a price of its own, that is the one that it forecasts.
            if firm.own_price is not None or tally.last_own_price is not None:
                prices = firm.own_price, tally.last_own_price
            tally.price.add(*prices, firm.price_forecast, firm.price_interval)
            if firm.own_price is not None:
                tally.last_own_price = firm.own_price
            tally.sales.add(firm.sales, tally.last_sales, firm.sales_forecast, firm.sales_interval)
            if firm.sales is not None:
                tally.last_sales = firm.sales
        if record.price is not None:
            last_price = record.price
    return Scorecard(
        rounds=rounds,
        collusion=collusion.result() if collusion else None,
        overall=Scores(
            price=_pooled([tally.price for tally in tallies.values()]),
            sales=_pooled([tally.sales for tally in tallies.values()]),
        ),
        firms={
            name: Scores(price=tally.price.score(), sales=tally.sales.score())
            for name, tally in tallies.items()
        },
    )
