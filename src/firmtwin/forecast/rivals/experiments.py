"""What it is worth to try a quantity for a few rounds: the knowledge gradient."""

from typing import NamedTuple

import numpy as np

from firmtwin.forecast.rivals.belief import SHIFT_CHANCE, Bank, ReactionBelief
from firmtwin.forecast.rivals.hypotheses import GRUDGES, Array

TRIAL_ROUNDS = 4
"""A quantity is held this long: a quick rival has answered by then, and a war is still cheap."""
PAYOFF_ROUNDS = 1 / SHIFT_CHANCE
"""Knowledge pays until the rivals next change course."""

_SAMPLE = 48
"""Hypotheses that stand for the whole bank. The work grows with the square of this."""
_NODES, _NODE_WEIGHTS = np.polynomial.hermite_e.hermegauss(4)


class Terms(NamedTuple):
    """The demand line and the unit cost on which profit is reckoned."""

    max_price: float
    slope: float
    unit_cost: float

    @property
    def room(self) -> float:
        """The total sales at which the price falls to the unit cost."""
        return (self.max_price - self.unit_cost) / self.slope

    def profit(self, sales: Array, rivals_supply: Array) -> Array:
        total = sales + np.maximum(rivals_supply, 0)
        return sales * (np.maximum(self.max_price - self.slope * total, 0) - self.unit_cost)


def information_values(belief: ReactionBelief, terms: Terms, allowed: int) -> Array:
    """For each of the first `allowed` knots, what a trial of it adds to later profit.

    value(q) = rounds x (E[max profit after seeing the answer to q] - max profit now), less the
    punishment that outlasts the trial. The expectation is by Gauss-Hermite quadrature under each
    hypothesis. Frazier, Powell and Dayanik (2009), The knowledge-gradient policy for correlated
    normal beliefs.
    """
    family, bank = belief.family, _sample(belief.bank)
    knots = family.knots[:allowed]
    bases, means = (part[:, :allowed] for part in belief.curves(bank))
    # (trial, hypothesis, knot)
    covariance = np.swapaxes(bases @ bank.covariance @ np.swapaxes(bases, 1, 2), 0, 1)
    noise = family.noise_variance[bank.member] / (TRIAL_ROUNDS - 1)
    variance = np.maximum(np.einsum("qhq->qh", covariance), 0) + noise

    # (trial, answer): the answers that each hypothesis leads one to expect
    answers = (means.T[:, :, None] + np.sqrt(variance)[:, :, None] * _NODES).reshape(allowed, -1)
    chances = np.outer(bank.weight, _NODE_WEIGHTS / _NODE_WEIGHTS.sum()).ravel()
    # (trial, answer, hypothesis)
    errors = answers[:, :, None] - means.T[:, None, :]
    pulls = errors / variance[:, None, :]
    posterior = np.exp(-0.5 * errors * pulls) * (bank.weight / np.sqrt(variance))[:, None, :]
    posterior /= posterior.sum(axis=2, keepdims=True)
    supply = posterior @ means + (posterior * pulls) @ covariance

    # Both terms use the same quadrature, so that its error cannot pass for a gain.
    now = terms.profit(knots, chances @ supply)
    gain = terms.profit(knots, supply).max(axis=2) @ chances - now.max(axis=1)

    best = int(np.argmax(terms.profit(knots, bank.weight @ means)))
    grudges = bank.weight * np.maximum(GRUDGES[family.memory[bank.member]] - 1, 0)
    lingering = terms.slope * knots[best] * (grudges @ (means - means[:, [best]]))
    values: Array = PAYOFF_ROUNDS * np.maximum(gain, 0) - np.where(
        knots > knots[best], lingering, 0
    )
    return values


def _sample(bank: Bank) -> Bank:
    """A systematic sample that favours unlikely hypotheses, since it is they that need testing."""
    order = np.argsort(bank.member, kind="stable")
    odds = np.sqrt(bank.weight[order])
    # Thousands of negligible hypotheses must not crowd out the few that carry the weight.
    odds = odds / odds.sum() + bank.weight[order]
    marks = (np.arange(_SAMPLE) + 0.5) / _SAMPLE * odds.sum()
    picks, counts = np.unique(np.searchsorted(np.cumsum(odds), marks), return_counts=True)
    sample = bank.take(order[picks])
    weight = counts * sample.weight / odds[picks]
    return sample._replace(weight=weight / weight.sum())
