"""Peaks that the filters misjudge: one that comes back each year, and one in the first periods.

They can take the week of Christmas for a spike every time, since one week in 52 does not pay for a
whole season. And they take a first spike for the level, since they know no other.
"""

from collections.abc import Sequence
from statistics import median

_RATIO = 1.5
"""A peak is at least this many times its surroundings, and a dip at most the inverse."""
_DEVIATIONS = 5.0
"""It also stands out by this many of their median absolute deviations."""
_REACH = 6
"""The surroundings are so many periods on each side."""
_WIDEST = 1 / 3
"""Where more of the surroundings than this stand out too, it is a season, and no peak."""
_LEAST_LEVEL = 0.2
"""Of a peak's surroundings. The few sales of an off-season say nothing about growth."""
_MOST_GROWTH = 2.0
"""A larger ratio between two years mostly has a launch or a closure for its base."""
_SPIKE = 3.0
"""With few periods to judge by, a spike is this many times all others, which differ by less."""
_ENOUGH = 1.1
"""The filters' own forecast stands if it is this near."""


def recurring(past: Sequence[float], cycle: int, ahead: int, forecast: float) -> float | None:
    """Demand `ahead` periods after the next, if it stood out in both of the last two cycles.

    NaN in `past` is a period to leave out. None means that the forecast needs no change.

    >>> year = [100.0, 102.0, 98.0] * 17 + [300.0]
    >>> round(recurring((year * 3)[:-1], 52, 0, 100.0))
    300
    """
    last = len(past) + ahead % cycle - cycle
    if last < cycle or not (past[last] > _ENOUGH * forecast or _ENOUGH * past[last] < forecast):
        return None
    ratio = _standing_out(past, last)
    if ratio is None:
        return None
    # A date moves to the next of 52 weeks every few years.
    for place in (0, -1, 1) if cycle == 52 else (0,):
        before = _standing_out(past, max(last - cycle + place, 0))
        if before is not None and (before > 1) == (ratio > 1):
            usual = (ratio + min(before, _MOST_GROWTH * ratio)) / 2
            demand = usual * _level_now(past, cycle, median(_around(past, last)))
            is_missed = demand > _ENOUGH * forecast if ratio > 1 else _ENOUGH * demand < forecast
            return demand if is_missed else None
    return None


def lone_spike(demands: Sequence[float]) -> int | None:
    """The place of a demand that dwarfs at least three steady others, two of them later ones.

    >>> lone_spike([900, 100, 110, 95]), lone_spike([900, 0, 110, 95]), lone_spike([9, 8, 90, 9])
    (0, None, None)
    """
    if len(demands) < 4:
        return None
    least, *_, second, top = sorted(demands)
    is_lone = top > _SPIKE * second and second < _SPIKE * least and top not in demands[-2:]
    return demands.index(top) if is_lone else None


def _level_now(past: Sequence[float], cycle: int, level: float) -> float:
    """Last cycle's `level`, grown as the latest periods have against the same ones a cycle ago."""
    latest = len(past) - _REACH - 1
    now, then = (median(_around(past, place) or [level]) for place in (latest, latest - cycle))
    growth = max(now, _LEAST_LEVEL * level) / max(then, _LEAST_LEVEL * level)
    return min(level * growth, max(_MOST_GROWTH * level, now))


def _around(past: Sequence[float], place: int) -> list[float]:
    places = range(max(place - _REACH, 0), min(place + _REACH + 1, len(past)))
    return [past[t] for t in places if past[t] >= 0]


def _standing_out(past: Sequence[float], place: int) -> float | None:
    """A period's demand over that of its surroundings, if it is a peak or a dip."""
    around, demand = _around(past, place), past[place]
    level = median(around) if len(around) > _REACH else 0.0
    if not level or not (demand > _RATIO * level or _RATIO * demand < level):
        return None
    # A tenth of the level stands in for the spread where most periods sell exactly the same.
    spread = max(median(abs(other - level) for other in around), 0.1 * level)
    far = [other for other in around if abs(other - level) > _DEVIATIONS * spread]
    return demand / level if demand in far and len(far) <= _WIDEST * len(around) else None
