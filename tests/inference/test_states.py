import numpy as np
import pytest

from firmtwin.inference import Model, evidence, infer_states, plan, predict_states
from tests.inference import brute_force
from tests.inference.models import columns, random_arrays, random_observations, stay


def assert_fixed_point(arrays, observations):
    model = Model(**arrays)
    posterior = infer_states(model, model.D, observations)
    logs = brute_force.log_joint(arrays, model.D, observations)
    for factor, belief in enumerate(posterior.beliefs):
        best = brute_force.best_belief(arrays, logs, posterior.beliefs, factor)
        np.testing.assert_allclose(belief, best, rtol=0, atol=1e-9)
    expected = brute_force.free_energy(arrays, logs, posterior.beliefs)
    assert posterior.free_energy == pytest.approx(expected, abs=1e-9)
    assert posterior.free_energy >= -np.logaddexp.reduce(logs.ravel()) - 1e-9


@pytest.mark.parametrize("seed", range(200))
def test_beliefs_minimise_free_energy(seed, monkeypatch):
    if seed % 2:
        monkeypatch.setattr(evidence, "_MOST_DENSE_CELLS", 0)
    rng = np.random.default_rng(seed)
    arrays = random_arrays(rng, most_factors=4)
    assert_fixed_point(arrays, random_observations(rng, arrays))


def test_beliefs_settle_where_parallel_updates_swing():
    agree = np.array([[0.999, 0.001], [0.001, 0.999]])
    arrays = {
        "A": [np.array([agree, 1 - agree])],
        "B": [stay(2), stay(2)],
        "D": [[0.7, 0.3], [0.2, 0.8]],
        "A_dependencies": [[0, 1]],
    }
    model = Model(**arrays)
    odd, even = (infer_states(model, model.D, [0], sweeps=n).beliefs[0] for n in (63, 64))
    assert abs(odd - even).max() > 0.9
    assert_fixed_point(arrays, [0])


def test_many_separately_observed_factors_follow_bayes_rule():
    rng = np.random.default_rng(0)
    A, D = [columns(rng, (3, 10)) for _ in range(20)], [columns(rng, (10,)) for _ in range(20)]
    model = Model(A, [stay(10)] * 20, D=D, A_dependencies=[[f] for f in range(20)])
    posterior = infer_states(model, D, [1] * 20)
    joint = np.array(A)[:, 1] * D
    np.testing.assert_allclose(posterior.beliefs, joint / joint.sum(1, keepdims=True), atol=1e-12)
    assert posterior.free_energy == pytest.approx(-np.log(joint.sum(axis=1)).sum())
    assert plan(model, D, horizon=3).action_probabilities.shape == (1,) * 20


def test_nothing_observed_leaves_the_prior():
    model = Model(**random_arrays(np.random.default_rng(2)))
    posterior = infer_states(model, model.D, [None] * len(model.A))
    np.testing.assert_allclose(np.concatenate(posterior.beliefs), np.concatenate(model.D))
    assert posterior.free_energy == pytest.approx(0, abs=1e-12)


def test_a_lower_floor_keeps_far_tails():
    model = Model([[[1e-40, 3e-40], [1, 1]]], [stay(2)])
    assert infer_states(model, model.D, [0]).beliefs[0] == pytest.approx([0.5, 0.5])
    assert infer_states(model, model.D, [0], floor=1e-300).beliefs[0] == pytest.approx([0.25, 0.75])


@pytest.mark.parametrize("dense_cells", [0, 20_000])
def test_a_joint_floor_is_added_to_the_product_of_the_likelihoods(dense_cells, monkeypatch):
    monkeypatch.setattr(evidence, "_MOST_DENSE_CELLS", dense_cells)
    rng = np.random.default_rng(0)
    A, B = [columns(rng, (2, 3)), columns(rng, (2, 4, 3))], [stay(3), stay(4)]
    model = Model(A, B, A_dependencies=[[0], [1, 0]])
    product = A[0][0][:, None] * A[1][1].T + 0.05
    as_one = Model([[product / 2, 1 - product / 2]], B)
    found = infer_states(model, model.D, [0, 1], joint_floor=0.05)
    expected = infer_states(as_one, model.D, [0])
    np.testing.assert_allclose(np.concatenate(found.beliefs), np.concatenate(expected.beliefs))
    assert found.free_energy == pytest.approx(expected.free_energy - np.log(2))


def test_a_tolerance_stops_at_the_first_sweep_that_moves_free_energy_by_less():
    agree = np.array([[0.85, 0.15], [0.15, 0.85]])
    model = Model([[agree, 1 - agree]], [stay(2)] * 2, D=[[0.6, 0.4]] * 2)
    energies = [infer_states(model, model.D, [0], sweeps=n).free_energy for n in range(1, 20)]
    stop = 1 + int((abs(np.diff(energies)) < 1e-3).argmax())
    assert infer_states(model, model.D, [0], tolerance=1e-3).free_energy == energies[stop]
    assert energies[stop] > energies[-1] + 1e-5


@pytest.mark.parametrize("seed", range(10))
def test_prediction_equals_the_joint_transition(seed):
    arrays = random_arrays(np.random.default_rng(seed), shared_controls=True)
    model = Model(**arrays)
    for action, matrix in brute_force.transition_matrices(arrays).items():
        found = brute_force.joint_of(arrays, predict_states(model, model.D, action))
        np.testing.assert_allclose(found, matrix @ brute_force.joint_of(arrays, model.D))
