"""Learning of A and B: each step adds its expected counts to the Dirichlet posterior."""

from collections.abc import Sequence
from functools import reduce

import numpy as np

from firmtwin.core.errors import InputError
from firmtwin.inference import checks
from firmtwin.inference.checks import Array, Arrays
from firmtwin.inference.evidence import Observations, read_observations
from firmtwin.inference.model import Model
from firmtwin.inference.states import read_action
from firmtwin.inference.tables import Transition


def learn_likelihoods(
    model: Model,
    beliefs: Arrays,
    observations: Observations,
    *,
    rate: float = 1.0,
    forgetting: float = 0.0,
) -> Model:
    """The model after seeing `observations`, given the `beliefs` inferred from them.

    This is the conjugate Dirichlet update (Da Costa et al., 2020), with exponential forgetting:

        counts = first counts + (1 - forgetting) (counts - first counts) + rate (outcome x beliefs)

    >>> model = Model(A=[np.eye(2)], B=[np.eye(2)[:, :, None]]).with_counts(pA=[np.ones((2, 2))])
    >>> learn_likelihoods(model, beliefs=[[1, 0]], observations=[0]).pA[0].tolist()
    [[2.0, 1.0], [1.0, 1.0]]
    """
    rate, forgetting = _read_pace("pA", model.pA, rate, forgetting)
    current = checks.factor_beliefs("beliefs", beliefs, model.state_counts)
    likelihoods = list(model._layout.likelihoods)
    for m, observed in enumerate(read_observations(model, observations)):
        old = likelihoods[m]
        if old.counts:
            outcome = np.zeros(len(old.table))
            if isinstance(observed, int):
                outcome[observed] = rate
            elif observed is not None:
                outcome = rate * observed
            seen = reduce(np.multiply.outer, [current[f] for f in old.declared], outcome)
            likelihoods[m] = old.learned(old.counts.updated(seen, forgetting))
    return model._with_layout(model._layout.with_tables(likelihoods=likelihoods))


def learn_transitions(
    model: Model,
    before: Arrays,
    action: Sequence[int],
    after: Arrays,
    *,
    rate: float = 1.0,
    forgetting: float = 0.0,
) -> Model:
    """The model after `action` took the beliefs from `before` to the posterior `after`.

    The update is that of `learn_likelihoods`, with q(next state, state) as what was seen.

    >>> counts = np.ones((2, 2, 1))
    >>> model = Model(A=[np.eye(2)], B=[counts / 2]).with_counts(pB=[counts])
    >>> learn_transitions(model, [[1, 0]], [0], [[0, 1]]).pB[0][:, :, 0].tolist()
    [[1.0, 1.0], [2.0, 1.0]]
    """
    rate, forgetting = _read_pace("pB", model.pB, rate, forgetting)
    earlier = checks.factor_beliefs("before", before, model.state_counts)
    later = checks.factor_beliefs("after", after, model.state_counts)
    chosen = read_action(model, action)
    transitions = list(model._layout.transitions)
    for f, old in enumerate(transitions):
        if old.counts:
            taken = chosen[model.controls[f]]
            seen = np.zeros_like(old.table)
            seen[:, :, taken] = rate * _moves(old.table[:, :, taken], earlier[f], later[f])
            transitions[f] = Transition.learned(old.counts.updated(seen, forgetting))
    return model._with_layout(model._layout.with_tables(transitions=transitions))


def _moves(transition: Array, before: Array, after: Array) -> Array:
    """q(next, state) = q(next) p(state | next).

    The product of the two marginals would blur the table whenever the state is uncertain.
    """
    joint = transition * before
    predicted = joint.sum(axis=1, keepdims=True)
    origins = np.divide(joint, predicted, out=np.zeros_like(joint), where=predicted > 0)
    return np.asarray(origins * after[:, None])


def _read_pace(
    name: str, counts: list[Array | None], rate: float, forgetting: float
) -> tuple[float, float]:
    if all(entry is None for entry in counts):
        raise InputError(f"the model has no {name} to update; see Model.with_counts")
    return checks.non_negative("rate", rate), checks.non_negative("forgetting", forgetting, 1)
