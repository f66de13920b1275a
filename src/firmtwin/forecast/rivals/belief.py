"""The posterior over the rivals' reaction function."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from firmtwin.forecast.rivals.hypotheses import (
    MEMORY_ROUNDS,
    TERMS,
    TREND_DAMPING,
    Array,
    ReactionFamily,
)

SHIFT_CHANCE = 0.01
SHIFT_SIZE = 0.15
"""Rivals change course on their own about once in 100 rounds, by this share of the room."""
_NEW_RULE_CHANCE = 0.002
"""Taking up another rule altogether is rarer."""
_OUTLIER_CHANCE = 0.01
"""One round's slip, of the same size as a change of course."""

_LEAST_BRANCH = 1e-3
"""A less likely explanation of a round is merged into the plain one, to keep the bank small."""
_LEAST_WEIGHT = 1e-9
_MOST_HYPOTHESES = 14_000
"""Room for the whole family, so that a fresh start loses no member."""


class Bank(NamedTuple):
    """Kalman filters, one a row: a member of the family, its weight, and its coefficients."""

    member: NDArray[np.intp]
    weight: Array
    mean: Array
    covariance: Array

    def take(self, rows: NDArray[np.intp] | NDArray[np.bool_]) -> "Bank":
        return Bank(self.member[rows], self.weight[rows], self.mean[rows], self.covariance[rows])


