"""The demand model: one online belief for simulated and real firms."""

import math
from collections import deque
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from firmtwin.core.errors import InputError
from firmtwin.core.estimates import Event
from firmtwin.forecast.calendar import Calendar, Season, day_of
from firmtwin.forecast.demand import kalman, priors
from firmtwin.forecast.demand.bank import Bank
from firmtwin.forecast.demand.distribution import DemandForecast
from firmtwin.forecast.demand.events import DemandEvents
from firmtwin.forecast.demand.regressors import Column, Conditions, Known, Regressors, values_of
from firmtwin.forecast.season_length import season_length

_HISTORY = 800
"""Periods kept for building the bank anew: more than two years of days."""
_NOTHING_KNOWN = Conditions()


class _Period(NamedTuple):
    demand: float
    """NaN if unobserved."""
    sold_out: float
    day: float
    number: int
    values: Mapping[str, float]
    usual: Mapping[str, float]
    """What the prices and drivers were expected to be."""


class DemandModel:
    """Dynamic model averaging over a bank of Kalman filters, with sell-outs as censoring."""

    def __init__(self, seed: int, expected: float | None = None, *, srp: bool = True) -> None:
        self.whole = True
        """Whether all sales so far were whole numbers."""
        self.free_energy: float | None = None
        self._prior = priors.FEED if expected is None else priors.SIMULATION
        self._calendar, self._regressors = Calendar(), Regressors()
        self._events = DemandEvents()
        self._history: deque[_Period] = deque(maxlen=_HISTORY)
        self._count = self._next_review = 0
        self._bank: Bank | None = None
        self._scale = 1.0
        self._seasons: tuple[Season, ...] = ()
        self._columns: tuple[Column, ...] = ()
        self._first_cycle_end = 0
        self._expected = expected
        if expected is not None:
            self._rebuild(())

    @property
    def level(self) -> float | None:
        """The usual demand in a period, over about the last twenty."""
        return float(self._bank.totals[kalman.USUAL]) * self._scale if self._bank else None

    @property
    def learned(self) -> dict[str, float | None]:
        return {
            "demand_level": self.level,
            "season": self._seasons[0].slots if self._seasons else None,
        }

    @property
    def notes(self) -> list[str]:
        """What a reader of the forecast should know about the last period."""
        return self._events.notes

    def learn(
        self, sales: float | None, sold_out: float = 0.0, known: Known | None = None
    ) -> list[Event]:
        """Take in a period. `sold_out` is the chance that demand was at least the sales."""
        known = known or _NOTHING_KNOWN
        values = values_of(known)
        if not math.isfinite((sales or 0.0) + sold_out + sum(values.values())):
            raise InputError(f"sales, prices and drivers must be finite, got {sales} and {known}")
        sold_out = 0.0 if sold_out < 1e-3 else 1.0 if sold_out > 0.999 else float(sold_out)
        # Net returns are no demand, and an empty shelf is no evidence.
        demand = math.nan if sales is None or (sales <= 0 and sold_out > 0.5) else max(sales, 0.0)
        day = self._calendar.learn(known.period)
        period = _Period(demand, sold_out, day, self._count, values, self._regressors.usual)
        self._count += 1
        if values:
            self._regressors.learn(values)
        if self.whole and demand % 1 > 0 and self._expected is None:
            self.whole = False
            if self._bank:
                self._bank.totals[kalman.UNIT] = 0.0
        mean = sd = surprise = math.nan
        if self._bank:
            mean, sd, surprise = kalman.update(*self._bank.arrays, np.array(self._row(period)))
        self._history.append(period)
        self.free_energy = None if math.isnan(surprise) else surprise
        if (
            self._count >= self._next_review
            or self._columns is not self._regressors.columns
            or (demand > 0 and not self._has_sold)
        ):
            self._review()
        return self._events.learn(
            demand, sold_out, mean * self._scale, sd * self._scale, known.period
        )

    def forecast(self, horizon: int = 1, ahead: Sequence[Known] = ()) -> DemandForecast | None:
        """Demand in the coming periods, given what is planned for them. None before any sales."""
        if self._bank is None:
            return None
        rows, day, usual = [], self._calendar.day, self._regressors.usual
        for h in range(horizon):
            known = ahead[h] if h < len(ahead) else _NOTHING_KNOWN
            day = day_of(known.period) or self._calendar.after(day)
            values = self._regressors.within_reach(values_of(known)) if self._columns else {}
            rows.append(self._row(_Period(0.0, 0.0, day, self._count + h, values, usual)))
        table = np.array(rows)
        prediction = kalman.predict(*self._bank.arrays, table)
        prediction[: kalman.RESPONSE] *= self._scale
        prediction[kalman.LEVEL_VARIANCE] *= self._scale**2
        errors = self._bank.errors[table[:, kalman.PLANNED].astype(int)]
        return DemandForecast(prediction, errors, self.whole)

    def likelihood(self, sales: float, known: Known | None = None) -> tuple[float, float]:
        """p(next period's demand = sales) and p(it is at least that). Both 1 before any sales."""
        forecast = self.forecast(1, [known] if known else ())
        return forecast.likelihood(sales) if forecast else (1.0, 1.0)

    def _row(self, period: _Period) -> list[float]:
        demand, sold_out, day, number, values, usual = period
        row = [demand / self._scale, sold_out, 0.0, number < self._first_cycle_end, 0.0, 0.0]
        for k, season in enumerate(self._seasons):
            row[kalman.SLOT + k] = season.slot(day, number)
        if self._columns:
            expected = [
                (usual.get(name, origin) - origin) / unit for name, origin, unit in self._columns
            ]
            for (name, origin, unit), fallback in zip(self._columns, expected, strict=True):
                if name in values:
                    row[kalman.PLANNED] = 1.0
                row.append((values[name] - origin) / unit if name in values else fallback)
            row += expected
        return row

    _has_sold = False

    def _review(self) -> None:
        """Build the bank anew if a season, a regressor or another size of sales has appeared."""
        self._next_review = self._count + 1 + self._count // 16
        demands = np.array([period.demand for period in self._history])
        seen = demands[~np.isnan(demands)]
        if not len(seen):
            self._next_review = self._count + 1
            return
        seasons = self._calendar.seasons()
        if not seasons and (length := season_length(np.sqrt(demands))):
            seasons = (Season(length, length),)
        scale = float(seen.mean())
        first_sale = scale > 0 and not self._has_sold
        self._has_sold = scale > 0
        if (
            self._bank is None
            or first_sale
            or (seasons or self._seasons) != self._seasons
            or self._columns is not self._regressors.columns
            or (scale and not 0.25 < scale / self._scale < 4)
        ):
            self._scale = scale or self._scale
            self._rebuild(seasons or self._seasons)

    def _rebuild(self, seasons: tuple[Season, ...]) -> None:
        self._seasons, self._columns = seasons, self._regressors.columns
        slots = tuple(season.slots for season in seasons)
        if self._expected is not None:
            self._scale = self._expected
        self._bank = bank = Bank(self._prior, slots, len(self._columns), self.whole / self._scale)
        if seasons:
            first, season = self._history[0], seasons[0]
            end = first.day + season.length * (1 - 0.5 / season.slots)
            within = (
                sum(period.day < end for period in self._history) if season.dated else season.slots
            )
            self._first_cycle_end = first.number + within
        if self._expected is not None:
            kalman.update(
                *bank.arrays, np.array(self._row(_Period(self._expected, 0.0, 0.0, -1, {}, {})))
            )
        for period in self._history:
            kalman.update(*bank.arrays, np.array(self._row(period)))
