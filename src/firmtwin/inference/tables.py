"""One modality's likelihood and one factor's transition, checked, with the structure they hold."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from firmtwin.inference import checks
from firmtwin.inference.checks import Array
from firmtwin.inference.dirichlet import Counts


@dataclass(frozen=True, eq=False)
class Likelihood:
    """p(outcome | states) of one modality."""

    given: Array
    """(outcome, state of each declared factor), as the caller laid it out."""
    declared: tuple[int, ...]
    table: Array
    """(outcome, state of each of `factors`)."""
    factors: tuple[int, ...]
    """The factors that the outcome really depends on, in rising order."""
    counts: Counts | None = None

    @cached_property
    def ambiguity(self) -> Array:
        """The entropy of the outcome in each state."""
        return entropy(self.table)

    @cached_property
    def novelty(self) -> Array:
        """What one outcome in each state would teach about the table."""
        if self.counts is None:
            return np.zeros(self.table.shape[1:])
        return self.counts.novelty().transpose(np.argsort(self.declared))

    def learned(self, counts: Counts) -> "Likelihood":
        """No axis is dropped: a column that looks like its neighbour may be less well known."""
        given = counts.mean()
        table = np.ascontiguousarray(given.transpose(0, *(np.argsort(self.declared) + 1)))
        return Likelihood(given, self.declared, table, tuple(sorted(self.declared)), counts)


@dataclass(frozen=True, eq=False)
class Transition:
    """p(next state | state, action) of one factor."""

    table: Array
    """(next state, state, action)."""
    forgets: bool
    """Whether the next state depends on the action alone."""
    counts: Counts | None = None

    @classmethod
    def learned(cls, counts: Counts) -> "Transition":
        """It never counts as forgetting: its novelty depends on the state that is left."""
        return cls(counts.mean(), forgets=False, counts=counts)

    @cached_property
    def novelty(self) -> Array:
        """(action, state): what taking the action in the state would teach about the table."""
        return self.counts.novelty().T if self.counts else np.zeros(self.table.shape[1:]).T

    @cached_property
    def stacked(self) -> Array:
        """(next state x action, state): one product with it takes every action at once."""
        return self.table.transpose(0, 2, 1).reshape(-1, len(self.table))


def read_likelihood(
    modality: int, value: ArrayLike, declared: tuple[int, ...], state_counts: tuple[int, ...]
) -> Likelihood:
    name = f"A[{modality}] (modality {modality})"
    given = checks.numbers(name, value)
    states = [(f"state of factor {f}", state_counts[f]) for f in declared]
    checks.require_shape(name, given, [("outcome", None), *states])
    column = ", ".join("{}" for _ in declared)
    given = checks.distributions(name, given, f"column [:, {column}]" if declared else "")

    table = given
    factors: list[int] = []
    for factor in declared:
        axis = len(factors) + 1
        if _is_constant(table, axis):
            table = table.take([0], axis).squeeze(axis)
        else:
            factors.append(factor)
    table = np.ascontiguousarray(table.transpose(0, *(np.argsort(factors) + 1)))
    return Likelihood(given, declared, table, tuple(sorted(factors)))


def read_transition(factor: int, value: ArrayLike) -> Transition:
    name = f"B[{factor}] (factor {factor})"
    table = checks.numbers(name, value)
    states = table.shape[0] if table.ndim else None
    checks.require_shape(name, table, [("next state", None), ("state", states), ("action", None)])
    table = checks.distributions(name, table, "action {1}, column {0}")
    return Transition(table, forgets=_is_constant(table, axis=1))


def entropy(probabilities: Array) -> Array:
    """Along axis 0, in nats."""
    logs = np.log(probabilities, out=np.zeros_like(probabilities), where=probabilities > 0)
    return np.asarray(-(probabilities * logs).sum(axis=0))


def spread(table: Array, factors: tuple[int, ...], over: tuple[int, ...]) -> Array:
    """Give the trailing axes of `table`, one per factor, a unit axis for each other in `over`."""
    lead = table.ndim - len(factors)
    lengths = dict(zip(factors, table.shape[lead:], strict=True))
    return table.reshape(*table.shape[:lead], *(lengths.get(f, 1) for f in over))


def joint_of(beliefs: Sequence[Array]) -> Array:
    """Column by column, the product of (state, column) arrays: (joint state, column)."""
    joint = beliefs[0]
    for belief in beliefs[1:]:
        joint = (joint[:, None] * belief).reshape(-1, belief.shape[1])
    return joint


def _is_constant(table: Array, axis: int) -> bool:
    # The tolerance is relative, so that two far tails are not taken for equal.
    first = table.take([0], axis)
    return bool((np.abs(table - first) <= 1e-14 * first).all())


def discrete_gaussian(values: Array, means: Array, sigma: float | Array) -> Array:
    """exp(-(value - mean)^2 / 2 sigma^2), normalised over the values: (value, *means.shape)."""
    exponent = -0.5 * (np.subtract.outer(values, means) / sigma) ** 2
    weights = np.exp(exponent - exponent.max(axis=0))  # A narrow one must not underflow to 0.
    normalised: Array = weights / weights.sum(axis=0)
    return normalised
