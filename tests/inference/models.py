"""Seeded random models, with and without the structure that the planner looks for."""

import numpy as np


def columns(rng, shape, concentration=1.0):
    """Random distributions along axis 0."""
    return np.moveaxis(rng.dirichlet(np.full(shape[0], concentration), size=shape[1:]), -1, 0)


def random_arrays(rng, *, shared_controls=False, most_factors=3):
    """Keyword arguments of a Model."""
    factors = int(rng.integers(1, most_factors + 1))
    states = rng.integers(1, 5, factors) if rng.random() < 0.2 else rng.integers(2, 5, factors)
    controls = list(range(factors))
    if shared_controls:
        controls = np.unique(rng.integers(0, factors, factors), return_inverse=True)[1].tolist()
    actions = rng.integers(1, 4, factors)

    B = []
    for n, control in zip(states, controls, strict=True):
        table = columns(rng, (n, n, actions[control]))
        B.append(table[:, :1].repeat(n, axis=1) if rng.random() < 0.35 else table)

    A, dependencies = [], []
    for _ in range(rng.integers(1, 4)):
        declared = rng.permutation(factors)[: rng.integers(1, factors + 1)].tolist()
        shape = (int(rng.integers(2, 5)), *states[declared])
        varying = [n if axis == 0 or rng.random() < 0.8 else 1 for axis, n in enumerate(shape)]
        A.append(np.broadcast_to(columns(rng, varying), shape).copy())
        dependencies.append(declared)

    C = [rng.normal(size=(4, len(a)) if rng.random() < 0.2 else len(a)) for a in A]
    D = [columns(rng, (n,)) for n in states]
    return {"A": A, "B": B, "C": C, "D": D, "A_dependencies": dependencies, "controls": controls}


def random_observations(rng, arrays):
    """Hard, soft and missing ones."""
    kinds = rng.choice(["hard", "soft", "missing"], len(arrays["A"]), p=[0.6, 0.2, 0.2])
    return [
        {"hard": int(rng.integers(len(a))), "soft": columns(rng, (len(a),)), "missing": None}[kind]
        for a, kind in zip(arrays["A"], kinds, strict=True)
    ]


def with_random_counts(rng, model):
    """Counts on about half of the tables, and always on the first of each kind."""

    def counts(tables):
        return [
            rng.uniform(0.2, 3, table.shape) if i == 0 or rng.random() < 0.5 else None
            for i, table in enumerate(tables)
        ]

    return model.with_counts(pA=counts(model.A), pB=counts(model.B))


def stay(states, actions=1):
    """A transition that changes nothing."""
    return np.eye(states)[:, :, None].repeat(actions, axis=2)


def choose(states):
    """A transition whose action sets the state."""
    return np.eye(states)[:, None, :].repeat(states, axis=1)
