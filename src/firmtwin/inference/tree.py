"""The exact posterior over first actions, without listing the policies.

A policy's score is a sum over steps, and each term depends on the belief at that step alone. So
the log-weight of all that can follow a belief obeys

    value(belief) = logsumexp over actions of [precision x score(next) + value(next)]

and each distinct belief is scored once. Beliefs are (state, node) arrays, one per factor. Scores
are (row, folded action, node of each unfolded control); row 0 is the log-weight, and the other
rows are the parts.
"""

import math

import numpy as np

from firmtwin.inference.checks import Array
from firmtwin.inference.objective import BLOCK_CELLS, NOVELTY, Objective
from firmtwin.inference.readout import Beliefs, Reader
from firmtwin.inference.structure import find_structure

_FEWEST_NODES_IN_BLOCK = 256


class PolicyTree:
    def __init__(self, objective: Objective) -> None:
        self._objective = objective
        self._layout = objective.model._layout
        self._structure = structure = self._layout.analysed(find_structure)
        self._axes = structure.axes
        self._most_nodes = max(_FEWEST_NODES_IN_BLOCK, BLOCK_CELLS // structure.rows)
        # Takes the parts to the rows of a score.
        self._to_rows = np.eye(len(objective.weights) + 1, len(objective.weights), -1)
        self._to_rows[0] = objective.precision * objective.weights
        self._readers = [self._readers_at(0)] * objective.horizon
        if objective.changes_with_step:
            self._readers[1:] = map(self._readers_at, range(1, objective.horizon))

    def first_actions(self, beliefs: list[Array]) -> tuple[Array, Array]:
        """The log-weight (action,) and the expected parts (part, action) of each first action."""
        start = {f: beliefs[f][:, None] for axis in self._axes for f in axis.factors}
        scores = self._children(start, [1] * len(self._axes), step=0)
        scores = scores.reshape(len(scores), -1).take(self._structure.action_order, axis=1)
        return scores[0], scores[1:]

    def _readers_at(self, step: int) -> list[Reader]:
        preferences = np.concatenate(self._objective.preferences(step))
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

        if step + 1 < self._objective.horizon:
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
        scores = scores.reshape(len(scores), -1, count)

        weights, parts = scores[0], scores[1:]
        top = np.maximum.reduce(weights)
        weights -= top
        np.exp(weights, weights)
        parts *= weights
        future: Array = np.add.reduce(scores, 1)
        total, parts = future[0], future[1:]
        parts /= total
        np.add(top, np.log(total), total)
        return future.reshape(-1, 1, *nodes)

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
