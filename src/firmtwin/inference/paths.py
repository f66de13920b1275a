"""The beliefs at every parent in a small tree, as one linear map of the first belief.

In a small tree the cost is the number of NumPy calls, so all steps are best taken at once.
"""

from itertools import accumulate
from typing import NamedTuple

import numpy as np

from firmtwin.inference.checks import Array
from firmtwin.inference.layout import Layout
from firmtwin.inference.structure import find_structure

_MOST_CELLS = 2**14
"""Larger maps take longer to build and to read than the calls that they save."""


class Paths(NamedTuple):
    to_parents: dict[int, Array]
    """Per factor, (first state, state x parent)."""
    steps: list[slice]
    """The parents of each step, in the tree's order. The first step's is the first belief."""


def small_tree_paths(layout: Layout, horizon: int, most_nodes: int) -> Paths | None:
    """None unless one control branches the tree, the tree is small, and nothing is learned."""
    axes = layout.analysed(find_structure).axes
    if len(axes) != 1 or axes[0].forgets or layout.learns:
        return None
    [axis] = axes
    if horizon not in layout.paths:
        ends = list(accumulate(axis.actions**step for step in range(horizon)))
        cells = ends[-1] * sum(layout.state_counts[f] ** 2 for f in axis.factors)
        if cells > _MOST_CELLS or ends[-1] * axis.actions > most_nodes:
            return None
        maps = {f: _to_parents(layout.transitions[f].stacked, horizon) for f in axis.factors}
        layout.paths[horizon] = Paths(maps, list(map(slice, [0, *ends], ends)))
    paths: Paths = layout.paths[horizon]
    return paths


def _to_parents(stacked: Array, horizon: int) -> Array:
    states = stacked.shape[1]
    maps = [np.eye(states)]  # (state, parent x first state)
    while len(maps) < horizon:
        maps.append(stacked.dot(maps[-1]).reshape(states, -1))
    return np.hstack(maps).reshape(-1, states).T.copy()
