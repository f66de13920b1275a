"""How a feed's periods follow each other: their step, the ones it skips, and the coming ones."""

import re
from calendar import monthrange
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from datetime import date, datetime, timedelta
from itertools import islice, pairwise
from statistics import median_low, mode
from typing import Literal

from firmtwin.core.errors import InputError
from firmtwin.feeds.periods import period_kind, period_label

Unit = Literal["hour", "day", "week", "month", "quarter", "year", "period"]

DAYS_IN: dict[str, float] = {"day": 1, "week": 7, "month": 30.44, "quarter": 91.31, "year": 365.25}
_UNITS: dict[float, Unit] = {1: "month", 3: "quarter", 12: "year"}
_YEAR_AND_MONTH = re.compile(r"(19|20)\d\d(0[1-9]|1[0-2])")
_CLOSED_BY_CHANCE = 0.1
"""Two full working weeks show a closed weekend at this level; a few scattered days do not."""
_EARLY_DAYS = {"week": 1, "month": 3, "quarter": 3, "year": 3}
"""A holiday or a weekend moves the end of a finished period by no more than this."""


class Spacing:
    """The regular calendar that some labels, in order, keep to.

    >>> Spacing(["2025-01-31", "2025-02-28", "2025-03-31"]).following(2)
    ['2025-04-30', '2025-05-31']
    >>> shop = Spacing([f"2025-03-{day:02}" for day in (3, 4, 5, 6, 7, 10, 11, 12, 13, 14)])
    >>> shop.unit, sorted(shop.closed), shop.following(1)
    ('day', [5, 6], ['2025-03-17'])
    """

    def __init__(self, labels: Sequence[str], *, daily: bool = False) -> None:
        """With `daily`, dates that keep to no week or month are days, however far apart."""
        self.labels = list(labels)
        self.unit: Unit = "period"
        self.closed: frozenset[int] = frozenset()
        """The weekdays, from Monday as 0, that never have a period."""
        # Each calendar is a scale on which the periods stand `_step` apart.
        self._place: Callable[[str], float] = float
        self._label: Callable[[float], str] = lambda place: period_label(round(place, 9))
        self._step = 1.0
        kind = period_kind(labels[0]) if labels else "number"
        if kind == "date":
            self._on_dates([datetime.fromisoformat(label) for label in labels], daily)
        elif kind == "week":
            self._use(_week_number, _week_label, {1: "week"})
        elif kind == "quarter":
            self._use(_quarter_number, lambda n: f"{n // 4:04.0f}-Q{n % 4 + 1:.0f}", {1: "quarter"})
        elif kind == "month":
            self._use(_month_number, lambda n: f"{n // 12:04.0f}-{n % 12 + 1:02.0f}", _UNITS)
        elif len({x[:4] for x in labels}) > 1 and all(map(_YEAR_AND_MONTH.fullmatch, labels)):
            self._use(_month_number, lambda n: f"{n // 12:.0f}{n % 12 + 1:02.0f}", _UNITS)
        else:
            years = bool(labels) and 1900 <= float(labels[0]) <= float(labels[-1]) <= 2100
            self._use(float, self._label, {1: "year"} if years else {})

    def following(self, count: int) -> list[str]:
        """The labels of the periods after the last."""
        last = self.unfinished() or (self.labels[-1] if self.labels else "0")
        try:
            return [self._label(place) for place in islice(self._after(last), count)]
        except (ValueError, OverflowError):
            raise InputError(f"the calendar has no {count:,} periods after {last}") from None

    def position(self, label: str) -> float:
        """Where a period stands on the calendar, in steps. Closed weekdays count."""
        return self._place(label) / self._step

    def skipped(self) -> Iterator[str]:
        """The periods between the first and the last that have no label."""
        for earlier, later in pairwise(self.labels):
            end = self._place(later) - self._step / 2
            for place in self._after(earlier):
                if place >= end:
                    break
                yield self._label(place)

    def unfinished(self) -> str | None:
        """The date on which the last period should have ended, if its own is clearly earlier."""
        recent = self.labels[-5:-1]
        if self.unit not in _EARLY_DAYS or len(recent) < 3 or period_kind(recent[0]) != "date":
            return None
        try:
            *expected, due = (self._label(next(self._after(label))) for label in recent)
        except (ValueError, OverflowError):
            return None
        early = datetime.fromisoformat(due) - datetime.fromisoformat(self.labels[-1])
        return due if expected == recent[1:] and early.days > _EARLY_DAYS[self.unit] else None

    def _after(self, label: str) -> Iterator[float]:
        place = self._place(label)
        while True:
            place += self._step
            if not self.closed or int(place) % 7 not in self.closed:
                yield place

    def _use(
        self, place: Callable[[str], float], label: Callable[[float], str], units: dict[float, Unit]
    ) -> None:
        self._place, self._label = place, label
        gaps = [b - a for a, b in pairwise(map(place, self.labels)) if b > a]
        # Rows may be missing for most periods, so the least gap is the step if it divides the rest.
        least, usual = min(gaps, default=1), median_low(gaps or [1])
        divides = all(gap % least == 0 for gap in gaps)
        self._step = least if divides and (least in units or least == 1) else usual
        self.unit = units.get(self._step, "period")

    def _on_dates(self, moments: list[datetime], daily: bool) -> None:
        gaps = [(b - a) / timedelta(days=1) for a, b in pairwise(moments)]
        usual = median_low(gaps or [1])
        if usual >= 28 and (day_in := _monthly_rule([moment.date() for moment in moments], gaps)):
            self._use(_month_number, lambda n: day_in(*divmod(int(n), 12)).isoformat(), _UNITS)
            return
        self._place, self._label = _day_number, _day_label
        weekly = sum(gap % 7 == 0 for gap in gaps)
        if gaps and (weekly == len(gaps) or (not daily and usual >= 7 and 2 * weekly >= len(gaps))):
            self._step = min(gap for gap in gaps if gap % 7 == 0)
        elif not daily and (usual < 1 or usual > 5 or len(set(gaps)) == 1):
            self._step = usual
        units: dict[float, Unit] = {1 / 24: "hour", 1: "day", 7: "week"}
        self.unit = units.get(self._step, "period")
        if self.unit == "day":
            self.closed = _closed_weekdays([moment.toordinal() - 1 for moment in moments])


