"""One modality's likelihood and one factor's transition, checked, with the structure they hold."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from firmtwin.inference import checks
from firmtwin.inference.checks import Array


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

    @cached_property
    def ambiguity(self) -> Array:
        """The entropy of the outcome in each state."""
        return entropy(self.table)


@dataclass(frozen=True, eq=False)
class Transition:
    """p(next state | state, action) of one factor."""

    table: Array
    """(next state, state, action)."""
    forgets: bool
    """Whether the next state depends on the action alone."""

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

    table, factors = given, []
    for factor in declared:
        axis = len(factors) + 1
        if _is_constant(table, axis):
            table = table.take(0, axis)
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


def _is_constant(table: Array, axis: int) -> bool:
    # The tolerance is relative, so that two far tails are not taken for equal.
    first = table.take([0], axis)
    return bool((np.abs(table - first) <= 1e-14 * first).all())
