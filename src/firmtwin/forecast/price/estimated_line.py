"""A feed's demand line, where the data show a falling one."""

import math

import numpy as np

from firmtwin.core.estimates import Event
from firmtwin.forecast import ChangeDetector, Mixer
from firmtwin.forecast.noise import ROUNDING, difference

_WINDOW = 60
_EVIDENCE_TO_ADOPT = 8.0
_EVIDENCE_TO_KEEP = 4.0
_SIGN_TEST_Z = 2.3
_LEVEL_RATES = np.array([1.0, 0.5, 0.2, 0.05])

_NO_LINE = "The data show no falling demand line, so the firm takes the price as given."


class EstimatedLine:
    """price = max_price - slope x total sales. Without evidence of one, the slope is 0.

    The slope is fitted to steps from one period to the next, so that a wandering maximum price
    does not pass for a slope, and by least absolute error, so that its jumps do not bend it.
    """

    def __init__(self) -> None:
        self.slope = 0.0
        self.max_price: float | None = None
        self._last: tuple[float, float] | None = None
        self._steps = np.zeros((0, 2))  # (fall of the price, rise of sales), where sales moved
        self._averages = np.zeros((len(_LEVEL_RATES), 2))  # of (price, total sales)
        self._count = 0
        self._mixer = Mixer(np.ones(len(_LEVEL_RATES)))
        self._explained = 0.0
        self._changes = ChangeDetector()

    @property
    def note(self) -> str:
        """What the firm assumes, for the user."""
        if not self.slope:
            return _NO_LINE
        return (
            f"In the data the price falls by {self.slope:.3g} for each unit more that is sold; "
            "the firm assumes that its own sales have that effect."
        )

    def learn(self, price: float, total: float | None) -> list[Event]:
        """Take in a period's price and total sales."""
        if total is not None:
            if self._last is not None and difference(total, self._last[1]):
                self._explained -= self.slope * (total - self._last[1])
                self._refit(difference(self._last[0], price), total - self._last[1])
            self._last = (price, total)
            self._follow_max_price(price, total)
        elif self.slope:
            return []
        # Unlike the maximum price, this series does not jump when the slope is refitted.
        change = self._changes.learn(price - self._explained)
        if change is None:
            return []
        size = change.after - change.before
        message = f"The price {'rose' if size > 0 else 'fell'} by about {abs(size):.3g}"
        cause = ", beyond what sales explain," if self.slope else ""
        return [Event(kind="price", message=f"{message}{cause} and has not come back.")]

    def _refit(self, fall: float, rise: float) -> None:
        self._steps = np.vstack([self._steps[1 - _WINDOW :], (fall, rise)])
        falls, rises = self._steps.T
        # One large step can carry the fit, so a new line must also pass a sign test.
        signs = np.sign(falls) * np.sign(rises)
        if self.slope or signs.sum() > _SIGN_TEST_Z * math.sqrt(np.abs(signs).sum()):
            slope, evidence = _least_absolute_slope(falls, rises)
            needed = _EVIDENCE_TO_KEEP if self.slope else _EVIDENCE_TO_ADOPT
            self.slope = slope if evidence > needed else 0.0

    def _follow_max_price(self, price: float, total: float) -> None:
        """Mix moving averages of price + slope x total, which are linear in the slope."""
        if self.slope:
            self._mixer.learn(self._averages @ (1, self.slope), price + self.slope * total)
        self._count += 1
        rates = np.maximum(_LEVEL_RATES, 1 / self._count)[:, None]
        self._averages += rates * ((price, total) - self._averages)
        self.max_price = self._mixer.mix(self._averages @ (1, self.slope)) if self.slope else None


def _least_absolute_slope(falls: np.ndarray, rises: np.ndarray) -> tuple[float, float]:
    """The slope, and its log likelihood ratio against no slope, with Laplace errors."""
    slopes = falls / rises
    order = np.argsort(slopes)
    weights = np.cumsum(np.abs(rises[order]))
    slope = float(slopes[order[np.searchsorted(weights, weights[-1] * (0.5 - ROUNDING))]])
    if slope <= 0:
        return 0.0, 0.0
    unexplained = np.abs(falls - slope * rises).sum() / np.abs(falls).sum()
    return slope, -len(rises) * math.log(max(unexplained, ROUNDING))
