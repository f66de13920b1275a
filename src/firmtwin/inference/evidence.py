"""The log-likelihood of one step's observations, and what it says about each factor.

Beliefs travel here as one vector of logs: the factors end to end.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np
from numpy.typing import ArrayLike

from firmtwin.inference import checks, limits
from firmtwin.inference.checks import Array, Indices
from firmtwin.inference.layout import Layout
from firmtwin.inference.model import Model
from firmtwin.inference.tables import spread

Observations = Sequence[ArrayLike | None]
Observed = int | Array | None

_MOST_DENSE_CELLS = 20_000
"""160 kB of matrices: they stay in the cache, and a product costs about one NumPy call."""


class Evidence(Protocol):
    def messages(self, log_beliefs: Array) -> Array:
        """For each state of each factor, the log-likelihood averaged over the other factors."""

    def accuracy(self, log_beliefs: Array) -> float:
        """The log-likelihood averaged over all factors."""


@dataclass(frozen=True, eq=False)
class StateSpace:
    """Where each factor lies in the vector of all states."""

    slices: list[slice]
    starts: Indices
    owner: Indices
    """The factor of each entry."""
    log_uniform: Array
    dense: "_DenseSpace | None"

    def normalise(self, logits: Array) -> Array:
        log_beliefs: Array = logits - np.logaddexp.reduceat(logits, self.starts)[self.owner]
        return log_beliefs


def state_space(layout: Layout) -> StateSpace:
    counts = np.array(layout.state_counts)
    starts = counts.cumsum() - counts
    owner = np.repeat(np.arange(len(counts)), counts)
    slices = [slice(start, start + n) for start, n in zip(starts, counts, strict=True)]
    small = math.prod(layout.state_counts) * len(counts) * len(owner) <= _MOST_DENSE_CELLS
    dense = _DenseSpace(layout, starts, owner) if small else None
    return StateSpace(slices, starts, owner, -np.log(counts)[owner], dense)


def read_observations(model: Model, observations: Observations) -> list[Observed]:
    given = checks.entries("observations", observations, "modality", len(model.outcome_counts))
    for m, (value, outcomes) in enumerate(zip(given, model.outcome_counts, strict=True)):
        if value is None or (type(value) is int and 0 <= value < outcomes):
            continue
        name = f"observations[{m}] (modality {m})"
        if isinstance(value, (list, tuple)) or getattr(value, "ndim", 0) > 0:
            given[m] = checks.distribution(name, value, "outcome", outcomes)
        else:
            given[m] = checks.whole_number(name, value, 0, outcomes - 1)
    return given


def gather(
    layout: Layout, space: StateSpace, observed: list[Observed], floor: float, joint_floor: float
) -> Evidence:
    """Every probability counts as at least `floor`, and `joint_floor` is added to their product."""
    if space.dense:
        joint = np.zeros(space.dense.size)
        for table, value in zip(space.dense.tables, observed, strict=True):
            if value is not None:
                joint += _log_likelihood(table, value, floor)
        if joint_floor:
            joint = np.logaddexp(joint, math.log(joint_floor))
        return _DenseEvidence(space.dense, joint)
    terms: dict[tuple[int, ...], Array] = {}
    for likelihood, value in zip(layout.likelihoods, observed, strict=True):
        if value is not None:
            term = _log_likelihood(likelihood.table, value, floor)
            terms[likelihood.factors] = terms.get(likelihood.factors, 0) + term
    if joint_floor:  # The floor couples all factors, so the joint state is needed after all.
        limits.require_cells("joint_floor", math.prod(layout.state_counts))
        every_factor, joint = tuple(range(len(space.slices))), np.zeros(layout.state_counts)
        for factors, term in terms.items():
            joint += spread(term[None], factors, every_factor)[0]
        terms = {every_factor: np.logaddexp(joint, math.log(joint_floor))}
    return _FactoredEvidence(space.slices, terms)


def _log_likelihood(table: Array, observed: int | Array, floor: float) -> Array:
    if isinstance(observed, int):
        row: Array = np.log(np.maximum(table[observed], floor))
        return row
    return np.tensordot(observed, np.log(np.maximum(table, floor)), axes=1)


class _DenseSpace:
    """For few joint states, where the cost is the number of NumPy calls and not their size."""

    def __init__(self, layout: Layout, starts: Indices, owner: Indices) -> None:
        counts = layout.state_counts
        self.size = math.prod(counts)
        self.tables = layout.analysed(joint_likelihoods)
        entries = np.indices(counts).reshape(len(counts), -1) + starts[:, None]
        own = np.eye(len(owner))[entries]  # (factor, joint state, entry)
        self.everyone = own.sum(axis=0)
        self.others = (self.everyone - own).reshape(-1, len(owner))
        self.own = np.ascontiguousarray(own.transpose(2, 0, 1))


def joint_likelihoods(layout: Layout) -> list[Array]:
    """Per modality, (outcome, joint state)."""
    counts = layout.state_counts
    every_factor = tuple(range(len(counts)))
    return [
        (spread(a.table, a.factors, every_factor) * np.ones(counts)).reshape(len(a.table), -1)
        for a in layout.likelihoods
    ]


class _DenseEvidence:
    def __init__(self, space: _DenseSpace, joint: Array) -> None:
        self._space, self._joint = space, joint
        self._weights = (space.own * joint).reshape(len(space.own), -1)

    def messages(self, log_beliefs: Array) -> Array:
        messages: Array = self._weights.dot(np.exp(self._space.others.dot(log_beliefs)))
        return messages

    def accuracy(self, log_beliefs: Array) -> float:
        return float(self._joint.dot(np.exp(self._space.everyone.dot(log_beliefs))))


@dataclass(frozen=True, eq=False)
class _FactoredEvidence:
    """Never forms the joint state, so the cost follows the size of A."""

    slices: list[slice]
    terms: dict[tuple[int, ...], Array]

    def messages(self, log_beliefs: Array) -> Array:
        beliefs, messages = np.exp(log_beliefs), np.zeros_like(log_beliefs)
        for factors, term in self.terms.items():
            for position in reversed(range(len(factors))):
                message = term
                for earlier in factors[:position]:
                    belief = beliefs[self.slices[earlier]]
                    message = belief @ message.reshape(len(belief), -1)
                own = self.slices[factors[position]]
                messages[own] += message
                term = term @ beliefs[own]
        return messages

    def accuracy(self, log_beliefs: Array) -> float:
        beliefs, total = np.exp(log_beliefs), 0.0
        for factors, term in self.terms.items():
            for factor in reversed(factors):
                term = term @ beliefs[self.slices[factor]]
            total += float(term)
        return total
