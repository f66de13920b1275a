"""A feed's demand line, where the data show a falling one."""

import math
from collections import deque

import numpy as np

from firmtwin.core.estimates import Event
from firmtwin.core.wording import amount
from firmtwin.forecast.average import MovingAverage
from firmtwin.forecast.mixer import Mixer
from firmtwin.forecast.noise import ROUNDING, difference

_WINDOW = 60
"""Steps that are fitted: about a year of weeks, so that a line that has gone is soon dropped."""
_EVIDENCE_TO_ADOPT = 8.0
_EVIDENCE_TO_KEEP = 4.0
"""Log likelihood ratios against no slope. The test is made in every period, so the bar is high;
the gap between the two keeps a line from coming and going."""
_SIGN_TEST_Z = 2.3
"""One-sided, at 1%."""
_LEVEL_RATES = (1.0, 0.5, 0.2, 0.05)
"""From a maximum price that is a random walk to one that is fixed and seen through noise."""

_NO_LINE = "The data show no falling demand line, so the firm takes the price as given."


class EstimatedLine:
    """price = max_price - slope x total sales. Without evidence of one, the slope is 0.

    The slope is a least-absolute-deviations regression in first differences: a wandering maximum
    price does not pass for a slope, and its jumps do not bend it. No instrument is used, so shocks
    to demand make the slope too flat; `firmtwin fit` takes one.

    >>> line = EstimatedLine()
    >>> for total in [10, 14, 9, 13, 8, 15, 11, 12]:
    ...     _ = line.learn(80 - 2 * total, total)
    >>> line.slope, round(line.max_price)
    (2.0, 80)
    """

    def __init__(self) -> None:
        self.slope = 0.0
        self.max_price: float | None = None
        self._last: tuple[float, float] | None = None
        self._steps: deque[tuple[float, float]] = deque()
        """(fall of the price, rise of sales), where sales moved."""
        self._signs = self._signed = 0
        self._prices = [MovingAverage(rate) for rate in _LEVEL_RATES]
        self._totals = [MovingAverage(rate) for rate in _LEVEL_RATES]
        self._mixer = Mixer(np.ones(len(_LEVEL_RATES)))

    @property
    def note(self) -> str:
        """What the firm assumes, for the user."""
        if not self.slope:
            return _NO_LINE
        return (
            f"In the data the price falls by {amount(1000 * self.slope)} for each 1,000 units more "
            if self.slope < 0.001
            else f"In the data the price falls by {amount(self.slope)} for each unit more "
        ) + "on the market; the firm assumes that its own sales have that effect."

    def learn(self, price: float, total: float | None) -> list[Event]:
        """Take in a period's price and total sales. The price forecast reports the changes."""
        if total is not None:
            if self._last is not None and difference(total, self._last[1]):
                self._refit(difference(self._last[0], price), total - self._last[1])
            self._last = (price, total)
            self._follow_max_price(price, total)
        return []

    def _refit(self, fall: float, rise: float) -> None:
        self._steps.append((fall, rise))
        self._count(fall, rise, 1)
        if len(self._steps) > _WINDOW:
            self._count(*self._steps.popleft(), -1)
        # One large step can carry the fit, so a new line must also pass a sign test.
        if self.slope or self._signs > _SIGN_TEST_Z * math.sqrt(self._signed):
            slope, evidence = _least_absolute_slope(self._steps)
            needed = _EVIDENCE_TO_KEEP if self.slope else _EVIDENCE_TO_ADOPT
            self.slope = slope if evidence > needed else 0.0

    def _count(self, fall: float, rise: float, times: int) -> None:
        if fall:
            self._signed += times
            self._signs += times if (fall > 0) == (rise > 0) else -times

    def _follow_max_price(self, price: float, total: float) -> None:
        """Mix moving averages of price + slope x total, which are linear in the slope."""
        if self.slope:
            self._mixer.learn(self._levels(), price + self.slope * total)
        for prices, totals in zip(self._prices, self._totals, strict=True):
            prices.learn(price)
            totals.learn(total)
        self.max_price = self._mixer.mix(self._levels()) if self.slope else None

    def _levels(self) -> list[float]:
        pairs = zip(self._prices, self._totals, strict=True)
        return [prices.value + self.slope * totals.value for prices, totals in pairs]


def _least_absolute_slope(steps: deque[tuple[float, float]]) -> tuple[float, float]:
    """The slope, and its log likelihood ratio against no slope, with Laplace errors."""
    # The slope is the median of the steps' own slopes, each weighted by its change in sales.
    slopes = sorted([(fall / rise, abs(rise)) for fall, rise in steps])
    left = sum([weight for _, weight in slopes]) * (0.5 - ROUNDING)
    slope = 0.0
    for slope, weight in slopes:  # noqa: B007 (the slope at the break is the result)
        left -= weight
        if left <= 0:
            break
    if slope <= 0:
        return 0.0, 0.0
    unexplained = sum([abs(fall - slope * rise) for fall, rise in steps])
    share = unexplained / sum([abs(fall) for fall, _ in steps])
    return slope, -len(steps) * math.log(max(share, ROUNDING))
