"""The exact posterior over first actions, without listing the policies.

A policy's score is a sum over steps, and each term depends on the belief at that step alone. So
the log-weight of all that can follow a belief obeys

    value(belief) = logsumexp over actions of [precision x score(next) + value(next)]

and each distinct belief is scored once. Beliefs are (state, node) arrays, one per factor. Scores
are (row, folded action, node of each unfolded control); row 0 is the log-weight, and any other
rows are averaged under that weight.
"""

import math
from collections.abc import Callable
from functools import partial

import numpy as np

from firmtwin.inference.actions import NOVELTY, ActionPosterior
from firmtwin.inference.checks import Array
from firmtwin.inference.objective import BLOCK_CELLS, Objective
from firmtwin.inference.paths import Paths, small_tree_paths
from firmtwin.inference.readout import Beliefs, Reader
from firmtwin.inference.structure import find_structure

_FEWEST_NODES_IN_BLOCK = 256
"""In a smaller block, the NumPy calls would cost more than their work."""
_MOST_TREES_KEPT = 4
"""Enough for two horizons, each with and without the reasons."""
_MOST_FOR_LOGADDEXP = 400
"""Up to this many scores, one slow NumPy call beats six quick ones."""


def plan_all(
    objective: Objective, beliefs: list[Array], policy_count: int, explain: bool
) -> ActionPosterior:
    """The posterior needs one row of scores. The reasons come with it, or in a pass when read."""
    reasons: Callable[[], Array]
    if explain:
        scores = _scores_with_parts(objective, beliefs)
        logits, reasons = scores[0], scores[1:].copy
    else:
        to_logit = (objective.precision * objective.weights)[None]
        logits = _tree(objective, to_logit).first_actions(beliefs)
        reasons = partial(_weighted_parts, objective, beliefs)
    return ActionPosterior(
        logits.reshape(objective.model.action_counts), objective.precision, reasons, policy_count
    )


def _scores_with_parts(objective: Objective, beliefs: list[Array]) -> Array:
    weights = objective.weights
    to_rows = np.eye(len(weights) + 1, len(weights), -1)
    to_rows[0] = objective.precision
    return _tree(objective, to_rows * weights).first_actions(beliefs)


def _weighted_parts(objective: Objective, beliefs: list[Array]) -> Array:
    return _scores_with_parts(objective, beliefs)[1:]


def _tree(objective: Objective, to_rows: Array) -> "_PolicyTree":
    """A tree holds no belief, so a model keeps its latest few for the next call."""
    kept, key = objective.model._trees, (objective.horizon, to_rows.tobytes())
    tree: _PolicyTree | None = kept.get(key)
    if tree is None:
        if len(kept) >= _MOST_TREES_KEPT:
            kept.clear()
        tree = kept[key] = _PolicyTree(objective, to_rows)
    return tree


