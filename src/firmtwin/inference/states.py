"""State inference: the mean-field posterior, and the prior of the next step."""

import sys
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from firmtwin.core.errors import InputError
from firmtwin.inference import checks
from firmtwin.inference.checks import Array, Arrays
from firmtwin.inference.evidence import (
    Evidence,
    Observations,
    StateSpace,
    gather,
    read_observations,
    state_space,
)
from firmtwin.inference.model import Model

_SETTLED = 1e-10**2
"""The squared change of the log-beliefs in one sweep: small, yet well above rounding noise."""
_MOST_PARALLEL_SWEEPS = 64
"""Four times pymdp's 16. Updates that have not settled by then are usually swinging."""
_MOST_SWEEPS = 1000
"""Only bounds the time: updates in turn cannot swing."""


@dataclass(frozen=True, eq=False)
class Posterior:
    """What `infer_states` returns."""

    beliefs: list[Array]
    """One distribution per factor."""
    free_energy: float
    """An upper bound on -ln p(observations), in nats."""


def infer_states(
    model: Model,
    prior: Arrays,
    observations: Observations,
    *,
    sweeps: int | None = None,
    tolerance: float | None = None,
    floor: float = sys.float_info.epsilon,
    joint_floor: float = 0.0,
) -> Posterior:
    """Mean-field variational inference, by fixed-point iteration (Heins et al., 2022).

        q_f = softmax(ln prior_f + E over the other factors [ln p(observations | states)])
        F = sum over f of KL(q_f || prior_f) - E_q [ln p(observations | states)]

    Args:
        prior: one distribution per factor.
        observations: per modality, an outcome's index, a distribution over outcomes, or None.
        sweeps: stop after this many, as pymdp's `num_iter` does. By default, run to a fixed point.
        tolerance: also stop once F changes by less than this, as NumPy pymdp's `dF_tol` does.
        floor: the least that any probability counts as, so that nothing is ruled out for good.
        joint_floor: added to the product of all likelihoods, as NumPy pymdp adds 1e-16.

    A sensor that is right nine times in ten shows state 1:

    >>> model = Model(A=[[[0.9, 0.1], [0.1, 0.9]]], B=[np.eye(2)[:, :, None]])
    >>> posterior = infer_states(model, prior=[[0.5, 0.5]], observations=[1])
    >>> posterior.beliefs[0].round(2), round(posterior.free_energy, 3)
    (array([0.1, 0.9]), 0.693)
    """
    priors = checks.factor_beliefs("prior", prior, model.state_counts)
    if checks.non_negative("floor", floor, 1) == 0:
        raise InputError("floor must be above 0; 1e-300 leaves every far tail as it is")
    if sweeps is not None:
        sweeps = checks.whole_number("sweeps", sweeps, 1, _MOST_SWEEPS)
    if tolerance is not None:
        tolerance = checks.non_negative("tolerance", tolerance)
    if joint_floor:
        joint_floor = checks.non_negative("joint_floor", joint_floor, 1)
    space, observed = model._layout.analysed(state_space), read_observations(model, observations)
    evidence = gather(model._layout, space, observed, floor, joint_floor)
    log_prior = np.log(np.maximum(np.concatenate(priors), floor))

    log_beliefs, settled = _sweep_together(space, evidence, log_prior, sweeps, tolerance)
    if not settled and sweeps is None:
        log_beliefs = _sweep_in_turn(space, evidence, log_prior, log_beliefs)

    beliefs = np.exp(log_beliefs)
    free_energy = _complexity(log_beliefs, log_prior) - evidence.accuracy(log_beliefs)
    return Posterior([beliefs[factor] for factor in space.slices], free_energy)


def _complexity(log_beliefs: Array, log_prior: Array) -> float:
    return float(np.exp(log_beliefs).dot(log_beliefs - log_prior))


def _sweep_together(
    space: StateSpace,
    evidence: Evidence,
    log_prior: Array,
    sweeps: int | None,
    tolerance: float | None,
) -> tuple[Array, bool]:
    """Update all factors at once from uniform beliefs, so as to find pymdp's fixed point."""
    log_beliefs = space.log_uniform
    # As in pymdp, the first sweep is compared with a free energy that has no accuracy term.
    free_energy = _complexity(log_beliefs, log_prior) if tolerance else 0.0
    for _ in range(sweeps or _MOST_PARALLEL_SWEEPS):
        updated = space.normalise(evidence.messages(log_beliefs) + log_prior)
        change, log_beliefs = updated - log_beliefs, updated
        if change.dot(change) <= _SETTLED:
            return log_beliefs, True
        if tolerance:
            before = free_energy
            free_energy = _complexity(log_beliefs, log_prior) - evidence.accuracy(log_beliefs)
            if abs(free_energy - before) < tolerance:
                return log_beliefs, True
    return log_beliefs, False


def _sweep_in_turn(space: StateSpace, evidence: Evidence, log_prior: Array, start: Array) -> Array:
    """Updates at once can swing for ever. One factor at a time, free energy can only fall."""
    log_beliefs = start.copy()
    for _ in range(_MOST_SWEEPS):
        before = log_beliefs.copy()
        for factor in space.slices:
            updated = space.normalise(evidence.messages(log_beliefs) + log_prior)
            log_beliefs[factor] = updated[factor]
        if np.square(log_beliefs - before).sum() <= _SETTLED:
            break
    return log_beliefs


def predict_states(model: Model, beliefs: Arrays, action: Sequence[int]) -> list[Array]:
    """The prior of the next step, B_f[:, :, action] q_f. `action` has one index per control.

    >>> stay_or_swap = np.dstack([np.eye(2), 1 - np.eye(2)])
    >>> predict_states(Model(A=[np.eye(2)], B=[stay_or_swap]), [[0.9, 0.1]], action=[1])
    [array([0.1, 0.9])]
    """
    current = checks.factor_beliefs("beliefs", beliefs, model.state_counts)
    chosen = read_action(model, action)
    return [
        table[:, :, chosen[control]] @ belief
        for table, control, belief in zip(model.B, model.controls, current, strict=True)
    ]


def read_action(model: Model, action: Sequence[int]) -> list[int]:
    given = checks.entries("action", action, "control", len(model.action_counts))
    return [
        checks.whole_number(f"action[{control}]", given[control], 0, count - 1)
        for control, count in enumerate(model.action_counts)
    ]
