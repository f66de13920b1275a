"""The definitions, by enumeration of every state, outcome and policy. Shares no engine code."""

import itertools
import math

import numpy as np


def all_states(arrays):
    return list(itertools.product(*(range(len(b)) for b in arrays["B"])))


def all_actions(arrays):
    counts = {c: b.shape[2] for c, b in zip(arrays["controls"], arrays["B"], strict=True)}
    return list(itertools.product(*(range(counts[c]) for c in sorted(counts))))


def joint_of(arrays, beliefs):
    return np.array(
        [math.prod(q[i] for q, i in zip(beliefs, s, strict=True)) for s in all_states(arrays)]
    )


def likelihood_matrices(arrays):
    """Per modality, (outcome, joint state)."""
    return [
        np.array([a[:, *(s[f] for f in factors)] for s in all_states(arrays)]).T
        for a, factors in zip(arrays["A"], arrays["A_dependencies"], strict=True)
    ]


def transition_matrices(arrays):
    """Per action, (next joint state, joint state)."""
    driven = list(enumerate(zip(arrays["B"], arrays["controls"], strict=True)))
    return {
        action: np.array(
            [
                joint_of(arrays, [b[:, s[f], action[c]] for f, (b, c) in driven])
                for s in all_states(arrays)
            ]
        ).T
        for action in all_actions(arrays)
    }


def step_value(arrays, likelihoods, joint, step):
    """Utility, and information gain as the expected divergence of posterior from prior."""
    utility = gain = 0.0
    for a, c in zip(likelihoods, arrays["C"], strict=True):
        for outcome, row in enumerate(a):
            chance = row @ joint
            if chance > 0:
                posterior = row * joint / chance
                held = posterior > 0
                gain += chance * posterior[held] @ np.log(posterior[held] / joint[held])
                utility += chance * (c[step] if c.ndim > 1 else c)[outcome]
    return np.array([utility, gain])


def softmax(logits):
    weights = np.exp(logits - np.max(logits))
    return weights / weights.sum()


def policy_values(arrays, beliefs, policies):
    """(policy, [utility, information gain])."""
    likelihoods, transitions = likelihood_matrices(arrays), transition_matrices(arrays)
    values = np.zeros((len(policies), 2))
    for value, policy in zip(values, policies, strict=True):
        joint = joint_of(arrays, beliefs)
        for step, action in enumerate(policy):
            joint = transitions[tuple(action)] @ joint
            value += step_value(arrays, likelihoods, joint, step)
    return values


def open_loop(arrays, beliefs, horizon, precision, weight=1.0):
    """Probability, utility and weighted information gain of each first action."""
    actions = all_actions(arrays)
    values = policy_values(arrays, beliefs, list(itertools.product(actions, repeat=horizon)))
    values = (values * [1, weight]).reshape(len(actions), -1, 2)
    logits = precision * values.sum(axis=2)
    parts = np.array([softmax(row) @ v for row, v in zip(logits, values, strict=True)])
    return softmax(logits).sum(axis=1), parts[:, 0], parts[:, 1]
