"""The trend and the season of a whole series, by harmonic regression."""

from typing import NamedTuple

import numpy as np

from firmtwin.market.fitted.regression import residuals

_LENGTHS = {"hour": [24.0], "day": [7.0], "week": [365.25 / 7], "month": [12.0], "quarter": [4.0]}
_NUMBERED = [float(length) for length in range(2, 54)]
"""Periods that are only numbered may have any season, up to a year of weeks."""
_FEWEST_PERIODS = 12
_LEAST_NOISE = 1e-9
"""Of the series' own variation: what is below it is rounding, and no evidence of a season."""


class Calendar(NamedTuple):
    """Which terms a series needs: t, and sin and cos of 2 pi k t / length for k to `harmonics`."""

    trend: bool = False
    length: float = 0.0
    harmonics: int = 0

    def waves(self, time: np.ndarray) -> np.ndarray:
        """The season's columns, the slowest first."""
        turns = np.outer(time % (self.length or 1), np.arange(1, self.harmonics + 1))
        angles = 2 * np.pi * turns / (self.length or 1)
        columns = np.stack([np.cos(angles), np.sin(angles)], axis=2)
        columns = columns.reshape(len(time), 2 * self.harmonics)
        return columns[:, : max(round(self.length) - 1, 0)]  # The last sine is 0 in every period.

    def columns(self, time: np.ndarray) -> np.ndarray:
        """A constant, the trend and the season."""
        trend = [time - time.mean()] if self.trend else []
        return np.column_stack([np.ones(len(time)), *trend, self.waves(time)])

    def names(self) -> list[str]:
        """The terms in words."""
        season = [f"a season of {self.length:.0f} periods"] if self.harmonics else []
        return ["a trend"] * self.trend + season


def season_lengths(unit: str) -> list[float]:
    """The seasons that periods of this unit can have."""
    return _NUMBERED if unit == "period" else _LENGTHS.get(unit, [])


def choose_calendar(
    series: np.ndarray, time: np.ndarray, lengths: list[float], given: np.ndarray | None = None
) -> Calendar:
    """The terms with the least Bayesian information criterion (Schwarz 1978).

    The series' last value is a regressor, so that a slow drift is not taken for a season, and so
    is `given`, such as the price. A season must have come round twice.

    >>> time = np.arange(48.0)
    >>> sales = np.sin(2 * np.pi * time / 12) + np.random.default_rng(0).normal(0, 0.2, 48)
    >>> choose_calendar(sales, time, season_lengths("period")).names()
    ['a season of 12 periods']
    """
    extra = np.empty((len(time), 0)) if given is None else given[:, None]
    known = np.isfinite(series) & np.isfinite(extra).all(axis=1)
    series, time, extra = series[known], time[known], extra[known]
    if len(series) < _FEWEST_PERIODS or not np.ptp(series):
        return Calendar()
    y, time, count = series[1:], time[1:], len(series) - 1
    base = np.column_stack([np.ones(count), series[:-1], extra[1:], extra[:-1]])
    with_trend = np.column_stack([base, time - time.mean()])
    rounding = _LEAST_NOISE * series.var() * count

    def criterion(squares: np.ndarray, terms: np.ndarray | int) -> np.ndarray:
        # The second penalty is the small-sample one of Hurvich and Tsai (1989).
        penalty = terms * np.log(count) + 2 * terms * (terms + 1) / (count - terms - 5)
        return np.asarray(count * np.log(np.maximum(squares, rounding)) + penalty)

    level = np.delete(with_trend, 1, axis=1)
    now, last = residuals(np.column_stack([y, series[:-1]]), level).T
    left = residuals(y, with_trend)
    best, least = Calendar(), criterion(left @ left, 0)
    for length in (length for length in lengths if np.ptp(time) + 2 >= 2 * length):
        full = Calendar(False, length, min(int(length // 2), count // 4))
        waves = residuals(full.waves(time), level)
        # One QR factorisation gives the fit of every number of harmonics.
        basis, sizes = np.linalg.qr(waves)
        basis = basis * (np.abs(sizes.diagonal()) > 1e-6)
        # The last value's weight is fixed first, or it would stand in for the faster harmonics.
        now_left, last_left = (part - basis @ (part @ basis) for part in (now, last))
        left = now - last * np.clip(now_left @ last_left / (last_left @ last_left + rounding), 0, 1)
        explained = np.cumsum((left @ basis) ** 2)
        terms = np.minimum(2 * np.arange(1, full.harmonics + 1), len(explained))
        scores = criterion(left @ left - explained[terms - 1], terms) + 2 * np.log(len(lengths))
        if scores.min() < least:
            best, least = full._replace(harmonics=int(scores.argmin()) + 1), scores.min()
    fits = [residuals(y, np.column_stack([part, best.waves(time)])) for part in (base, with_trend)]
    without, with_ = (criterion(left @ left, terms) for terms, left in enumerate(fits))
    return best._replace(trend=bool(with_ < without))
