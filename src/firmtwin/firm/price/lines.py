"""The demand line, price = max_price - slope x total sales: told at the start, or estimated."""

from collections import deque

import numpy as np

from firmtwin.firm.forecasting import SeriesForecaster
from firmtwin.firm.forecasting.noise import ROUNDING, difference
from firmtwin.firm.interface import Event
from firmtwin.firm.profile import MarketPrior

_WINDOW = 60
_FEWEST_STEPS = 6
_EVIDENCE_TO_ADOPT = 8.0
_EVIDENCE_TO_KEEP = 4.0
_STEPS_FOR_A_NEW_SLOPE = 3


class KnownLine:
    """A simulated market's line. Prices lie on it exactly, so any miss is a change."""

    def __init__(self, prior: MarketPrior) -> None:
        self.slope = prior.slope
        self.max_price: float | None = prior.max_price
        self._intercept = prior.max_price
        self._last: tuple[float, float] | None = None
        self._slopes: deque[float] = deque(maxlen=_STEPS_FOR_A_NEW_SLOPE)
        self._held_last_round = True
        self._slope_in_doubt = False

    def learn(self, price: float, total: float) -> list[Event]:
        """Take in one point of the line."""
        before = self._intercept
        implied = price + self.slope * total
        # A price of zero gives only an upper bound.
        moved = difference(implied, before) < 0 or (price > 0 and difference(implied, before) > 0)
        sales_moved = self._last is not None and difference(total, self._last[1]) != 0
        # A new slope shows as a miss each time that sales move; those are all one change.
        is_news = moved and self._held_last_round and not (self._slope_in_doubt and sales_moved)
        if moved or sales_moved:
            self._slope_in_doubt = moved
        self._held_last_round = not moved
        if price > 0:
            self._read_slope(price, total, sales_moved)
        self._last = (price, total) if price > 0 else None
        if moved:
            self.max_price = self._intercept = price + self.slope * total
        if not is_news:
            return []
        message = (
            f"The demand line moved: the maximum price went from {before:.4g} to {implied:.4g}."
        )
        return [Event(kind="price", message=message)]

    def _read_slope(self, price: float, total: float, sales_moved: bool) -> None:
        """Adopt a slope that the last few moves of sales agree on."""
        if self._last is None or not sales_moved:
            return
        slope = difference(self._last[0], price) / (total - self._last[1])
        self._slopes.append(slope)
        agreed = all(difference(other, slope) == 0 for other in self._slopes)
        if agreed and len(self._slopes) == _STEPS_FOR_A_NEW_SLOPE and slope > 0:
            self.slope = slope if difference(slope, self.slope) else self.slope


class EstimatedLine:
    """A feed's line, where the data show a falling one. Otherwise the slope is 0.

    The slope is fitted to steps from one period to the next, so that a wandering maximum price
    does not pass for a slope, and by least absolute error, so that its jumps do not bend it.
    """

    def __init__(self) -> None:
        self.slope = 0.0
        self.max_price: float | None = None
        self._points: deque[tuple[float, float]] = deque(maxlen=_WINDOW + 1)
        self._intercepts = SeriesForecaster(guarded=False)
        self._anchor = 0.0

    def learn(self, price: float, total: float) -> list[Event]:
        """Take in one period's price and total sales."""
        self._points.append((price, total))
        slope, evidence = _fit_steps(np.array(self._points))
        needed = _EVIDENCE_TO_KEEP if self.slope else _EVIDENCE_TO_ADOPT
        self.slope = slope if evidence > needed else 0.0
        self.max_price = price + self.slope * total if self.slope else None
        return []


def _fit_steps(points: np.ndarray) -> tuple[float, float]:
    """The slope, and its log likelihood ratio against none, with Laplace errors."""
    steps = np.diff(points, axis=0)
    steps[np.abs(steps) <= ROUNDING * np.abs(points[1:])] = 0.0
    falls, rises = -steps[steps[:, 1] != 0, 0], steps[steps[:, 1] != 0, 1]
    if len(rises) < _FEWEST_STEPS:
        return 0.0, 0.0
    slopes = falls / rises
    order = np.argsort(slopes)
    weights = np.cumsum(np.abs(rises[order]))
    slope = float(slopes[order[np.searchsorted(weights, weights[-1] * (0.5 - ROUNDING))]])
    if slope <= 0:
        return 0.0, 0.0
    left = np.abs(falls - slope * rises).sum() / np.abs(falls).sum()
    return slope, float(-len(rises) * np.log(max(left, ROUNDING)))