class _PolicyTree:
    def __init__(self, objective: Objective, to_rows: Array) -> None:
        """`to_rows` is (row, part): how the parts make up each row of a score."""
        self._horizon = objective.horizon
        self._layout = objective.model._layout
        self._structure = structure = self._layout.analysed(find_structure)
        self._axes = structure.axes
        self._most_nodes = max(_FEWEST_NODES_IN_BLOCK, BLOCK_CELLS // structure.rows)
        self._to_rows = to_rows
        self._readers = [self._readers_at(objective, 0)] * objective.horizon
        self._paths: Paths | None = None
        if not objective.changes_with_step:
            self._paths = small_tree_paths(self._layout, objective.horizon, self._most_nodes)
        else:
            self._readers[1:] = (self._readers_at(objective, t) for t in range(1, self._horizon))

    def first_actions(self, beliefs: list[Array]) -> Array:
        """(row, first action)."""
        if self._paths:
            scores = self._whole_tree(self._paths, beliefs)
        else:
            start = {f: beliefs[f][:, None] for axis in self._axes for f in axis.factors}
            scores = self._children(start, [1] * len(self._axes), step=0)
        return scores.reshape(len(scores), -1).take(self._structure.action_order, 1)

    def _whole_tree(self, paths: Paths, beliefs: list[Array]) -> Array:
        """Score the nodes of every step at once, then sum them back from the last step."""
        [axis], parents = self._axes, paths.steps[-1].stop
        after = {}
        for f, to_parents in paths.to_parents.items():
            before = beliefs[f].dot(to_parents).reshape(-1, parents)
            after[f] = self._layout.transitions[f].stacked.dot(before).reshape(len(before), -1)
        rows = len(self._to_rows)
        scores = self._score(after, [axis.actions * parents], step=0)
        scores = scores.reshape(rows, -1, axis.actions, parents)
        later = scores[..., paths.steps[-1]]
        for step in paths.steps[-2::-1]:
            future = _sum_actions(later.reshape(rows, -1, later.shape[-1]))
            later = scores[..., step] + future.reshape(rows, 1, axis.actions, -1)
        return later

    def _readers_at(self, objective: Objective, step: int) -> list[Reader]:
        preferences = np.concatenate(objective.preferences(step))
        return [Reader(r, preferences, self._to_rows) for r in self._structure.readouts]

    def _children(self, beliefs: Beliefs, nodes: list[int], step: int) -> Array:
        """Take every action at every node, and score each child to the end of the horizon."""
        after, children = {}, []
        for axis, count in zip(self._axes, nodes, strict=True):
            children.append(axis.actions * count)  # child = action x count + node
            for f in axis.factors:
                moved = self._layout.transitions[f].stacked.dot(beliefs[f])
                after[f] = moved.reshape(-1, children[-1])
        scores = self._score(after, children, step)
        if self._layout.learns:
            self._add_transition_novelty(scores, beliefs)

        if step + 1 < self._horizon:
            for position, axis in enumerate(self._axes):
                if axis.forgets:  # One node stands for all: they share their future.
                    children[position] = 1
                    after.update({f: after[f][:, :1] for f in axis.factors})
            scores += self._future(after, children, step + 1)
        return scores

    def _future(self, beliefs: Beliefs, nodes: list[int], step: int) -> Array:
        """The score of all that can follow each node: (row, 1, node of each axis)."""
        count = math.prod(nodes)
        if count > 1 and count * self._structure.branching > self._most_nodes:
            return self._future_in_blocks(beliefs, nodes, step)
        scores = self._children(beliefs, nodes, step)
        if count > 1 and count != nodes[-1]:
            scores = self._actions_first(scores, nodes)
        return _sum_actions(scores.reshape(len(scores), -1, count)).reshape(-1, 1, *nodes)

    def _future_in_blocks(self, beliefs: Beliefs, nodes: list[int], step: int) -> Array:
        """Split the longest axis, so that memory does not grow with the number of policies."""
        longest = nodes.index(max(nodes))
        blocks = math.ceil(math.prod(nodes) * self._structure.branching / self._most_nodes)
        width = math.ceil(nodes[longest] / blocks)
        futures = []
        for start in range(0, nodes[longest], width):
            some = {f: beliefs[f][:, start : start + width] for f in self._axes[longest].factors}
            fewer = nodes.copy()
            fewer[longest] = min(width, nodes[longest] - start)
            futures.append(self._future(beliefs | some, fewer, step))
        return np.concatenate(futures, axis=2 + longest)

    def _actions_first(self, scores: Array, nodes: list[int]) -> Array:
        """Split each axis of children into (action, parent), and bring the actions forward."""
        pairs = [(axis.actions, n) for axis, n in zip(self._axes, nodes, strict=True)]
        scores = scores.reshape(*scores.shape[:2], *(n for pair in pairs for n in pair))
        return scores.transpose(0, 1, *range(2, scores.ndim, 2), *range(3, scores.ndim, 2))

    def _score(self, beliefs: Beliefs, nodes: list[int], step: int) -> Array:
        readers = self._readers[step]
        if len(readers) == 1 and len(readers[0].inputs) == len(nodes):
            return readers[0].read(beliefs, nodes)
        scores = np.zeros((len(self._to_rows), self._structure.folded_actions, *nodes))
        for reader in readers:
            scores += reader.read(beliefs, nodes)
        return scores

    def _add_transition_novelty(self, scores: Array, before: Beliefs) -> None:
        for position, axis in enumerate(self._axes):
            shape = [len(scores)] + [1] * (scores.ndim - 1)
            shape[2 + position] = -1
            for f in axis.factors:
                if (transition := self._layout.transitions[f]).counts:
                    novelty = transition.novelty @ before[f]
                    scores += np.outer(self._to_rows[:, NOVELTY], novelty).reshape(shape)


def _sum_actions(scores: Array) -> Array:
    """(row, action, node) to (row, node): the logsumexp of row 0, weighted means of the rest."""
    if len(scores) == 1 and scores.size <= _MOST_FOR_LOGADDEXP:
        return np.asarray(np.logaddexp.reduce(scores, 1))
    weights = scores[0]
    top = np.maximum.reduce(weights)
    weights -= top
    np.exp(weights, weights)
    if len(scores) > 1:
        scores[1:] *= weights / np.add.reduce(weights)
    future: Array = np.add.reduce(scores, 1)
    future[0] = top + np.log(future[0])
    return future
