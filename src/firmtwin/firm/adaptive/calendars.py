"""Sales that follow a calendar: Holt-Winters smoothing for each common length of season."""

from itertools import product

import numpy as np

_LENGTHS, _LEVEL_RATES = map(np.array, zip(*product((4, 7, 12, 24, 52), (0.1, 0.4)), strict=True))
_ROWS = np.arange(len(_LENGTHS))
_SEASON_RATE = 0.25
_TREND_RATE = 0.05
_DAMPING = 0.97


class Calendars:
    """Works on signed square roots, so that a season may grow with the level and hold zeros."""

    PRIORS = (0.15,) * len(_LENGTHS)

    def __init__(self) -> None:
        self._level = self._trend = np.zeros(len(_LENGTHS))
        self._seasons = np.zeros((len(_LENGTHS), _LENGTHS.max()))
        self._visits = np.zeros_like(self._seasons)
        self._round = self._count = 0

    def forecasts(self) -> list[float]:
        roots = self._level + self._seasons[_ROWS, self._round % _LENGTHS]
        return list((roots * np.abs(roots)).tolist())

    def learn(self, sales: float | None) -> None:
        """A round with unknown sales still moves the calendar on."""
        if sales is not None:
            self._correct(float(np.sign(sales) * np.sqrt(abs(sales))))
        self._round += 1
        self._trend = _DAMPING * self._trend
        self._level = self._level + self._trend

    def _correct(self, root: float) -> None:
        place = _ROWS, self._round % _LENGTHS
        if not self._count:
            self._level = self._level + root
        self._count += 1
        self._visits[place] += 1
        error = root - self._level - self._seasons[place]
        # A first visit puts the whole error down to the season.
        level_rates = _LEVEL_RATES * (self._visits[place] > 1)
        season_rates = np.maximum(_SEASON_RATE, 1 / self._visits[place]) * (1 - level_rates)
        self._level = self._level + level_rates * error
        self._trend = self._trend + _TREND_RATE * level_rates * error
        self._seasons[place] += season_rates * error
