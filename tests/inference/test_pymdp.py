"""The engine against pymdp's own Agent, in double precision."""

import itertools
import math

import numpy as np
import pytest

from firmtwin.inference import Model, infer_states, learn_likelihoods, plan
from tests.inference.models import columns, random_arrays

pytestmark = pytest.mark.slow

SHAPES, MODELS_PER_SHAPE = 20, 12
"""Models of one shape run as one batch, because JAX compiles anew for each shape."""


@pytest.fixture(autouse=True)
def jax():
    pytest.importorskip("pymdp")
    import jax

    # Nearly all the time goes on compiling, and each program then runs once.
    jax.config.update("jax_disable_most_optimizations", True)
    with jax.enable_x64():
        yield jax


def redrawn(rng, arrays):
    """Another model of the same shape. Some tables hold zeros, and some factors forget."""

    def table(shape):
        drawn = columns(rng, shape)
        if rng.random() < 0.2:
            drawn = drawn * (drawn >= 0.3 * drawn.max(axis=0))
        return drawn / drawn.sum(axis=0)

    new = {name: [table(x.shape) for x in arrays[name]] for name in "ABD"}
    for transition in new["B"]:
        if rng.random() < 0.35:
            transition[:] = transition[:, :1]
    return Model(**arrays | new | {"C": [rng.normal(size=c.shape) for c in arrays["C"]]})


def batch(lists):
    return [np.stack(same_entry) for same_entry in zip(*lists, strict=True)]


def agent_for(models, dependencies, horizon, **options):
    from pymdp.agent import Agent

    sequences = itertools.product(np.ndindex(models[0].action_counts), repeat=horizon)
    per_factor = np.array(list(sequences))[:, :, list(models[0].controls)]
    return Agent(
        **{name: batch(getattr(model, name) for model in models) for name in "ABCD"},
        A_dependencies=dependencies,
        policies=per_factor,
        policy_len=horizon,
        batch_size=len(models),
        categorical_obs=True,
        **options,
    )


def entry(batched, i):
    return [np.asarray(x[i, -1]) for x in batched]


def distance(ours, theirs):
    return np.abs(np.concatenate(ours) - np.concatenate(theirs)).max()


@pytest.mark.parametrize("seed", range(SHAPES))
def test_beliefs_and_action_posteriors_agree(seed, jax, record_property):
    rng = np.random.default_rng([10, seed])
    arrays = random_arrays(rng, shared_controls=seed % 3 == 0, most_factors=4)
    models = [redrawn(rng, arrays) for _ in range(MODELS_PER_SHAPE)]
    actions, precision = math.prod(models[0].action_counts), rng.choice([1.0, 16.0])
    horizon = int(rng.integers(2, 5)) if actions <= 6 else 2 if actions <= 36 else 1
    seen = [
        [np.eye(n)[rng.integers(n)] if i % 4 else columns(rng, (n,)) for n in model.outcome_counts]
        for i, model in enumerate(models)
    ]

    def pymdp_beliefs(sweeps):
        agent = agent_for(models, arrays["A_dependencies"], 1, num_iter=sweeps)
        return jax.jit(lambda: agent.infer_states(batch(seen), agent.D))()

    sixteen, even, odd = (pymdp_beliefs(sweeps) for sweeps in (16, 500, 501))
    agent = agent_for(models, arrays["A_dependencies"], horizon, gamma=precision)
    policy_posteriors = np.asarray(jax.jit(lambda q: agent.infer_policies(q)[0])(sixteen))

    differences, settled = [], 0
    for i, model in enumerate(models):
        observed = [int(o.argmax()) if o.max() == 1 else o for o in seen[i]]
        beliefs = infer_states(model, model.D, observed, sweeps=16).beliefs
        differences.append(distance(beliefs, entry(sixteen, i)))
        ours = plan(model, beliefs, horizon, precision).action_probabilities.ravel()
        differences.append(np.abs(ours - policy_posteriors[i].reshape(actions, -1).sum(1)).max())
        if distance(entry(even, i), entry(odd, i)) < 1e-9:
            settled += 1
            differences.append(
                distance(infer_states(model, model.D, observed).beliefs, entry(odd, i))
            )
    record_property("largest_difference", np.max(differences))
    record_property("settled", settled)
    assert np.max(differences) < 1e-8
    assert settled >= MODELS_PER_SHAPE / 2


def test_novelty_and_learned_counts_agree_where_the_state_is_certain():
    from pymdp import control, learning

    rng = np.random.default_rng(0)
    pA, pB = rng.uniform(0.2, 3, (4, 3)), rng.uniform(0.2, 3, (3, 3, 2))
    model = Model([columns(rng, (4, 3))], [columns(rng, (3, 3, 2))])
    state = [np.eye(3)[1]]

    moving = model.with_counts(pB=[pB])
    theirs = [
        -control.calc_negative_pB_info_gain([pB], [moving.B[0][:, 1, u]], state, [[0]], [u])
        for u in range(2)
    ]
    np.testing.assert_allclose(plan(moving, state).novelty, theirs)

    still = model.replace(B=[np.eye(3)[:, :, None].repeat(2, axis=2)]).with_counts(pA=[pA])
    theirs = -control.calc_negative_pA_info_gain([pA], [still.A[0][:, 1]], state, [[0]])
    np.testing.assert_allclose(plan(still, state).novelty, float(theirs))

    counts, _ = learning.update_obs_likelihood_dirichlet_m(
        pA, np.eye(4)[[2]], [state[0][None]], [0]
    )
    np.testing.assert_allclose(learn_likelihoods(still, state, [2]).pA[0], counts)
