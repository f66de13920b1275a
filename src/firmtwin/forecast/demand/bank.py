"""A bank of Kalman filters for one set of seasons and regressors."""

from collections.abc import Iterator
from functools import lru_cache
from itertools import product

import numpy as np

from firmtwin.forecast.demand import kalman
from firmtwin.forecast.demand.distribution import FIRST_ERRORS, count_errors
from firmtwin.forecast.demand.kalman import Array, Indices
from firmtwin.forecast.demand.priors import LOG, Dynamics, Pattern, Prior

_DIFFUSE = 1e4
"""The prior variance of the level: wide enough for the first sales to settle it."""
_SLOPE_VARIANCE = 300.0
"""With errors of 10%, the prior of an elasticity has a deviation of 1.7."""
_MEMORY_PERIODS = 65
"""How long a member's loss is remembered, as fitted with the priors."""
_LOG_IF_NOISY = -2.0
"""Near zero a log's mean is unreliable, so noisy series lean to the plain scale."""
_SMOOTH_WIDTH = 0.12
"""The smooth half of a season is alike over this share of a cycle: six weeks of a year."""


Tested = tuple[float, float, float]
"""A forecast's mean and deviation, and the surprise of the demand that came."""


class Bank:
    """A member for each combination of the prior's dynamics, scales and seasonal patterns."""

    def __init__(
        self, prior: Prior, slots: tuple[int, ...], first_cycle: int, regressors: int, unit: float
    ) -> None:
        """Demand is given in units of about its mean. `unit` is one whole unit, or else 0."""
        members, layout, state = _members(prior, slots, regressors)
        self._totals = totals = np.zeros(kalman.TOTALS)
        # The loss must remember a long season's last peak when the next one comes.
        memory = 1 - 1 / max((_MEMORY_PERIODS, *(3 * count for count in slots)))
        totals[kalman.UNIT :] = unit, prior.first_noise, first_cycle, memory
        self._arrays = members.copy(), layout, state.copy(), totals
        views = 2 if regressors else 1
        self._errors = np.tile(FIRST_ERRORS, (views, 1))
        self._gain, self._forecasts = np.zeros(layout[:, kalman.SIZE].max()), np.zeros((views, 2))

    @property
    def usual(self) -> float:
        return float(self._totals[kalman.USUAL])

    def learn(self, row: list[float]) -> Tested | None:
        """Take in a period's row. None if it is the first, or its demand is unobserved."""
        demand, totals = row[kalman.DEMAND], self._totals
        is_tested = demand >= 0 and totals[kalman.SEEN] > 0
        kalman.update(*self._arrays, np.array(row), self._gain, self._forecasts)
        if not is_tested:
            return None
        unit = totals[kalman.UNIT]
        surprise = count_errors(self._errors, self._forecasts, demand, row[kalman.SOLD_OUT], unit)
        mean, sd = self._forecasts[-1].tolist()
        return mean, sd, surprise

    def predict(self, rows: list[list[float]], price: int) -> tuple[Array, Array]:
        """The prediction for the coming rows, and the histogram of errors that goes with each.

        `price` is the place of the firm's own price among the regressors, or -1.
        """
        prediction = np.zeros((4, len(rows)))
        kalman.predict(*self._arrays, np.array(rows), price, np.zeros(len(rows[0])), prediction)
        return prediction, self._errors.take([int(row[kalman.VIEW]) for row in rows], axis=0)


@lru_cache(maxsize=64)
def _members(prior: Prior, slots: tuple[int, ...], regressors: int) -> tuple[Array, Indices, Array]:
    """The arrays `members`, `layout` and `state` that kalman.py describes."""
    members: list[Array] = []
    layout, states, start = [], [], 0
    for moves, power, pattern, sizes in _combinations(prior, slots):
        # The log members do the regression. The others guard against regressors that mislead.
        width = regressors if power == LOG else 0
        covariance = _covariance(moves, width, pattern, sizes)
        size = len(covariance)
        member = np.zeros(kalman.COLUMNS)
        member[: kalman.NOISE] = (
            *(power, moves.level_step, moves.trend_step, moves.damping, moves.transient_step),
            *(
                moves.persistence,
                moves.error * pattern.step,
                moves.hazard,
                moves.shift,
                np.log(moves.weight * pattern.weight),
            ),
            moves.if_noisy + pattern.if_noisy + _LOG_IF_NOISY * (power == LOG and not width),
        )
        # Until the first sales have been weighed, the first member stands for all.
        member[kalman.WEIGHT :] = not members
        members.append(member)
        layout.append((start, size, width, *(*sizes, 0, 0)[:2], width + len(sizes)))
        states += [np.zeros(size), covariance[np.tri(size, dtype=bool)]]
        start += size * (size + 3) // 2
    return np.array(members), np.array(layout), np.concatenate(states)


def _combinations(
    prior: Prior, slots: tuple[int, ...]
) -> Iterator[tuple[Dynamics, float, Pattern, tuple[int, ...]]]:
    for moves, power in product(prior.dynamics, prior.powers):
        yield moves, power, Pattern(0.0, 0.0), ()
        for pattern, count in product(moves.patterns, range(len(slots))):
            yield moves, power, pattern, slots[: count + 1]


def _covariance(
    moves: Dynamics, regressors: int, pattern: Pattern, slots: tuple[int, ...]
) -> Array:
    """A member's covariance before any sales."""
    # A jump has about ten times the variance of the noise.
    steps = moves.transient_step + 10 * moves.hazard if moves.persistence else 0.0
    transient = steps / (1 - moves.persistence**2)
    slopes = [_SLOPE_VARIANCE * moves.error] * regressors
    covariance = np.diag([_DIFFUSE, moves.first_trend, transient, *slopes, *[0.0] * sum(slots)])
    start = 3 + regressors
    for count in slots:
        block = slice(start, start := start + count)
        covariance[block, block] = moves.error * pattern.variance * _season_correlation(count)
    return covariance


@lru_cache(maxsize=8)
def _season_correlation(slots: int) -> Array:
    """Slots that sum to zero. Half of the pattern is smooth, so neighbours teach each other."""
    gaps = np.sin(np.pi * (np.arange(slots) - np.arange(slots)[:, None]) / slots) / np.pi
    mixed = (np.exp(-((gaps / _SMOOTH_WIDTH) ** 2) / 2) + np.eye(slots)) / 2
    # Every row has the same mean, so taking it off makes each sum to zero.
    return np.asarray(mixed - mixed.mean())
