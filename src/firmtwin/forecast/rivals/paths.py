"""Futures of the rivals' supply, which answer whatever the firm does in them."""

import numpy as np

from firmtwin.forecast.rivals.belief import SHIFT_CHANCE, SHIFT_SIZE, ReactionBelief
from firmtwin.forecast.rivals.hypotheses import TREND_DAMPING, Array


class ReactionPaths:
    """Each future draws one reaction function from the belief. Call `shift`, then `see`, by round.

    The draws do not depend on the firm's sales, so equal generators give two plans equal rivals.
    """

    def __init__(
        self, belief: ReactionBelief, present_supply: float, rng: np.random.Generator, count: int
    ) -> None:
        self._family = belief.family
        self._rng = np.random.default_rng(rng.integers(2**63))
        bank = belief.bank.take(
            self._rng.choice(len(belief.bank.weight), count, p=belief.bank.weight)
        )
        bases, _ = belief.curves(bank)
        variances, axes = np.linalg.eigh(bank.covariance)
        draws = np.sqrt(np.maximum(variances, 0)) * self._rng.standard_normal(variances.shape)
        coefficients = bank.mean + np.einsum("htj,hj->ht", axes, draws)
        self._curves = np.einsum("hkt,ht->hk", bases, coefficients)
        self._trend = belief.family.room * coefficients[:, -1]
        self._member = bank.member
        self._past = np.tile(belief.past, (count, 1))
        self._level = np.full(count, -present_supply, dtype=float)

    def shift(self) -> Array:
        """(future,): the rivals' supply in the coming round, less their present supply."""
        family, member = self._family, self._member
        drift, turn, noise, jump = self._rng.standard_normal((4, len(member)))
        jumps = self._rng.random(len(member)) < SHIFT_CHANCE
        self._level += np.sqrt(family.drift_variance[member]) * drift + self._trend
        self._trend = TREND_DAMPING * self._trend + np.sqrt(family.trend_variance[member]) * turn
        self._level += SHIFT_SIZE * family.room * jump * jumps
        answers = family.answers(family.memory[member], self._curves, self._past)
        shift: Array = self._level + answers + np.sqrt(family.noise_variance[member]) * noise
        return shift

    def see(self, own_sales: Array) -> None:
        """Let the rivals see the firm's sales of the round."""
        self._past = np.column_stack([own_sales, self._past[:, :-1]])
