"""A bank of Kalman filters for one set of seasons and regressors."""

from collections.abc import Sequence
from functools import lru_cache
from itertools import product

import numpy as np

from firmtwin.forecast.demand import kalman, priors
from firmtwin.forecast.demand.distribution import DemandForecast, count_errors, first_errors
from firmtwin.forecast.demand.kalman import Array, Indices
from firmtwin.forecast.demand.priors import LOG, Dynamics, K, Pattern, Prior

_DIFFUSE = 1e4
"""The prior variance of the level: wide enough for the first sales to settle it."""


class Bank:
    """A member for each combination of the prior's dynamics, scales and seasonal patterns."""

    def __init__(
        self, prior: Prior, slots: tuple[int, ...], first_cycle: int, regressors: int, unit: float
    ) -> None:
        """Demand is given in units of about its mean. `unit` is one whole unit, or else 0."""
        members, layout, state = _members(prior, slots, regressors)
        self._totals = totals = np.zeros(kalman.TOTALS)
        # The loss must remember a long season's last peak when the next one comes.
        memory = 1 - 1 / max((K["memory"], *(K["cycles"] * count for count in slots)))
        totals[kalman.UNIT :] = unit, prior.first_noise, first_cycle, memory
        self._arrays = members.copy(), layout, state.copy(), totals, np.array(priors.T)
        views = 2 if regressors else 1
        self._errors = np.tile(first_errors(K["errw"], K["errsd"], K["errdf"]), (views, 1))
        self._gain, self._forecasts = np.zeros(layout[:, kalman.SIZE].max()), np.zeros((views, 2))

    @property
    def usual(self) -> float:
        return float(self._totals[kalman.USUAL])

    def learn(self, row: list[float]) -> tuple[float, float, float] | None:
        """Returns the forecast's mean, its deviation and the surprise, if the row tested one."""
        demand, totals = row[kalman.DEMAND], self._totals
        is_tested = demand >= 0 and totals[kalman.SEEN] > 0
        kalman.update(*self._arrays, np.array(row), self._gain, self._forecasts)
        if not is_tested:
            return None
        unit = totals[kalman.UNIT]
        surprise = count_errors(self._errors, self._forecasts, demand, row[kalman.SOLD_OUT], unit)
        mean, sd = self._forecasts[-1].tolist()
        return mean, sd, surprise

    def forecast(self, rows: list[list[float]], scales: Sequence[float]) -> DemandForecast:
        """Demand for the coming rows, each times its scale."""
        prediction = np.zeros((4, len(rows)))
        kalman.predict(*self._arrays, np.array(rows), prediction)
        prediction[: kalman.RESPONSE] *= scales
        errors = self._errors.take([int(row[kalman.VIEW]) for row in rows], axis=0)
        return DemandForecast(prediction, errors, bool(self._totals[kalman.UNIT]))


@lru_cache(maxsize=32)
def _members(prior: Prior, slots: tuple[int, ...], regressors: int) -> tuple[Array, Indices, Array]:
    """The arrays `members`, `layout` and `state` that kalman.py describes."""
    seasons: list[tuple[Pattern, tuple[int, ...]]] = [(Pattern(0.0, 0.0), ())]
    seasons += [(pattern, slots[: k + 1]) for k in range(len(slots)) for pattern in prior.patterns]
    scales = [(power, 0) for power in prior.powers] + [(LOG, regressors)] * bool(regressors)
    members, layout, states, start = [], [], [], 0
    for moves, (power, width), (pattern, sizes) in product(prior.dynamics, scales, seasons):
        covariance = _covariance(moves, width, pattern, sizes)
        size = len(covariance)
        weight = moves.weight * pattern.weight * (K["regw"] if width else 1.0) * (K["logw"] if power == LOG else 1)
        member = np.zeros(kalman.COLUMNS)
        member[: kalman.NOISE] = (
            *(power, moves.level_step, moves.trend_step, moves.damping, moves.transient_step),
            *(moves.persistence, moves.error * pattern.step, moves.hazard, np.log(weight)),
            moves.if_noisy + pattern.if_noisy + K["lognoisy"] * (power == LOG and not width),
        )
        member[kalman.WEIGHT :] = not members
        members.append(member)
        layout.append((start, size, width, *(*sizes, 0, 0)[:2], width + len(sizes)))
        states += [np.zeros(size), covariance[np.tri(size, dtype=bool)]]
        start += size * (size + 3) // 2
    return np.array(members), np.array(layout), np.concatenate(states)


def _covariance(moves: Dynamics, regressors: int, pattern: Pattern, slots: tuple[int, ...]) -> Array:
    """A member's covariance before any sales."""
    # A jump has about ten times the variance of the noise.
    steps = moves.transient_step + 10 * moves.hazard if moves.persistence else 0.0
    transient = steps / (1 - moves.persistence**2)
    slopes = [K["reg"] * moves.error] * regressors
    covariance = np.diag([_DIFFUSE, moves.first_trend, transient, *slopes, *[0.0] * sum(slots)])
    start = 3 + regressors
    for count in slots:
        block = slice(start, start := start + count)
        covariance[block, block] = moves.error * pattern.variance * _season_correlation(count)
    return covariance


@lru_cache(maxsize=8)
def _season_correlation(slots: int) -> Array:
    """Slots that sum to zero. Part of the pattern is smooth, so neighbours teach each other."""
    gaps = np.sin(np.pi * (np.arange(slots) - np.arange(slots)[:, None]) / slots) / np.pi
    mixed = K["smooth"] * np.exp(-((gaps / K["width"]) ** 2) / 2) + (1 - K["smooth"]) * np.eye(slots)
    # Every row has the same mean, so taking it off makes each sum to zero.
    return np.asarray(mixed - mixed.mean())