def _closed_weekdays(days: list[int]) -> frozenset[int]:
    """A weekday is closed if chance would seldom leave it as empty as it is. Day 0 is a Monday."""
    span = days[-1] - days[0] + 1
    occurs = {(days[0] + k) % 7: (span - k + 6) // 7 for k in range(7)}
    seen = Counter(day % 7 for day in days)
    # Laplace's rule of succession gives the chance that an open day has no row.
    empty = 1 - (len(days) + 1) / (sum(occurs[weekday] for weekday in seen) + 2)
    return frozenset(
        weekday
        for weekday, count in occurs.items()
        if weekday not in seen and max(empty, 0) ** count < _CLOSED_BY_CHANCE
    )


def _monthly_rule(days: list[date], gaps: list[float]) -> Callable[[int, int], date] | None:
    """The day that stands for a month, from its year and its index from 0, if most keep to one."""
    usual = mode(day.day for day in days)

    def on(number: int, working: int = 0) -> Callable[[int, int], date]:
        def day_in(year: int, index: int) -> date:
            day = date(year, index + 1, min(number, monthrange(year, index + 1)[1]))
            while working and day.weekday() > 4:
                day += timedelta(days=working)
            return day

        return day_in

    rules = [on(31), on(usual), on(31, working=-1), on(1, working=1)]
    hits = [sum(rule(day.year, day.month - 1) == day for day in days) for rule in rules]
    if 3 * max(hits) > 2 * len(days):
        return rules[hits.index(max(hits))]
    # One date in every month, such as its last Friday.
    months = [day.year * 12 + day.month for day in days]
    is_monthly = len(set(gaps)) > 1 and months == list(range(months[0], months[-1] + 1))
    return on(usual) if is_monthly and min(gaps) >= 25 else None


def _day_number(label: str) -> float:
    return (datetime.fromisoformat(label) - datetime.min) / timedelta(days=1)


def _day_label(number: float) -> str:
    return period_label(datetime.min + timedelta(seconds=round(number * 86_400)))


def _week_number(label: str) -> float:
    """A week 53 that the ISO year lacks stands where its week 52 does."""
    year = max(int(label[:4]), 1)
    week = min(int(label[6:]), date(year, 12, 28).isocalendar().week)
    return date.fromisocalendar(year, 1, 1).toordinal() // 7 + week - 1


def _week_label(number: float) -> str:
    year, week, _ = date.fromordinal(int(number) * 7 + 1).isocalendar()
    return f"{year:04}-W{week:02}"


def _month_number(label: str) -> float:
    return int(label[:4]) * 12 + int(label[4:].lstrip("-")[:2]) - 1


def _quarter_number(label: str) -> float:
    return int(label[:4]) * 4 + int(label[-1]) - 1
