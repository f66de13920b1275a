"""The structure of a model that makes the tree of all policies cheap, found from its arrays.

The belief over a factor depends only on the past actions of its own control. If the factor
forgets its past, the belief depends on the last action alone: it is the same at every step, so it
is multiplied into A once and for all. We say that its control is folded. Every other control
keeps an axis of nodes in the tree, one node for each history of its actions.
"""

import math
from dataclasses import dataclass

import numpy as np

from firmtwin.inference import limits
from firmtwin.inference.actions import GAIN
from firmtwin.inference.checks import Array, Indices
from firmtwin.inference.layout import Layout
from firmtwin.inference.readout import Readout
from firmtwin.inference.tables import Likelihood, joint_of, spread

_MOST_FOLDED_ACTIONS = 32
"""A readout grows with the square of this. Past it, a control that forgets keeps a short axis."""
_TINY = 1e-100
"""Added to each outcome's probability: its logarithm is then finite, and no sum can notice."""


@dataclass(frozen=True)
class Axis:
    control: int
    factors: tuple[int, ...]
    actions: int
    forgets: bool


@dataclass(frozen=True, eq=False)
class Structure:
    axes: list[Axis]
    folded_actions: int
    branching: int
    """The children of a node: the joint actions of the axes."""
    readouts: list[Readout]
    rows: int
    """Of the largest array that the tree holds per node."""
    action_order: Indices
    """Takes first actions from the tree's order to the model's."""


def find_structure(layout: Layout) -> Structure:
    folded, axes = _sort_controls(layout)
    folded_actions = math.prod(control.actions for control in folded)
    kept = {f for axis in axes for f in axis.factors}
    needs = [tuple(f for f in a.factors if f in kept) for a in layout.likelihoods]
    # A modality that needs no unfolded factor costs least as extra rows of another's readout.
    cheapest = min(filter(None, needs), key=len, default=())
    groups: dict[tuple[int, ...], list[int]] = {}
    for modality, factors in enumerate(needs):
        groups.setdefault(factors or cheapest, []).append(modality)
    readouts = [_readout(layout, folded, axes, *group) for group in groups.items()]

    rows = max(*layout.state_counts, *(len(r.outcomes) + 3 * folded_actions for r in readouts))
    branching = math.prod(axis.actions for axis in axes)
    limits.require_cells("one step of planning", rows * branching)
    in_tree = [*folded, *axes]
    order = np.arange(math.prod(layout.action_counts)).reshape([c.actions for c in in_tree])
    order = order.transpose(np.argsort([c.control for c in in_tree]))
    return Structure(axes, folded_actions, branching, readouts, rows, order.ravel())


def _sort_controls(layout: Layout) -> tuple[list[Axis], list[Axis]]:
    """The folded controls, and the others with the one that branches most last."""
    folded: list[Axis] = []
    axes: list[Axis] = []
    for control, actions in enumerate(layout.action_counts):
        factors = tuple(f for f, driver in enumerate(layout.controls) if driver == control)
        forgets = all(layout.transitions[f].forgets for f in factors)
        fits = actions * math.prod(c.actions for c in folded) <= _MOST_FOLDED_ACTIONS
        (folded if forgets and fits else axes).append(Axis(control, factors, actions, forgets))
    return folded, sorted(axes, key=lambda axis: (not axis.forgets, axis.actions))


def _readout(
    layout: Layout,
    folded: list[Axis],
    axes: list[Axis],
    factors: tuple[int, ...],
    modalities: list[int],
) -> Readout:
    per_axis = [tuple(f for f in axis.factors if f in factors) for axis in axes]
    order = tuple(f for some in per_axis for f in some)
    first_outcome = np.cumsum([0, *(len(a.table) for a in layout.likelihoods)])
    outcomes, outcome_of_row, rows_of_action, per_state = [], [], [], []
    for m in modalities:
        likelihood = layout.likelihoods[m]
        table, variant_of_action = _fold(layout, likelihood, folded, order)
        variants, count = len(table), len(likelihood.table)
        outcomes.append(table[:, :count].reshape(variants * count, -1) + _TINY)
        outcome_of_row.append(np.tile(first_outcome[m] + np.arange(count), variants))
        rows_of_action.append(np.eye(variants)[variant_of_action].repeat(count, axis=1))
        per_state.append(table[variant_of_action, count:])
    parts = 3 if layout.learns else 2
    linear = np.vstack(np.sum(per_state, axis=0).swapaxes(0, 1)[: parts - 1])
    applies = np.hstack(rows_of_action)
    linear_values = parts * len(applies)
    to_parts = np.eye(linear_values, linear_values + applies.shape[1]).reshape(
        parts, len(applies), -1
    )
    # Information gain = H[q(outcome)] - E[ambiguity]
    to_parts[GAIN] *= -1
    to_parts[GAIN, :, -applies.shape[1] :] = -applies
    return Readout(
        [(axis, some) for axis, some in enumerate(per_axis) if some],
        np.vstack(outcomes),
        np.concatenate(outcome_of_row),
        applies,
        linear,
        to_parts,
    )


def _fold(
    layout: Layout, likelihood: Likelihood, folded: list[Axis], order: tuple[int, ...]
) -> tuple[Array, Indices]:
    """Average a modality over the folded factors.

    Returns (variant, outcomes then ambiguity and novelty, joint state of `order`), with a variant
    for each folded action that the modality can tell apart, and the variant of each action.
    """
    rows = np.concatenate([likelihood.table, [likelihood.ambiguity, likelihood.novelty]])
    beliefs: Array = np.ones((1, 1))
    inner, told_apart = [], []
    for control in folded:
        seen = [f for f in control.factors if f in likelihood.factors]
        told_apart.append(control.actions if seen else 1)
        if seen:
            inner += seen
            after_action = joint_of([layout.transitions[f].table[:, 0] for f in seen])
            beliefs = np.asarray(np.kron(beliefs, after_action))
    outer = tuple(f for f in order if f in likelihood.factors)
    rows = rows.transpose(
        *(1 + likelihood.factors.index(f) for f in inner),
        0,
        *(1 + likelihood.factors.index(f) for f in outer),
    )
    shape = (beliefs.shape[1], *rows.shape[len(inner) :])
    table = (beliefs.T @ rows.reshape(len(beliefs), -1)).reshape(shape)
    table = spread(table, outer, order) * np.ones([layout.state_counts[f] for f in order])
    variants = np.arange(shape[0]).reshape(told_apart)
    variant_of_action = np.broadcast_to(variants, [c.actions for c in folded]).ravel()
    return table.reshape(*shape[:2], -1), variant_of_action
