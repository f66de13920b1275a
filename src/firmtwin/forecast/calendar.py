"""Places each period in its season, by the date in its label or else by its number."""

import re
from collections import deque
from datetime import date, datetime
from functools import lru_cache
from statistics import median_low
from typing import NamedTuple

YEAR = 365.25
_MOST_SLOTS_A_DAY = 48
"""Half-hours. The cost of a filter grows with the square of its slots."""
_PART_OF_YEAR = re.compile(r"(\d{4})-([QW]?)(\d\d?)", re.ASCII)


class Season(NamedTuple):
    """A cycle that is cut into equal slots, such as a week of seven days."""

    length: float
    """In days if `dated`, else in periods."""
    slots: int
    start: float = 0.0
    dated: bool = False

    def slot(self, day: float, number: int) -> int:
        since = (day if self.dated else number) - self.start
        return int(since * self.slots // self.length) % self.slots


@lru_cache(maxsize=4096)
def day_of(label: str | None) -> float | None:
    """The day on which a period starts, counted from the year 1. None if the label is no date."""
    if label is None or label[4:5] != "-":
        return None
    try:
        if match := _PART_OF_YEAR.fullmatch(label):
            year, kind, part = int(match[1]), match[2], int(match[3])
            if kind == "W":
                return date.fromisocalendar(year, 1, 1).toordinal() + 7 * (part - 1)
            return date(year, 3 * part - 2 if kind else part, 1).toordinal()
        moment = datetime.fromisoformat(label)
    except ValueError:
        return None
    return moment.toordinal() + (moment.hour + moment.minute / 60 + moment.second / 3600) / 24


class Calendar:
    """Knows from the dates so far which seasons there can be, and which dates come next.

    >>> calendar = Calendar()
    >>> for day in (3, 4, 5, 6, 7, 10, 11, 12, 13, 14, 17, 18, 19, 20, 21):
    ...     _ = calendar.learn(f"2025-03-{day:02}")
    >>> [season.slots for season in calendar.seasons()]
    [7]
    >>> calendar.after(calendar.day) == day_of("2025-03-24")  # closed at weekends
    True
    """

    def __init__(self) -> None:
        self.day = 0.0
        self._first: float | None = None
        self._gaps: deque[float] = deque(maxlen=15)
        self._step = 0.0
        self._days: deque[float] = deque(maxlen=200)
        self._open: tuple[Season, set[int]] | None = None

    @property
    def is_dated(self) -> bool:
        return self._first is not None

    def learn(self, label: str | None) -> float:
        """Take in the next period, and return its day."""
        day = day_of(label)
        if day is None:
            day = self.after(self.day)
        elif self._first is None:
            self._first = day
        elif day > self.day:
            self._gaps.append(day - self.day)
        self.day = day
        self._days.append(day)
        return day

    def seasons(self) -> tuple[Season, ...]:
        """The seasons of which the dates cover a whole cycle, the shorter first."""
        if self._first is None or not self._gaps:
            return ()
        first, step = self._first, median_low(self._gaps)
        # The first period is in the middle of its slot, so that months of any length fit.
        week = Season(7, 7, first // 1 - 1e-6, True)
        if step < 0.9:
            slots = min(round(1 / step), _MOST_SLOTS_A_DAY)
            possible = [Season(1, slots, first - 0.5 / slots, True), week]
        elif step < 5:
            possible = [week._replace(start=first - 0.5), Season(YEAR, 26, first - 0.5, True)]
        else:
            slots = 12 if 28 < step < 32 else round(YEAR / step)
            # 52 weeks fall short of a year. From late in its slot, a week keeps it for four years.
            place = 0.85 if step < 28 else 0.5
            possible = [Season(YEAR, slots, first - place * YEAR / max(slots, 1), True)]
        span = self.day - first + 1.2 * step
        seasons = tuple(one for one in possible if one.slots > 1 and span >= one.length)
        self._step, self._open = step, None
        if step < 5 and seasons and span >= 2 * seasons[0].length:
            self._open = seasons[0], {seasons[0].slot(day, 0) for day in self._days}
        return seasons

    def periods_between(self, day: float, later: float) -> int:
        """1 for neighbours, and more where periods are missing."""
        return max(round((later - day) / self._step), 1) if self._step else 1

    def after(self, day: float) -> float:
        """The next period's day. It skips the weekdays or hours that the feed has never had."""
        day += self._step
        if self._open:
            season, slots = self._open
            for _ in range(season.slots):
                if season.slot(day, 0) in slots:
                    break
                day += self._step
        return day