class ReactionBelief:
    """Bayesian model averaging over reaction functions, with change points.

    Each hypothesis of the family is linear in its coefficients, R = x'b + noise, so a Kalman filter
    follows it exactly, and its weight is multiplied by the density that it gave the round. A
    surprise has four explanations, each a branch: the curve, a slip, a change of the level, or a
    new rule. This is the multi-process model of Harrison and Stevens (1976), Bayesian forecasting,
    with the unlikeliest branches pruned. Rivals that happened to move during an experiment thus
    stay a live explanation until the firm has gone back and looked.

    >>> belief = ReactionBelief(ReactionFamily(room=90, usual=30, rivals=1, whole=True))
    >>> rival = 30
    >>> for own in [30, 30, 40, 40, 20, 20, 36, 36, 26, 26]:
    ...     belief.learn(own, rival)
    ...     rival = own  # The rival copies.
    >>> round(float(np.interp(33, belief.family.knots, belief.expected_supply())))
    33
    """

    def __init__(self, family: ReactionFamily) -> None:
        self.family = family
        self.bank = self._prior_bank(1.0)
        self.past: Array = np.full(MEMORY_ROUNDS, np.nan)
        """The firm's own sales, the latest first."""
        self._wars = family.wars_after(None, 0.0)

    def learn(self, own_sales: float, rivals_supply: float | None) -> None:
        """Take in a round. The supply is None where the rivals' sales did not show it."""
        if rivals_supply is not None:
            self._update(rivals_supply)
        self.past = np.concatenate([[own_sales], self.past[:-1]])
        self._wars = self.family.wars_after(self._wars, own_sales)

    def curves(self, bank: Bank) -> tuple[Array, Array]:
        """The bases (row, knot, term) and the mean curves (row, knot) of some hypotheses."""
        bases = self.family.bases[self.family.shape[bank.member]]
        return bases, np.einsum("hkt,ht->hk", bases, bank.mean)

    def expected_supply(self) -> Array:
        """(knot,): where the rivals' supply would settle if the firm kept to each quantity."""
        family, bank = self.family, self.bank
        by_shape = np.zeros((len(family.bases), TERMS))
        np.add.at(by_shape, family.shape[bank.member], bank.weight[:, None] * bank.mean)
        supply: Array = np.einsum("skt,st->k", family.bases, by_shape)
        return supply

    def chance_of_more_to_come(self) -> float:
        """The chance that the rivals have yet to finish answering the firm's latest quantity."""
        family, bank = self.family, self.bank
        latest = self.past[0]
        settled = family.regressors(np.full(MEMORY_ROUNDS, latest), family.wars_after(None, latest))
        gaps = settled - family.regressors(self.past, self._wars)
        gap = gaps[family.memory[bank.member], family.shape[bank.member]]
        squared = np.einsum("hi,hi->h", gap, bank.mean) ** 2
        squared += np.einsum("hi,hij,hj->h", gap, bank.covariance, gap)
        return float(bank.weight @ (squared > 4 * family.noise_variance[bank.member]))

    def _prior_bank(self, weight: float) -> Bank:
        family = self.family
        member = np.flatnonzero(family.prior)
        covariance = np.broadcast_to(np.eye(TERMS), (len(member), TERMS, TERMS)).copy()
        covariance[:, -1, -1] = (
            family.trend_variance[member] / family.room**2 / (1 - TREND_DAMPING**2)
        )
        return Bank(member, weight * family.prior[member], family.means[member], covariance)

    def _let_a_round_pass(self) -> None:
        """level += trend, and both take a random step. They are in units of the room."""
        family, (member, _, mean, covariance) = self.family, self.bank
        for terms in (mean, covariance, np.swapaxes(covariance, 1, 2)):
            terms[:, 0] += terms[:, -1]
            terms[:, -1] *= TREND_DAMPING
        covariance[:, 0, 0] += family.drift_variance[member] / family.room**2
        covariance[:, -1, -1] += family.trend_variance[member] / family.room**2

    def _update(self, supply: float) -> None:
        family, bank = self.family, self.bank
        regressors = family.regressors(self.past, self._wars)

        def updated(bank: Bank) -> tuple[Bank, Array, Array]:
            """The Kalman step, with the variance and the error of each forecast."""
            x = regressors[family.memory[bank.member], family.shape[bank.member]]
            gain = np.einsum("hij,hj->hi", bank.covariance, x)
            variance = np.einsum("hi,hi->h", x, gain) + family.noise_variance[bank.member]
            error = supply - np.einsum("hi,hi->h", x, bank.mean)
            step = gain / variance[:, None]
            covariance = np.einsum("hi,hj->hij", -step, gain)
            covariance += bank.covariance
            weight = bank.weight * _density(error, variance)
            mean = bank.mean + step * error[:, None]
            return Bank(bank.member, weight, mean, covariance), variance, error

        self._let_a_round_pass()
        plain, variance, error = updated(bank)
        surprised = bank.weight * _density(error, variance + (SHIFT_SIZE * family.room) ** 2)
        least = _LEAST_BRANCH * np.maximum(plain.weight, _LEAST_BRANCH * plain.weight.sum())
        branches = SHIFT_CHANCE * surprised > least
        slipped = bank.take(branches)._replace(weight=_OUTLIER_CHANCE * surprised[branches])
        shifted = bank.take(branches)._replace(weight=SHIFT_CHANCE * bank.weight[branches])
        shifted.covariance[:, 0, 0] += SHIFT_SIZE**2
        banks = [plain, slipped, updated(shifted)[0]]

        # Under a new rule the supply could be anything: its density is about 1 / room.
        evidence = sum(float(each.weight.sum()) for each in banks)
        if _NEW_RULE_CHANCE / family.room > _LEAST_BRANCH * evidence:
            fresh, *_ = updated(self._prior_bank(_NEW_RULE_CHANCE))
            # Far outside even the prior's range, every density is 0.
            banks.append(fresh._replace(weight=fresh.weight + 1e-300))
        self.bank = _pruned(Bank(*map(np.concatenate, zip(*banks, strict=True))))


def _density(error: Array, variance: Array) -> Array:
    return np.exp(-0.5 * error**2 / variance) / np.sqrt(2 * np.pi * variance)


def _pruned(bank: Bank) -> Bank:
    rows = np.flatnonzero(bank.weight > _LEAST_WEIGHT * bank.weight.sum())
    if len(rows) > _MOST_HYPOTHESES:
        rows = rows[np.argsort(-bank.weight[rows], kind="stable")[:_MOST_HYPOTHESES]]
    kept = bank.take(rows)
    return kept._replace(weight=kept.weight / kept.weight.sum())
