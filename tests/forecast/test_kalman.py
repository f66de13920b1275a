"""The compiled filters against the textbook's dense matrices, and against brute force."""

import numpy as np
import pytest
from numba import njit
from scipy.special import ndtr

from firmtwin.forecast.demand import kalman
from firmtwin.forecast.demand.bank import Bank, _covariance
from firmtwin.forecast.demand.priors import LOG, Dynamics, Pattern, Prior

PATTERN = Pattern(3.0, 0.05)
MOVES = Dynamics(0.2, 0.03, 0.9, 0.1, 0.5, 0.6, patterns=(PATTERN,))


@njit
def match_moments(*arguments):
    """The step has no entrance from Python."""
    return kalman._match_moments(*arguments)


def moments_of(bank, member):
    _, layout, state, _ = bank._arrays
    start, size = layout[member, :2]
    covariance = np.zeros((size, size))
    covariance[np.tril_indices(size)] = state[start + size : start + size * (size + 3) // 2]
    return state[start : start + size].copy(), covariance + np.tril(covariance, -1).T


def test_a_member_with_every_part_is_the_textbooks_filter():
    slots, rng = (4, 3), np.random.default_rng(0)
    bank = Bank(Prior((MOVES,), (LOG,), 0.25), slots, 0, 2, 0.0)
    covariance = _covariance(MOVES, 2, PATTERN, slots)
    mean, move = np.zeros(12), np.eye(12)
    move[0, 1], move[1, 1], move[2, 2] = 1, 0.9, 0.6
    for t in range(30):
        x, demand = rng.normal(0, 0.1, 2), np.nan if t == 9 else 1 + 0.2 * (-0.9) ** t
        bank.learn([demand, 0.0, 0.0, 0.0, 1.0, t % 4, t // 4 % 3, *x, 0.0, 0.0])
        seen, steps = np.log(demand + kalman.OFFSET), np.zeros(12)
        mean[0], steps[:3] = mean[0] if t else seen, (0.2, 0.03, 0.5)
        if t != 9:
            row = np.concatenate([[1, 0, 1], x, np.eye(4)[t % 4], np.eye(3)[t // 4 % 3]])
            gain = covariance @ row / (row @ covariance @ row + 1)
            mean = mean + gain * (seen - row @ mean)
            covariance = covariance - np.outer(gain, row @ covariance)
            steps[5 + t % 4] = MOVES.error * PATTERN.step
        mean, covariance = move @ mean, move @ covariance @ move.T + np.diag(steps)
    for compiled, dense in zip(moments_of(bank, -1), (mean, covariance), strict=True):
        np.testing.assert_allclose(compiled, dense, atol=1e-7)


@pytest.mark.slow
@pytest.mark.parametrize("sold_out", [0.0, 0.4, 1.0])
def test_a_sell_out_with_a_jump_has_the_moments_of_the_exact_posterior(sold_out):
    known, jump, hazard, error = 0.7, 5.0, 0.1, 1.8
    layout, state = np.array([[0, 3, 0, 0, 0, 0]]), np.zeros(9)
    state[3], gain = known, np.array([known, 0, 0])
    match_moments(
        layout, 0, state, gain, error, 1 + known, 1.0, sold_out, jump, 0, (hazard, hazard)
    )
    level = np.linspace(-20, 20, 8001)
    prior = sum(
        chance * np.exp(-(level**2) / (2 * variance)) / np.sqrt(variance)
        for chance, variance in ((1 - hazard, known), (hazard, known + jump))
    )
    exactly, at_least = prior * np.exp(-((error - level) ** 2) / 2), prior * ndtr(level - error)
    posterior = (1 - sold_out) * exactly / exactly.sum() + sold_out * at_least / at_least.sum()
    mean = posterior @ level
    assert (state[0], state[3]) == pytest.approx((mean, posterior @ (level - mean) ** 2))
