"""State inference: the mean-field posterior, and the prior of the next step."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from firmtwin.inference import checks
from firmtwin.inference.checks import Array, Arrays
from firmtwin.inference.model import Model
from firmtwin.inference.tables import spread

Observations = Sequence[ArrayLike | None]


@dataclass(frozen=True, eq=False)
class Posterior:
    beliefs: list[Array]
    """One distribution per factor."""
    free_energy: float
    """An upper bound on -ln p(observations), in nats."""


def infer_states(model: Model, prior: Arrays, observations: Observations) -> Posterior:
    """Minimise variational free energy. An observation is an outcome's index, or None."""
    priors = checks.factor_beliefs("prior", prior, model.state_counts)
    factors = tuple(range(len(priors)))
    given = checks.entries("observations", observations, "modality", len(model.outcome_counts))
    joint = np.zeros(model.state_counts)
    for m, likelihood in enumerate(model._layout.likelihoods):
        if given[m] is not None:
            o = checks.whole_number(f"observations[{m}]", given[m], 0, len(likelihood.table) - 1)
            joint += spread(
                np.log(np.maximum(likelihood.table[o], 2.2e-16)), likelihood.factors, factors
            )
    log_priors = [np.log(np.maximum(p, 2.2e-16)) for p in priors]
    beliefs = [np.full(len(p), 1 / len(p)) for p in priors]
    for sweep in range(200):
        old = list(beliefs)
        for f in factors:
            message = joint
            source = old if sweep < 50 else beliefs
            for g in reversed(factors):
                if g != f:
                    message = message @ source[g] if g > f else source[g] @ message
            logits = message + log_priors[f]
            weights = np.exp(logits - logits.max())
            beliefs[f] = weights / weights.sum()
        if np.abs(np.concatenate(old) - np.concatenate(beliefs)).max() < 1e-10:
            break
    accuracy = joint
    for q in reversed(beliefs):
        accuracy = accuracy @ q
    complexity = sum(q @ (np.log(q + 1e-300) - p) for q, p in zip(beliefs, log_priors, strict=True))
    return Posterior(beliefs, float(complexity - accuracy))


def predict_states(model: Model, beliefs: Arrays, action: Sequence[int]) -> list[Array]:
    """The prior of the next step, after `action`: one index per control."""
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
