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
        together = a * joint
        chances = together.sum(axis=1)
        outcome, state = np.nonzero(together)
        posterior = together[outcome, state] / chances[outcome]
        gain += together[outcome, state] @ np.log(posterior / joint[state])
        utility += chances @ (c[step] if c.ndim > 1 else c)
    return np.array([utility, gain])


def softmax(logits):
    weights = np.exp(logits - np.max(logits))
    return weights / weights.sum()


def policy_values(arrays, beliefs, policies):
    """(policy, [utility, information gain])."""
    likelihoods, transitions = likelihood_matrices(arrays), transition_matrices(arrays)
    values = np.zeros((len(policies), 2))
    start = joint_of(arrays, beliefs)
    for value, policy in zip(values, policies, strict=True):
        joint = start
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


def closed_loop(arrays, joint, horizon, precision, step=0):
    """(action, [utility, information gain]) of an agent that reacts to every joint outcome."""
    likelihoods, values = likelihood_matrices(arrays), []
    for transition in transition_matrices(arrays).values():
        predicted = transition @ joint
        values.append(step_value(arrays, likelihoods, predicted, step))
        for rows in itertools.product(*likelihoods) if step + 1 < horizon else ():
            seen = math.prod(rows) * predicted
            if seen.sum() > 0:
                later = closed_loop(arrays, seen / seen.sum(), horizon, precision, step + 1)
                values[-1] += seen.sum() * softmax(precision * later.sum(axis=1)) @ later
    return np.array(values)


def log_joint(arrays, prior, observations):
    """ln p(observations, state), with one axis per factor."""
    logs = np.log(joint_of(arrays, prior))
    for a, observed in zip(likelihood_matrices(arrays), observations, strict=True):
        if observed is not None:
            logs += observed @ np.log(a) if np.ndim(observed) else np.log(a[observed])
    return logs.reshape([len(b) for b in arrays["B"]])


def free_energy(arrays, logs, beliefs):
    joint = joint_of(arrays, beliefs)
    return joint @ (np.log(joint) - logs.ravel())


def best_belief(arrays, logs, beliefs, factor):
    """The belief over one factor that minimises free energy, the others being held."""
    others = [np.ones(len(q)) if f == factor else q for f, q in enumerate(beliefs)]
    weighted = joint_of(arrays, others).reshape(logs.shape) * logs
    return softmax(np.moveaxis(weighted, factor, 0).reshape(logs.shape[factor], -1).sum(axis=1))
