"""Draws futures from a simulated firm's joint belief."""

import numpy as np
from numpy.typing import NDArray

from firmtwin.firm.adaptive import regimes
from firmtwin.firm.adaptive.demand import JUMP_PULL, DemandBelief
from firmtwin.firm.adaptive.discrete import Array
from firmtwin.firm.adaptive.futures import Chances, followed
from firmtwin.firm.adaptive.joint import JointBelief


def draw_chances(joint: JointBelief, rng: np.random.Generator, count: int, horizon: int) -> Chances:
    """Each future has its own regime, shrinkage rate and stock, drawn together."""
    weights = joint.demand.weights[:, None, None] * joint.table
    drawn = rng.choice(weights.size, count, p=weights.ravel() / weights.sum())
    regime, rate, point = np.unravel_index(drawn, weights.shape)
    demand = _demand_paths(joint.demand, regime, rng, horizon)
    luck, looks = rng.random((2, count, horizon))

    def close(round: int, left: Array) -> Array:
        return joint.shrinkage.draw(np.minimum(left, joint.capacity), rate, luck[:, round])

    expected = followed(demand, joint.demand.median())
    return Chances(demand, expected, joint.stocks[rate, point], close, looks)


def _demand_paths(
    belief: DemandBelief, regime: NDArray[np.intp], rng: np.random.Generator, horizon: int
) -> Array:
    """The filter's own model, run forward."""
    level, trend, level_variance, covariance, trend_variance = np.array(belief.state)[:, regime]
    first, second = rng.standard_normal((2, len(regime)))
    deviation = np.sqrt(level_variance) + 1e-9 * belief.scale
    shared = covariance / deviation
    level = level + deviation * first
    trend = trend + shared * first + np.sqrt(np.maximum(trend_variance - shared**2, 0)) * second
    ladder = belief.habits.transition().cumsum(axis=1)[:, :-1]
    roots = np.empty((len(regime), horizon))
    for round in range(horizon):
        noise, step, turn = rng.standard_normal((3, len(regime)))
        roots[:, round] = level + belief.noise[regime] * noise
        regime = (ladder[regime] < rng.random((len(regime), 1))).sum(axis=1)
        size, jumping = belief.noise_sizes()[regime], regimes.JUMPING[regime]
        trend = regimes.TREND_KEPT[regime] * trend
        level += trend + jumping * JUMP_PULL * (belief.usual - level)
        level += (regimes.LEVEL_STEP[regime] * size + jumping * belief.jump_size) * step
        trend += regimes.TREND_STEP[regime] * size * turn
    return np.round(np.maximum(roots, 0) ** 2)
