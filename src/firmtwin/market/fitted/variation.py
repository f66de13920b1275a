"""A series as a scenario plays it: a level, a season, and shocks that fade."""

from typing import NamedTuple

import numpy as np

from firmtwin.market.fitted.calendar import choose_calendar
from firmtwin.market.fitted.data import MarketData
from firmtwin.market.fitted.regression import autocorrelation, residuals
from firmtwin.market.scenarios.schema import MAX_NOISE, MAX_PERSISTENCE, Varying

_RECENT = 104
"""The periods that give the level and the noise: two years of weeks, and few enough to be today."""
_DRIFTING = 0.8
"""With more persistence the mean is stale, and the level is that of the last few periods."""
_LAST_FEW = 3
_FLOOR = 0.01
"""Of the mean: the least that a season's factor, or a value whose log is taken, can be."""


class Variation(NamedTuple):
    """A series is `level` times what `varying` describes."""

    level: float
    varying: Varying


def fit_variation(
    series: np.ndarray, data: MarketData, lengths: list[float], *, is_poisson: bool = False
) -> Variation:
    """Decompose a series: ln y = level + season + u, where u[t] = persistence u[t - 1] + noise.

    The season's first factor is that of the period after the feed's last. With `is_poisson` the
    scenario draws counts, whose own scatter is taken out of the noise.
    """
    known = np.isfinite(series)
    values, time = np.maximum(series[known], 0), data.time[known]
    if not values.any():
        return Variation(0.0, Varying())
    has_zeros = not values.all()
    y = values / values.mean() if has_zeros else np.log(values)
    calendar, season = choose_calendar(y, time, lengths), []
    if calendar.harmonics:
        # In steps, so that neither a trend nor a drift bends the season.
        waves = calendar.waves(time)
        weights = np.linalg.lstsq(np.diff(waves, axis=0), np.diff(y) - np.diff(y).mean(), 1e-8)[0]
        if autocorrelation(residuals(y, calendar.columns(time))) < _DRIFTING:
            weights = np.linalg.lstsq(calendar.columns(time), y, 1e-8)[0][-len(weights) :]
        spacing, length = data.panel.spacing, round(calendar.length)
        coming = np.array([spacing.position(label) for label in spacing.following(length)])
        coming = coming[coming < coming[0] + length - 0.5]
        past, future = (calendar.waves(at) @ weights for at in (time, coming))
        past, future = (
            np.maximum(1 + logs - future.mean(), _FLOOR) if has_zeros else np.exp(logs)
            for logs in (past, future)
        )
        season, values = np.clip(future / future.mean(), 1e-6, None), values / past * future.mean()

    values = values[-_RECENT:]
    level = float(values.mean())
    if len(values) <= _LAST_FEW or not level:
        return Variation(level, Varying(season=list(season)))
    if values.all() and not is_poisson:
        shocks = np.log(values) - np.log(values).mean()
        variance = shocks.var()
    else:
        shocks = values / level - 1
        variance = np.log1p(max(shocks.var() - is_poisson / level, 0))
    persistence = min(max(autocorrelation(shocks), 0.0), MAX_PERSISTENCE)
    noise = (variance * (1 - persistence**2)) ** 0.5
    if persistence > _DRIFTING:
        level = float(values[-_LAST_FEW:].mean())
        noise = min(noise, np.diff(shocks).std())
    noise = round(min(float(noise), MAX_NOISE), 6)
    varying = Varying(season=list(season), noise=noise, persistence=persistence if noise else 0.0)
    return Variation(level, varying)
