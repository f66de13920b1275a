"""A feed's demand line, where the data show a falling one."""

import math
from collections import deque

import numpy as np

from firmtwin.core.wording import amount
from firmtwin.forecast.average import MovingAverage
from firmtwin.forecast.mixer import Mixer
from firmtwin.forecast.noise import difference
from firmtwin.forecast.price.slope import Step, least_absolute_slope, slope_range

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

    The evidence is a least-absolute-deviations regression in first differences: a wandering maximum
    price does not pass for a slope, and its jumps do not bend it. Shocks to demand leave a range of
    slopes open, and on one that is too flat the firm would flood the market. So it takes the one
    nearest to margin / own sales, at which its past sales were a best reply, and leaves its course
    only as far as the data demand.

    >>> line = EstimatedLine()
    >>> for total in [10, 14, 9, 13, 8, 15, 11, 12]:
    ...     line.learn(80 - 2 * total, total)
    >>> line.slope, round(line.max_price)
    (2.0, 80)
    """

    def __init__(self) -> None:
        self.slope = 0.0
        self.max_price: float | None = None
        self._last: tuple[float, float, float | None] | None = None
        self._steps: deque[Step] = deque()
        """Those in which the sales moved."""
        self._margin, self._own_sales = MovingAverage(2 / _WINDOW), MovingAverage(2 / _WINDOW)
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

    def learn(
        self, price: float, total: float | None, own_sales: float = 0.0, cost: float | None = None
    ) -> None:
        """Take in a period's price and total sales, with the firm's own sales and unit cost."""
        if total is None:
            return
        if cost is not None:
            self._margin.learn(price - cost)
            self._own_sales.learn(own_sales)
        if self._last is not None and difference(total, self._last[1]):
            last_price, last_total, last_cost = self._last
            cheaper = 0.0 if cost is None or last_cost is None else difference(last_cost, cost)
            self._refit(Step(difference(last_price, price), total - last_total, cheaper))
        self._last = (price, total, cost)
        self._follow_max_price(price, total)

    def _refit(self, step: Step) -> None:
        self._steps.append(step)
        self._count(step, 1)
        if len(self._steps) > _WINDOW:
            self._count(self._steps.popleft(), -1)
        # One large step can carry the fit, so a new line must also pass a sign test.
        if self.slope or self._signs > _SIGN_TEST_Z * math.sqrt(self._signed):
            slope, evidence = least_absolute_slope(self._steps)
            needed = _EVIDENCE_TO_KEEP if self.slope else _EVIDENCE_TO_ADOPT
            self.slope = slope if evidence > needed else 0.0
        if self.slope and self._own_sales.value > 0:
            flattest, steepest = slope_range(self._steps, self.slope)
            self.slope = min(max(self._margin.value / self._own_sales.value, flattest), steepest)

    def _count(self, step: Step, times: int) -> None:
        if step.price_fall:
            self._signed += times
            self._signs += times if (step.price_fall > 0) == (step.sales_rise > 0) else -times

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
