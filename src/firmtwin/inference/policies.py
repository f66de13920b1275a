"""Planning over a list of policies that the caller chose."""

import numpy as np
from numpy.typing import ArrayLike

from firmtwin.core.errors import InputError
from firmtwin.inference import checks
from firmtwin.inference.actions import NOVELTY, ActionPosterior
from firmtwin.inference.checks import Array, Indices
from firmtwin.inference.model import Model
from firmtwin.inference.objective import BLOCK_CELLS, Objective, softmax
from firmtwin.inference.tables import joint_of


def read_policies(model: Model, policies: ArrayLike, horizon: int | None) -> Indices:
    given = checks.numbers("policies", policies)
    axes = [("policy", None), ("step", horizon), ("control", len(model.action_counts))]
    checks.require_shape("policies", given, axes)
    wrong = (given < 0) | (given >= model.action_counts) | (given % 1 != 0)
    if wrong.any():
        policy, step, control = np.argwhere(wrong)[0]
        raise InputError(
            f"policies: policy {policy}, step {step} gives control {control} the action "
            f"{given[policy, step, control]:g}; it has 0 to {model.action_counts[control] - 1}"
        )
    return given.astype(np.intp)


def plan_listed(
    objective: Objective, beliefs: list[Array], policies: Indices, prior: ArrayLike | None
) -> ActionPosterior:
    """The reasons for an action that starts no policy of positive prior are NaN."""
    model = objective.model
    log_prior = np.zeros(len(policies))
    if prior is not None:
        with np.errstate(divide="ignore"):
            log_prior = np.log(checks.distribution("policy_prior", prior, "policy", len(policies)))

    widest = max(a.table[0].size + len(a.table) for a in model._layout.likelihoods)
    block = max(1, BLOCK_CELLS // max(widest, *model.state_counts))
    blocks = [policies[start : start + block] for start in range(0, len(policies), block)]
    parts = np.hstack([_follow(objective, beliefs, some) for some in blocks])
    logits = objective.logits(parts) + log_prior

    first = np.ravel_multi_index(tuple(policies[:, 0].T), model.action_counts)
    action_logits = np.full(np.prod(model.action_counts), -np.inf)
    action_parts = np.full((len(parts), len(action_logits)), np.nan)
    for action in np.unique(first[np.isfinite(logits)]):
        starts_so = first == action
        action_logits[action] = np.logaddexp.reduce(logits[starts_so])
        action_parts[:, action] = parts[:, starts_so] @ softmax(logits[starts_so])
    return objective.result(action_logits, action_parts, len(policies), softmax(logits))


def _follow(objective: Objective, start: list[Array], policies: Indices) -> Array:
    """(part, policy), summed over the steps."""
    layout, count = objective.model._layout, len(policies)
    beliefs = [belief[:, None].repeat(count, axis=1) for belief in start]
    certain = np.ones((1, count))
    parts = np.zeros((len(objective.weights), count))
    for step in range(objective.horizon):
        for f, transition in enumerate(layout.transitions):
            actions = policies[:, step, layout.controls[f]]
            if transition.counts:
                parts[NOVELTY] += (transition.novelty[actions].T * beliefs[f]).sum(axis=0)
            for action in np.unique(actions):
                takes = actions == action
                beliefs[f][:, takes] = transition.table[:, :, action] @ beliefs[f][:, takes]
        joints = [joint_of([certain, *(beliefs[f] for f in a.factors)]) for a in layout.likelihoods]
        parts += objective.score(joints, step)
    return parts
