"""Open-loop planning."""

import math

import numpy as np

from firmtwin.errors import InputError
from firmtwin.inference import checks
from firmtwin.inference.actions import Plan
from firmtwin.inference.checks import Arrays
from firmtwin.inference.model import Model
from firmtwin.inference.tables import entropy


def plan(
    model: Model,
    beliefs: Arrays,
    horizon: int = 1,
    precision: float = 16.0,
    *,
    information_gain_weight: float = 1.0,
) -> Plan:
    """The posterior over first actions, from softmax(-precision x expected free energy)."""
    current = [q[:, None] for q in checks.factor_beliefs("beliefs", beliefs, model.state_counts)]
    horizon = checks.whole_number("horizon", horizon, 1, 100)
    count = math.prod(model.action_counts)
    if count**horizon > 10**6:
        raise InputError(f"{checks.power_in_words(count, horizon)} policies are too many")
    actions = np.unravel_index(np.arange(count), model.action_counts)
    parts = np.zeros((2, 1))
    for step in range(horizon):
        current = [
            np.einsum("tsu,sn->tnu", b[:, :, actions[c]], q).reshape(len(q), -1)
            for b, c, q in zip(model.B, model.controls, current, strict=True)
        ]
        parts = parts.repeat(count, axis=1)
        for likelihood, c in zip(model._layout.likelihoods, model.C, strict=True):
            joint = np.ones((1, parts.shape[1]))
            for f in likelihood.factors:
                joint = (joint[:, None] * current[f]).reshape(-1, parts.shape[1])
            outcomes = likelihood.table.reshape(-1, len(joint)) @ joint
            parts[0] += (c[step] if c.ndim > 1 else c) @ outcomes
            gain = entropy(outcomes) - likelihood.ambiguity.ravel() @ joint
            parts[1] += information_gain_weight * gain
    parts = parts.reshape(2, count, -1)
    logits = precision * parts.sum(axis=0)
    top = logits.max(axis=1)
    weights = np.exp(logits - top[:, None])
    total = weights.sum(axis=1)
    utility, gain = ((parts * weights).sum(axis=2) / total).reshape(2, *model.action_counts)
    mass = total * np.exp(top - top.max())
    return Plan((mass / mass.sum()).reshape(model.action_counts), utility, gain, count**horizon)
