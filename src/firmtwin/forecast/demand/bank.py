"""Builds the arrays that the compiled filters work on."""

from functools import lru_cache
from itertools import product

import numpy as np

from firmtwin.forecast.demand import kalman, priors
from firmtwin.forecast.demand.kalman import Array, Indices
from firmtwin.forecast.demand.priors import LOG, K, Pattern, Prior

_DIFFUSE = 1e4
"""The prior variance of the level: wide enough for the first sales to settle it."""


class Bank:
    """A member for each combination of the prior's dynamics, scales and seasonal patterns."""

    def __init__(self, prior: Prior, slots: tuple[int, ...], regressors: int, unit: float) -> None:
        """`unit` is the size of one whole unit on the bank's scale, or 0 for any amount."""
        members, layout, state = _members(prior, slots, regressors)
        self.totals = np.zeros(7)
        self.totals[[kalman.UNIT, kalman.FIRST_NOISE]] = unit, prior.first_noise
        self.errors = np.tile(_error_prior(), (2 if regressors else 1, 1))
        self.arrays = (
            members.copy(),
            layout,
            state.copy(),
            self.totals,
            self.errors,
            np.array(priors.T),
        )


@lru_cache(maxsize=1)
def _error_prior() -> Array:
    z = (kalman.EDGES[1:] + kalman.EDGES[:-1]) / 2 / K["errsd"]
    shares = np.diff(kalman.EDGES) * (1 + z**2 / K["errdf"]) ** (-(K["errdf"] + 1) / 2)
    return np.asarray(K["errw"] * shares / shares.sum())


def _season_covariance(slots: int) -> Array:
    """Slots that sum to zero. Part of the pattern is smooth, so neighbours teach each other."""
    gaps = np.abs(np.arange(slots) - np.arange(slots)[:, None])
    smooth = np.exp(-0.5 * (np.sin(np.pi * gaps / slots) / (np.pi * K["width"])) ** 2)
    centring = np.eye(slots) - 1 / slots
    return np.asarray(
        centring @ (K["smooth"] * smooth + (1 - K["smooth"]) * np.eye(slots)) @ centring
    )


@lru_cache(maxsize=32)
def _members(prior: Prior, slots: tuple[int, ...], regressors: int) -> tuple[Array, Indices, Array]:
    seasons: list[tuple[Pattern, tuple[int, ...]]] = [(Pattern(0.0, 0.0), ())]
    seasons += [(pattern, slots[: k + 1]) for k in range(len(slots)) for pattern in prior.patterns]
    scales = [(power, 0) for power in prior.powers]
    if regressors:
        scales += [(LOG, regressors)]
    members, layout, states, start = [], [], [], 0
    for moves, (power, width), (pattern, sizes) in product(prior.dynamics, scales, seasons):
        # A member whose level moves much has little noise, so the same season is more of it.
        relative = 1 + moves.level_step + moves.transient_step
        transient = (
            (moves.transient_step + 10 * moves.hazard)
            / (1 - moves.persistence**2)
            * (moves.persistence > 0)
        )
        size = 3 + width + sum(sizes)
        covariance = np.zeros((size, size))
        diagonal = [_DIFFUSE, moves.first_trend, transient, *[K["reg"] * relative] * width]
        covariance[: 3 + width, : 3 + width] = np.diag(diagonal)
        at = 3 + width
        for count in sizes:
            block = slice(at, at := at + count)
            covariance[block, block] = relative * pattern.variance * _season_covariance(count)
        weight = moves.weight * pattern.weight * (K["regw"] if width else 1.0)
        member = np.zeros(kalman.COLUMNS)
        member[: kalman.NOISE] = (
            *(power, moves.level_step, moves.trend_step, moves.damping, moves.transient_step),
            *(moves.persistence, relative * pattern.step, moves.hazard, np.log(weight)),
        )
        members.append(member)
        layout.append((start, size, width, *sizes, 0, 0)[:5])
        states += [np.zeros(size), covariance[np.tril_indices(size)]]
        start += size * (size + 3) // 2
    return np.array(members), np.array(layout), np.concatenate(states)
