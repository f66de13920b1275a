"""What every planner maximises: utility, information gain and novelty, each with its weight."""

import math
from typing import NamedTuple

import numpy as np

from firmtwin.core.errors import InputError
from firmtwin.inference import checks, limits
from firmtwin.inference.actions import GAIN, NOVELTY, UTILITY, ActionPosterior
from firmtwin.inference.checks import Array
from firmtwin.inference.model import Model
from firmtwin.inference.tables import entropy

BLOCK_CELLS = 2**17
"""Planners work through their beliefs in blocks of about this size, which stay in the cache."""


class Objective(NamedTuple):
    model: Model
    horizon: int
    precision: float
    weights: Array
    """Of each part."""
    changes_with_step: bool

    def preferences(self, step: int) -> list[Array]:
        return [c[step] if c.ndim > 1 else c for c in self.model._preferences]

    def score(self, joints: list[Array], step: int) -> Array:
        """(part, belief) of one step. Per modality, `joints` is (state of its factors, belief)."""
        parts = np.zeros((len(self.weights), joints[0].shape[1]))
        likelihoods = self.model._layout.likelihoods
        for a, c, joint in zip(likelihoods, self.preferences(step), joints, strict=True):
            outcomes = a.table.reshape(len(c), -1) @ joint
            parts[UTILITY] += c @ outcomes
            parts[GAIN] += entropy(outcomes) - a.ambiguity.ravel() @ joint
            if a.counts:
                parts[NOVELTY] += a.novelty.ravel() @ joint
        return parts

    def logits(self, parts: Array) -> Array:
        """-precision x expected free energy, in the shape of one part."""
        logits: Array = (self.precision * self.weights).dot(parts.reshape(len(parts), -1))
        return logits.reshape(parts.shape[1:])

    def result(
        self,
        logits: Array,
        parts: Array,
        policy_count: int | None = None,
        policy_probabilities: Array | None = None,
    ) -> ActionPosterior:
        """From (first action,) and (part, first action)."""
        logits, weighted = logits.reshape(self.model.action_counts), parts * self.weights[:, None]
        return ActionPosterior(
            logits, self.precision, weighted.copy, policy_count, policy_probabilities
        )


def read_objective(
    model: Model, horizon: int, precision: float, gain_weight: float, novelty_weight: float
) -> Objective:
    by_step = {m: c for m, c in enumerate(model._preferences) if c.ndim > 1}
    for m, preference in by_step.items():
        if len(preference) < horizon:
            raise InputError(
                f"C[{m}] (modality {m}): axis 0 (step) has length {len(preference)}, "
                f"too short for horizon {horizon}"
            )
    weights = [
        1.0,
        checks.non_negative("information_gain_weight", gain_weight),
        checks.non_negative("novelty_weight", novelty_weight),
    ]
    limits.require_cells("the reasons for every action", 3 * math.prod(model.action_counts))
    used = np.array(weights if model._layout.learns else weights[:NOVELTY])
    return Objective(
        model, horizon, checks.non_negative("precision", precision), used, bool(by_step)
    )


def softmax(logits: Array) -> Array:
    """Along axis 0."""
    weights: Array = np.exp(logits - logits.max(axis=0))
    weights /= weights.sum(axis=0)
    return weights
