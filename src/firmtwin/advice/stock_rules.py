"""The usual rules for replenishing stock, which a back-test sets beside the advice.

Each is a periodic-review order-up-to rule (Silver, Pyke and Thomas, Inventory and Production
Management in Supply Chains, 2017). With lead time L and service level s it fills the stock
position, on hand and on order, up to

    forecast demand over L + 1 periods + z(s) x recent forecast error x sqrt(L + 1).

Three differ in the forecast. The fourth takes the level from past demand alone.
"""

from collections import deque
from collections.abc import Sequence
from datetime import date
from math import sqrt
from statistics import NormalDist, fmean
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from firmtwin.feeds.periods import period_kind

_PERIODS_KEPT = 52
"""Enough for a steady standard deviation, and few enough to follow a growing business."""


class Forecaster(Protocol):
    """Point forecasts of demand."""

    def forecast(self, period: str) -> float:
        """For a coming period. It is called only after `learn`."""

    def learn(self, period: str, demand: float) -> None:
        """Take in a period's demand."""


class MovingMean:
    """The mean of the last few periods; of one, it is the naive forecast."""

    def __init__(self, periods: int) -> None:
        self._recent: deque[float] = deque(maxlen=periods)

    def forecast(self, period: str) -> float:
        return fmean(self._recent)

    def learn(self, period: str, demand: float) -> None:
        self._recent.append(demand)


class SeasonalSmoothing:
    """Exponential smoothing with an additive season, ETS(A,N,A), refitted as it goes.

    With error e, level += alpha e and season += gamma e. Every pair of a grid runs side by side,
    and the one with the least squared error so far forecasts. gamma = 0 is simple smoothing.

    >>> model = SeasonalSmoothing()
    >>> for year in range(2015, 2025):
    ...     for quarter, demand in enumerate([10, 10, 10, 30], start=1):
    ...         model.learn(f"{year}-Q{quarter}", demand)
    >>> round(model.forecast("2025-Q4"))
    30
    """

    _ALPHA = np.repeat([0.02, 0.05, 0.1, 0.2, 0.35, 0.5, 0.75, 1.0], 5)
    _GAMMA = np.tile([0.0, 0.05, 0.15, 0.4, 0.8], 8) * (1 - _ALPHA)

    def __init__(self, *, by_weekday: bool = False) -> None:
        self._by_weekday = by_weekday
        self._level = np.zeros(len(self._ALPHA))
        self._loss = np.zeros(len(self._ALPHA))
        self._season: dict[object, NDArray[np.float64]] = {}
        self._count = 0

    def forecast(self, period: str) -> float:
        forecasts = self._level + self._season.get(self._place(period), 0.0)
        return max(float(forecasts[self._loss.argmin()]), 0.0)

    def learn(self, period: str, demand: float) -> None:
        season = self._season.setdefault(self._place(period), np.zeros(len(self._ALPHA)))
        error = demand - self._level - season
        self._count += 1
        self._level += np.maximum(self._ALPHA, 1 / self._count) * error  # A plain mean at first.
        if self._count > 1:
            self._loss += error**2
            season += self._GAMMA * error

    def _place(self, period: str) -> object:
        """Where a period falls in its season. Numbered periods have none."""
        kind = period_kind(period)
        if kind != "date":
            return None if kind == "number" else period[5:]
        day = date.fromisoformat(period[:10])
        return (day.weekday(), period[10:]) if self._by_weekday else day.isocalendar().week


class NormalSafetyStock:
    """A forecast, and a safety stock for normal errors.

    >>> rule = NormalSafetyStock(MovingMean(1))
    >>> for period, demand in enumerate([10, 12, 10]):
    ...     rule.learn(str(period), demand)
    >>> round(sum(rule.demand(["3"], service_level=0.95)), 1)  # 10 + 1.645 x 2
    13.3
    """

    def __init__(self, forecaster: Forecaster) -> None:
        self._forecaster = forecaster
        self._squared_errors: deque[float] = deque(maxlen=_PERIODS_KEPT)
        self._has_learned = False

    def learn(self, period: str, demand: float) -> None:
        """Take in a period's demand."""
        if self._has_learned:
            self._squared_errors.append((demand - self._forecaster.forecast(period)) ** 2)
        self._forecaster.learn(period, demand)
        self._has_learned = True

    def demand(self, periods: Sequence[str], service_level: float) -> tuple[float, float]:
        """The forecast for these periods together, and the safety stock."""
        spread = sqrt(fmean(self._squared_errors or [0.0]) * len(periods))
        forecast = sum(map(self._forecaster.forecast, periods))
        return forecast, NormalDist().inv_cdf(service_level) * spread


class PastQuantile:
    """The sample-average newsvendor: a quantile of the demand in past spans of L + 1 periods.

    It assumes no distribution, and so beats the others where promotions make sales spike.

    >>> rule = PastQuantile()
    >>> for period, demand in enumerate([10] * 19 + [210]):
    ...     rule.learn(str(period), demand)
    >>> rule.demand(["20"], service_level=0.9)
    (20.0, -10.0)
    """

    def __init__(self) -> None:
        self._demands: list[float] = []

    def learn(self, period: str, demand: float) -> None:
        """Take in a period's demand."""
        self._demands.append(demand)

    def demand(self, periods: Sequence[str], service_level: float) -> tuple[float, float]:
        """The mean over spans as long as these periods, and the safety stock."""
        recent = self._demands[-_PERIODS_KEPT - len(periods) :]
        length = min(len(periods), len(recent))
        spans = np.convolve(recent, np.ones(length), "valid") * len(periods) / length
        return float(spans.mean()), float(np.quantile(spans, service_level) - spans.mean())
