"""Scoring many beliefs at once, through one matrix for several modalities."""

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
        self._outcomes = len(readout.outcomes)
        to_parts = readout.to_parts.reshape(parts, -1)
        self._to_rows = to_rows.dot(to_parts).reshape(-1, len(self._matrix))

    def read(self, beliefs: Beliefs, nodes: list[int]) -> Array:
        """The scores of one step, with unit axes for the controls that they do not depend on."""
        values, lead, shape = self._matrix, len(self._matrix), [1] * len(nodes)
        joint = _CERTAIN
        for axis, factors in self.inputs:
            if joint is not _CERTAIN:
                values = joint.T @ values.reshape(lead, len(joint), -1)
                lead *= joint.shape[1]
            joint = joint_of([beliefs[f] for f in factors])
            shape[axis] = nodes[axis]

        # One allocation, not two: malloc would hand two back to the system after every call.
        both = np.empty((2, lead, joint.shape[1]))
        values = np.matmul(values.reshape(lead, -1), joint, both[0]).reshape(len(self._matrix), -1)
        outcomes = values[-self._outcomes :]
        outcomes *= np.log(outcomes, both[1].reshape(values.shape)[: self._outcomes])
        scores: Array = self._to_rows.dot(values)
        return scores.reshape(self._rows, -1, *shape)
