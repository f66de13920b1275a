"""Open-loop planning: the posterior over fixed sequences of actions."""

import math

from numpy.typing import ArrayLike

from firmtwin.core.errors import InputError
from firmtwin.inference import checks, limits
from firmtwin.inference.actions import ActionPosterior
from firmtwin.inference.checks import Arrays
from firmtwin.inference.model import Model
from firmtwin.inference.objective import read_objective
from firmtwin.inference.policies import plan_listed, read_policies
from firmtwin.inference.tree import plan_all


def plan(
    model: Model,
    beliefs: Arrays,
    horizon: int | None = None,
    precision: float = 16.0,
    *,
    information_gain_weight: float = 1.0,
    novelty_weight: float = 1.0,
    policies: ArrayLike | None = None,
    policy_prior: ArrayLike | None = None,
    explain: bool = False,
) -> ActionPosterior:
    """The posterior over the first action, from softmax(-precision x expected free energy).

    The expected free energy of a policy (Da Costa et al., 2020) is, over steps and modalities,

        G = -sum (E[C(outcome)] + I(outcome; states) + novelty)

    where I is mutual information, and novelty is the information gain about learned tables.

    Args:
        beliefs: one distribution per factor.
        horizon: the steps of a policy: 1 by default, or the length of the listed policies.
        policies: (policy, step, control), to compare only these. By default, every sequence.
        policy_prior: (policy,), the prior over the listed policies. Uniform by default.
        explain: work out the reasons in the same pass, which is quicker if you will read them.

    An agent that prefers outcome 1 swaps its state:

    >>> import numpy as np
    >>> stay_or_swap = np.dstack([np.eye(2), 1 - np.eye(2)])
    >>> model = Model(A=[np.eye(2)], B=[stay_or_swap], C=[[0, 1]])
    >>> plan(model, beliefs=[[1, 0]], horizon=2, precision=1).action_probabilities.round(2)
    array([0.27, 0.73])
    """
    current = checks.factor_beliefs("beliefs", beliefs, model.state_counts)
    steps = 1 if horizon is None else checks.whole_number("horizon", horizon, 1)
    settings = precision, information_gain_weight, novelty_weight
    if policies is not None:
        listed = read_policies(model, policies, None if horizon is None else steps)
        objective = read_objective(model, listed.shape[1], *settings)
        return plan_listed(objective, current, listed, policy_prior)
    if policy_prior is not None:
        raise InputError("policy_prior needs the list of policies that it refers to")
    count = limits.count_policies(math.prod(model.action_counts), steps)
    return plan_all(read_objective(model, steps, *settings), current, count, explain)
