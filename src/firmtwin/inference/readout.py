"""Scoring many beliefs at once, through one matrix for several modalities."""

import math
from dataclasses import dataclass

import numpy as np

from firmtwin.inference.checks import Array, Indices
from firmtwin.inference.tables import joint_of

Beliefs = dict[int, Array]
"""Per factor, (state, node)."""

_CERTAIN = np.ones((1, 1))


@dataclass(frozen=True, eq=False)
class Readout:
    """The modalities that depend on the same unfolded factors, as one matrix over their states."""

    inputs: list[tuple[int, tuple[int, ...]]]
    """The axes that it reads, each with its factors that matter."""
    outcomes: Array
    """(row, joint state). A row is an outcome of a modality, under the folded actions it sees."""
    outcome_of_row: Indices
    """Its place among the outcomes of all modalities, end to end."""
    rows_of_action: Array
    """(folded action, row): 1 where the row applies."""
    linear: Array
    """(ambiguity, then any novelty, of each folded action; joint state)."""
    to_parts: Array
    """(part, folded action, value). The values: utility, `linear`, then q ln q of each row."""


class Reader:
    """A readout under given preferences and weights: two products and one logarithm a step."""

    def __init__(self, readout: Readout, preferences: Array, to_rows: Array) -> None:
        self.inputs = readout.inputs
        self._rows, parts = to_rows.shape
        wanted = readout.rows_of_action * preferences.take(readout.outcome_of_row)
        utility = wanted.dot(readout.outcomes)
        self._matrix = np.concatenate([utility, readout.linear, readout.outcomes])
        self._linear = len(self._matrix) - len(readout.outcomes)
        to_parts = readout.to_parts.reshape(parts, -1)
        self._to_rows = to_rows.dot(to_parts).reshape(-1, len(self._matrix))

    def read(self, beliefs: Beliefs, nodes: list[int]) -> Array:
        """The scores of one step, with unit axes for the controls that they do not depend on."""
        values, shape, joint = self._matrix, [1] * len(nodes), _CERTAIN
        for axis, factors in self.inputs:
            if joint is not _CERTAIN:
                values = joint.T @ values.reshape(len(values), len(joint), -1)
                values = values.reshape(-1, values.shape[2])
            joint = (
                beliefs[factors[0]]
                if len(factors) == 1
                else joint_of([beliefs[f] for f in factors])
            )
            shape[axis] = nodes[axis]

        # One allocation, not two: malloc would hand two back to the system after every call.
        both = np.empty((2, len(self._matrix), math.prod(shape)))
        np.matmul(values, joint, both[0].reshape(len(values), -1))
        values, outcomes = both[0], both[0, self._linear :]
        outcomes *= np.log(outcomes, both[1, self._linear :])
        scores: Array = self._to_rows.dot(values)
        return scores.reshape(self._rows, -1, *shape)
