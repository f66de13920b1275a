"""What the steps of price and sales say about the slope of the demand line."""

import math
from collections.abc import Collection
from typing import NamedTuple

import numpy as np

from firmtwin.core.estimates import INTERVAL_SIGMAS, STRONG_INSTRUMENT
from firmtwin.forecast.noise import ROUNDING

_FEWEST_STEPS = 10
"""With fewer, the instrument's own error cannot be measured."""


class Step(NamedTuple):
    """From one period to the next."""

    price_fall: float
    sales_rise: float
    cost_fall: float


def least_absolute_slope(steps: Collection[Step]) -> tuple[float, float]:
    """The slope, and its log likelihood ratio against no slope, with Laplace errors."""
    slope = _median_ratio([(fall / rise, abs(rise)) for fall, rise, _ in steps])
    if slope <= 0:
        return 0.0, 0.0
    unexplained = sum([abs(fall - slope * rise) for fall, rise, _ in steps])
    share = unexplained / sum([abs(fall) for fall, _, _ in steps])
    return slope, -len(steps) * math.log(max(share, ROUNDING))


def slope_range(steps: Collection[Step], fitted: float) -> tuple[float, float]:
    """The flattest and the steepest slope that the steps allow.

    Firms sell more when demand is high, so the `fitted` slope, of price on sales, is too flat. That
    of sales on price is too steep, and the truth lies between them (Leamer 1981). A unit cost that
    moved the sales is an instrument, and gives a narrower range.

    >>> steps = [Step(2, 1, 0), Step(-4, -2, 0), Step(9, 1, 0), Step(1, 3, 0)]
    >>> slope_range(steps, least_absolute_slope(steps)[0])
    (2.0, 9.0)
    """
    if interval := _instrumented(steps):
        return interval
    reverse = _median_ratio([(rise / fall, abs(fall)) for fall, rise, _ in steps if fall])
    return fitted, max(1 / reverse, fitted) if reverse > 0 else math.inf


def _median_ratio(ratios: list[tuple[float, float]]) -> float:
    """The weighted median of y / x, weighted by |x|, is the least-absolute fit of y = slope x."""
    left = sum([weight for _, weight in ratios]) * (0.5 - ROUNDING)
    for ratio, weight in sorted(ratios):
        left -= weight
        if left <= 0:
            return ratio
    return 0.0


def _instrumented(steps: Collection[Step]) -> tuple[float, float] | None:
    """The interval of cov(cost, price) / cov(cost, sales), if cheaper goods clearly sold more."""
    if sum([bool(step.cost_fall) for step in steps]) < _FEWEST_STEPS:
        return None
    columns = np.array(steps)
    fall, rise, cost = (columns - columns.mean(axis=0)).T
    moved, spare = float(cost @ rise), len(steps) - 2
    explained = moved**2 / float(cost @ cost) if moved > 0 else 0.0
    if spare * explained <= STRONG_INSTRUMENT * max(rise @ rise - explained, 0.0):
        return None
    slope = float(cost @ fall) / moved
    errors = fall - slope * rise
    reach = INTERVAL_SIGMAS * math.sqrt(errors @ errors / spare / explained)
    return (slope - reach, slope + reach) if slope > reach else None
