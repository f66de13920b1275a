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
from firmtwin.forecast.demand.bank import Bank, Tested
from firmtwin.forecast.demand.distribution import DemandForecast
from firmtwin.forecast.demand.events import DemandEvents
from firmtwin.forecast.demand.peaks import lone_spike, recurring
from firmtwin.forecast.demand.regressors import PRICE, Conditions, Known, Regressors, values_of
from firmtwin.forecast.demand.residual_trees import ResidualTrees
from firmtwin.forecast.season_length import season_length

_HISTORY = 800
"""Periods kept for building the bank anew: more than two years of days."""
_PEAK_HISTORY = 120
"""Two years of weeks, and the weeks around the earlier of two peaks."""
_REVIVAL = 0.05
"""The chance in a period that a lull ends behind an empty shelf: lulls last about 20 periods."""
_NOTHING_KNOWN = Conditions()


class _Period(NamedTuple):
    demand: float
    """NaN if unobserved."""
    sold_out: float
    day: float
    number: int
    values: Mapping[str, float]
    usual: Mapping[str, float]
    """What the prices and drivers would have been taken as, without a plan."""
    is_promoted: bool = False
    is_spike: bool = False
    """Known to be a one-off in hindsight."""


class DemandModel:
    """Dynamic model averaging (Raftery, Karny and Ettler 2010) over a bank of Kalman filters.

    The members differ in how level and trend move, in their season, in their scale (plain or log)
    and in whether they regress on prices and drivers; kalman.py has their equations. Each has the
    weight prior x exp(-discounted loss). A sell-out says only that demand was at least the sales.
    When a season or a regressor appears, a bank with it is built and taught the kept history.

    `expected` is a simulated firm's opening guess, which brings a prior of counts whose mean
    jumps. `srp` lets Streaming Random Patches correct the forecast where there are drivers.

    >>> model = DemandModel(seed=0)
    >>> for sales in (98, 103, 99, 101, 97, 102):
    ...     _ = model.learn(sales)
    >>> _ = model.learn(40, sold_out=1.0)  # there were only 40 to sell
    >>> round(model.forecast().mean[0], -1)
    np.float64(100.0)
    """

    def __init__(self, seed: int, expected: float | None = None, *, srp: bool = True) -> None:
        self.whole = True
        """Whether all sales so far were whole numbers."""
        self.free_energy: float | None = None
        """-log p(the last period's sales), to the nearest unit or 2% of a deviation."""
        self._prior = priors.FEED if expected is None else priors.SIMULATION
        self._calendar, self._regressors = Calendar(), Regressors()
        self._trees = ResidualTrees(seed) if srp else None
        self._events = DemandEvents()
        self._history: deque[_Period] = deque(maxlen=_HISTORY)
        self._ordinary: deque[float] = deque(maxlen=_PEAK_HISTORY)
        """The latest demand, with NaN where a promotion or a sell-out may explain it."""
        self._count = self._next_review = 0
        self._empty_for = 0
        """How many periods in a row have had nothing to sell."""
        self._bank: Bank | None = None
        self._scale = 1.0
        self._largest = -1.0
        """The largest demand that the bank can take without a new scale."""
        self._seasons: tuple[Season, ...] = ()
        self._columns = self._regressors.columns
        if expected is not None:
            self._history.append(_Period(float(expected), 0.0, 0.0, -1, {}, {}))
            self._review(rebuild=True)

    @property
    def level(self) -> float | None:
        """The usual demand in a period, over about the last twenty."""
        return self._bank.usual * self._scale if self._bank else None

    @property
    def learned(self) -> dict[str, float | None]:
        return {"demand_level": self.level}

    @property
    def notes(self) -> list[str]:
        """What a reader of the forecast should know about the last period."""
        return self._events.notes

    def learn(
        self, sales: float | None, sold_out: float = 0.0, known: Known | None = None
    ) -> list[Event]:
        """Take in a period. `sold_out` is the chance that the sales are only a lower bound."""
        known = known or _NOTHING_KNOWN
        values = values_of(known)
        if not math.isfinite((sales or 0.0) + sold_out + sum(values.values())):
            raise InputError(f"sales, prices and drivers must be finite, got {sales} and {known}")
        sold_out = 0.0 if sold_out < 1e-3 else 1.0 if sold_out > 0.999 else float(sold_out)
        # An empty shelf is no evidence, and net returns are no demand.
        is_hidden = sales is None or (sales <= 0 and sold_out > 0.5)
        demand = math.nan if is_hidden else max(float(sales or 0.0), 0.0)
        if sales is not None:
            self._empty_for = self._empty_for + 1 if is_hidden else 0
        last_day, regressors = self._calendar.day, self._regressors
        day = self._calendar.learn(known.period)
        usual = regressors.usual
        is_promoted = regressors.learn(values)
        period = _Period(demand, sold_out, day, self._count, values, usual, is_promoted)
        mean, sd, self.free_energy = self._take_in(period) or (math.nan, math.nan, None)
        if self._trees and is_promoted and mean >= 0 and sold_out < 0.5:
            ratio = (demand / self._scale + kalman.OFFSET) / (mean + kalman.OFFSET)
            self._trees.learn(regressors.features(values, usual), math.log(ratio))
        mean, sd = mean * self._scale, sd * self._scale
        # A promotion, or sales that stopped short for want of goods, show no change in demand.
        if is_promoted or (sold_out > 0.5 and demand < mean):
            demand = math.nan
        missing = min(self._calendar.periods_between(last_day, day) - 1, _PEAK_HISTORY)
        self._ordinary += [math.nan] * missing + [demand]
        return self._events.learn(demand, sold_out, mean, sd, known.period)

    def forecast(self, horizon: int = 1, ahead: Sequence[Known] = ()) -> DemandForecast | None:
        """Demand in the coming periods, given what is planned for them. None before any sales."""
        if self._bank is None:
            return None
        rows, days, scales, day = [], [], [], self._calendar.day
        regressors, usual = self._regressors, self._regressors.usual
        for h in range(horizon):
            known = ahead[h] if h < len(ahead) else _NOTHING_KNOWN
            days.append(day := day_of(known.period) or self._calendar.after(day))
            values = regressors.within_reach(values_of(known)) if self._columns else {}
            rows.append(self._row(_Period(0.0, 0.0, day, self._count + h, values, usual)))
            scales.append(self._scale)
            if self._trees and values and regressors.is_unusual(values, usual):
                scales[h] *= self._trees.factor(regressors.features(values, usual))
        price = next((k for k, column in enumerate(self._columns) if column.name == PRICE), -1)
        prediction, errors = self._bank.predict(rows, price)
        prediction[: kalman.RESPONSE] *= scales
        if self._empty_for:
            self._add_revival(prediction)
        if self._seasons and self._seasons[0].slots >= 12:
            self._add_peaks(prediction, days)
        return DemandForecast(prediction, errors, self.whole)

    def _add_revival(self, prediction: kalman.Array) -> None:
        """Demand that had all but stopped may since have come back to what it used to be.

        Without this, advice to offer nothing would hide every sign that it is wrong.
        """
        mean, sd = prediction[kalman.MEAN], prediction[kalman.SD]
        past = np.array([period.demand for period in self._history if period.demand >= 0])
        if not (len(past) and mean[0] < min(sd[0], past.mean())):
            return
        chance = 1 - (1 - _REVIVAL) ** self._empty_for
        # The mean and the variance of the mixture of the two.
        gap = past.mean() - mean
        sd[:] = np.sqrt((1 - chance) * (sd**2 + chance * gap**2) + chance * past.var())
        mean += chance * gap

    def _add_peaks(self, prediction: kalman.Array, days: list[float]) -> None:
        calendar, cycle = self._calendar, self._seasons[0].slots
        # Where demand is this noisy, two peaks a year apart may well be chance.
        if prediction[kalman.SD, 0] > prediction[kalman.MEAN, 0] / 2:
            return
        for h, mean in enumerate(prediction[kalman.MEAN].tolist()):
            later = calendar.periods_between(calendar.day, days[h]) - 1 if calendar.is_dated else h
            if mean and (demand := recurring(self._ordinary, cycle, later, mean)) is not None:
                prediction[: kalman.RESPONSE, h] *= max(demand / mean, 1e-9)

    def _take_in(self, period: _Period) -> Tested | None:
        """Teach the bank, or a new one where the period does not fit it."""
        self._history.append(period)
        self._count += 1
        is_stale = period.demand > self._largest or self._columns is not self._regressors.columns
        if self.whole and period.demand % 1 > 0 and self._prior == priors.FEED:
            self.whole, is_stale = False, True
        if self._count <= 2 * kalman.FIRST_PERIODS and self._prior == priors.FEED:
            is_stale |= self._mark_early_spike()
        tested = self._bank.learn(self._row(period)) if self._bank and not is_stale else None
        if is_stale or self._count >= self._next_review:
            return self._review(rebuild=is_stale) or tested
        return tested

    def _mark_early_spike(self) -> bool:
        """A launch's first order, or a slip, came too soon for the filters to know it for one."""
        seen = [period for period in self._history if period.demand >= 0 and not period.is_spike]
        at = lone_spike([period.demand for period in seen])
        if at is None or at >= kalman.FIRST_PERIODS:
            return False
        if seen[at].is_promoted or any(period.sold_out > 0.5 for period in seen):
            return False
        # The first sales set every member's level, so a spike there is left out altogether.
        demand = seen[at].demand if at else math.nan
        self._history[seen[at].number] = seen[at]._replace(demand=demand, is_spike=True)
        return True

    def _row(self, period: _Period) -> list[float]:
        """The period as the bank takes it."""
        demand, sold_out, day, number, values, usual, is_promoted, is_spike = period
        row, expected = [demand / self._scale, sold_out, is_promoted, is_spike, 0.0, 0.0, 0.0], []
        for k, season in enumerate(self._seasons):
            row[kalman.SLOT + k] = season.slot(day, number)
        for name, origin, unit in self._columns:
            expected.append((usual.get(name, origin) - origin) / unit)
            row.append((values[name] - origin) / unit if name in values else expected[-1])
            if name in values:
                row[kalman.VIEW] = 1.0
        return row + expected

    def _review(self, *, rebuild: bool) -> Tested | None:
        """Build the bank anew if asked to, or if the season or the size of sales has changed."""
        # Reviews grow rarer with age, as each period then adds less to what is known.
        self._next_review = self._count + max(3, self._count // 5)
        seen = [period.demand for period in self._history if period.demand >= 0]
        if not seen:
            return None
        tested, seasons, scale = None, self._find_seasons(), sum(seen) / len(seen)
        if rebuild or seasons != self._seasons or (scale and not 0.25 < scale / self._scale < 4):
            self._seasons, self._columns = seasons, self._regressors.columns
            self._scale, self._largest = scale or self._scale, 1e3 * scale
            slots, unit = tuple(season.slots for season in seasons), self.whole / self._scale
            self._bank = Bank(self._prior, slots, self._first_cycle(), len(self._columns), unit)
            for period in self._history:
                tested = self._bank.learn(self._row(period))
        return tested

    def _find_seasons(self) -> tuple[Season, ...]:
        """Those of the calendar. Before it has any, or without dates, one that the sales show."""
        by_date = self._calendar.seasons()
        if by_date and (not self._seasons or self._seasons[0].dated):
            return by_date
        demands = np.sqrt([period.demand for period in self._history])
        length = season_length(demands, strict=self._calendar.is_dated)
        found = (Season(length, length),) if length else ()
        # A short cycle that still stands out, such as an order every fourth week, beats the year.
        if by_date and not (found == self._seasons and 4 * length <= by_date[0].slots):
            return by_date
        return found or self._seasons

    def _first_cycle(self) -> int:
        """How many of the kept periods pass until each slot of the season has been seen."""
        if not self._seasons:
            return 0
        season = self._seasons[0]
        waiting = next(k for k, period in enumerate(self._history) if period.demand >= 0)
        if not season.dated:
            return waiting + season.slots
        end = self._history[waiting].day + season.length * (1 - 0.5 / season.slots)
        return sum(period.day < end for period in self._history)
