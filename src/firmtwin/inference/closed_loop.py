"""Closed-loop ("sophisticated") planning: each later action depends on what will have been seen.

    score(belief, action) = parts(next belief)
        + E over outcomes [ E over softmax(precision x score) [ score(posterior, next action) ] ]

Imagined posteriors are exact, over the joint state. Beliefs are (joint state, node) arrays.
"""

import math

import numpy as np

from firmtwin.core.errors import InputError
from firmtwin.inference import checks, limits
from firmtwin.inference.actions import NOVELTY, ActionPosterior
from firmtwin.inference.checks import Array, Arrays
from firmtwin.inference.evidence import joint_likelihoods
from firmtwin.inference.layout import Layout
from firmtwin.inference.model import Model
from firmtwin.inference.objective import BLOCK_CELLS, Objective, read_objective, softmax
from firmtwin.inference.tables import joint_of


def plan_closed_loop(
    model: Model,
    beliefs: Arrays,
    horizon: int = 2,
    precision: float = 16.0,
    *,
    information_gain_weight: float = 1.0,
    novelty_weight: float = 1.0,
    prune_below: float = 0.0,
) -> ActionPosterior:
    """The posterior over the first action of an agent that expects to react to its observations.

    This is sophisticated inference (Friston et al., 2021), with the recursion given above.

    Args:
        prune_below: joint outcomes less likely than this are not followed; the likeliest always is.

    An agent is paid for each right call of a hidden coin, and its first pay gives the coin away:

    >>> coin, call = np.eye(2)[:, :, None], np.eye(2)[:, None, :].repeat(2, axis=1)
    >>> paid = np.array([1 - np.eye(2), np.eye(2)])
    >>> model = Model(A=[paid], B=[coin, call], C=[[0, 1]])
    >>> plan_closed_loop(model, model.D, horizon=2).utility.round(2)  # A guess, then a sure call.
    array([[1.5, 1.5]])
    """
    current = checks.factor_beliefs("beliefs", beliefs, model.state_counts)
    horizon = checks.whole_number("horizon", horizon, 1, limits.MAX_HORIZON)
    objective = read_objective(model, horizon, precision, information_gain_weight, novelty_weight)
    search = _Search(objective, checks.non_negative("prune_below", prune_below, 1))
    parts = search.scores(joint_of([belief[:, None] for belief in current]), step=0)[:, :, 0]
    return objective.result(objective.logits(parts), parts)


class _Search:
    def __init__(self, objective: Objective, prune_below: float) -> None:
        self._objective, self._prune_below = objective, prune_below
        self._layout = layout = objective.model._layout
        self._states, self._actions = (
            math.prod(layout.state_counts),
            math.prod(layout.action_counts),
        )
        limits.require_cells("closed-loop planning", self._actions * self._states**2)
        self._outcomes = np.ones((1, self._states))
        if objective.horizon > 1:
            self._outcomes = layout.analysed(_joint_outcomes)
        self._require_feasible()
        self._transitions, self._novelty = _joint_transitions(layout)

    def _require_feasible(self) -> None:
        followed = len(self._outcomes)
        if self._prune_below * followed > 1:
            followed = int(1 / self._prune_below)
        horizon = self._objective.horizon
        beliefs = self._actions**horizon * followed ** (horizon - 1)
        per_belief = self._states + sum(self._objective.model.outcome_counts)
        if beliefs > (most := limits.MAX_CLOSED_LOOP_WORK // per_belief):
            count = beliefs if beliefs < 10**100 else "over 10^100"
            raise InputError(
                f"closed-loop planning to horizon {horizon} would score up to {count} beliefs "
                f"({self._actions} actions, {followed} joint outcomes); the limit for this model "
                f"is {most}. Shorten the horizon, or raise prune_below"
            )

    def scores(self, beliefs: Array, step: int) -> Array:
        """(part, action, node), to the end of the horizon."""
        after = (self._transitions @ beliefs).reshape(self._states, -1)
        parts = self._objective.score(self._marginals(after), step)
        if self._layout.learns:
            parts[NOVELTY] += (self._novelty @ beliefs).ravel()
        if step + 1 < self._objective.horizon:
            width = max(1, BLOCK_CELLS // (len(self._outcomes) * self._states))
            for start in range(0, after.shape[1], width):
                block = slice(start, start + width)
                parts[:, block] += self._future(after[:, block], step + 1)
        return parts.reshape(len(parts), self._actions, -1)

    def _future(self, beliefs: Array, step: int) -> Array:
        """(part, node): the expected parts from `step` on, for beliefs that await an outcome."""
        chances = self._outcomes @ beliefs
        least = np.minimum(self._prune_below, chances.max(axis=0))
        outcome, node = np.nonzero((chances > 0) & (chances >= least))
        chance = chances[outcome, node]
        posteriors = self._outcomes[outcome].T * beliefs[:, node] / chance

        values = np.empty((len(self._objective.weights), len(node)))
        width = max(1, BLOCK_CELLS // (self._actions * self._states))
        for start in range(0, len(node), width):
            parts = self.scores(posteriors[:, start : start + width], step)
            choice = softmax(self._objective.logits(parts))
            values[:, start : start + width] = (parts * choice).sum(axis=1)
        totals = np.array([np.bincount(node, chance * part) for part in values])
        return np.asarray(totals / np.bincount(node, chance))

    def _marginals(self, beliefs: Array) -> list[Array]:
        joint = beliefs.reshape(*self._layout.state_counts, -1)
        every_factor = set(range(joint.ndim - 1))
        return [
            joint.sum(axis=tuple(every_factor - set(a.factors))).reshape(-1, beliefs.shape[1])
            for a in self._layout.likelihoods
        ]


def _joint_outcomes(layout: Layout) -> Array:
    """(joint outcome, joint state), without the outcomes that no state can give."""
    states = math.prod(layout.state_counts)
    outcomes = sum(len(a.table) for a in layout.likelihoods)
    limits.require_cells("closed-loop planning", outcomes * states)
    joint = np.ones((1, states))
    for table in layout.analysed(joint_likelihoods):
        limits.require_cells("closed-loop planning", len(joint) * table.size)
        joint = joint_of([joint, table])
        joint = joint[joint.any(axis=1)]
    return joint


def _joint_transitions(layout: Layout) -> tuple[Array, Array]:
    """(next joint state x action, joint state), and the novelty of (action, joint state)."""
    actions = np.indices(layout.action_counts).reshape(len(layout.action_counts), -1)
    count = actions.shape[1]
    table, novelty = np.ones((1, count, 1)), np.zeros((count, 1))
    for transition, control in zip(layout.transitions, layout.controls, strict=True):
        own = transition.table[:, :, actions[control]]
        table = np.einsum("aub,cdu->acubd", table, own).reshape(len(table) * len(own), count, -1)
        own_novelty = transition.novelty[actions[control]]
        novelty = (novelty[:, :, None] + own_novelty[:, None]).reshape(count, -1)
    return table.reshape(-1, table.shape[2]), novelty
