"""Faults that are known from other engines."""

import json
import os
import subprocess
import sys
import tracemalloc

import numpy as np
import pytest

from firmtwin.core.errors import InputError
from firmtwin.inference import (
    Model,
    infer_states,
    learn_likelihoods,
    plan,
    plan_closed_loop,
    predict_states,
    select_action,
)
from tests.inference.models import choose, columns, stay


def test_an_impossible_observation_leaves_a_valid_belief():
    posterior = infer_states(Model([np.eye(2)], [stay(2)]), [[0, 1]], [0])
    assert posterior.beliefs[0].sum() == pytest.approx(1)
    assert posterior.free_energy > 30
    json.dumps([posterior.beliefs[0].tolist(), posterior.free_energy], allow_nan=False)


def test_a_transition_column_must_sum_to_one():
    A, transition = [np.full((2, 2, 3), 0.5)], stay(3, 2)
    transition[2, 2, 1] = 0.9
    with pytest.raises(InputError, match=r"B\[1\] \(factor 1\), action 1, column 2 sums to 0.9 "):
        Model(A, [stay(2), transition])
    transition[2, 2, 1] = 1 + 1e-12
    assert Model(A, [stay(2), transition]).B[1][2, 2, 1] == 1


def test_uncontrolled_factors_add_no_policies():
    model = Model([np.full((2, 2, 3, 4), 0.5)], [stay(2), stay(3, 3), stay(4)])
    result = plan(model, model.D, horizon=2)
    assert result.policy_count == 9
    assert result.action_probabilities.shape == (1, 3, 1)


@pytest.mark.parametrize(
    ("planner", "horizon", "count"),
    [(plan, 30, str(3**30)), (plan, 10**12, r"3\^10{12}"), (plan_closed_loop, 20, str(3**39))],
)
def test_a_horizon_past_the_limit_is_refused_with_the_count(planner, horizon, count):
    model = Model([np.eye(3)], [stay(3, 3)])
    tracemalloc.start()
    try:
        with pytest.raises(InputError, match=count):
            planner(model, model.D, horizon=horizon)
        assert tracemalloc.get_traced_memory()[1] < 10**6
    finally:
        tracemalloc.stop()


def test_one_control_gives_both_of_its_factors_the_same_action():
    # Left free, the first factor would take action 0 and the second action 1.
    model = Model(
        [np.eye(2)] * 2,
        [choose(2)] * 2,
        [[1, 0], [0, 3]],
        A_dependencies=[[0], [1]],
        controls=[0, 0],
    )
    result = plan(model, model.D)
    assert result.utility == pytest.approx([1, 3])
    action = select_action(result, np.random.default_rng(0))
    assert np.array(predict_states(model, model.D, action)).tolist() == [[0, 1], [0, 1]]


@pytest.mark.parametrize("horizon", [1, 3])
def test_with_flat_preferences_the_informative_action_wins(horizon):
    sensor = np.stack([np.full((2, 2), 0.5), np.eye(2)], axis=2)
    model = Model([sensor], [stay(2), choose(2)], [[-1, -1]])
    result = plan(model, model.D, horizon=horizon)
    assert select_action(result, np.random.default_rng(0)) == (0, 1)
    assert np.diff(result.information_gain).item() == pytest.approx(np.log(2))
    np.testing.assert_allclose(result.utility, -horizon)
    total = result.utility + result.information_gain
    np.testing.assert_allclose(-result.expected_free_energy, total)


def tied_choices():
    """Actions 0, 1 and 2 are the same but for the order of a sum; action 3 is worse."""
    outcomes = columns(np.random.default_rng(3), (6,))
    A = np.array([*(np.roll(outcomes, shift) for shift in range(3)), outcomes]).T
    model = Model([A, np.eye(4)], [choose(4)], [np.full(6, 123.456), [0, 0, 0, -1e-9]])
    result = plan(model, model.D, horizon=2)
    return [select_action(result, np.random.default_rng(seed))[0] for seed in range(40)]


def test_ties_are_broken_by_the_seed_alone(request):
    code = "from tests.inference.test_pitfalls import tied_choices; print(tied_choices())"
    printed = subprocess.check_output(
        [sys.executable, "-c", code],
        cwd=request.config.rootpath,
        env=os.environ | {"PYTHONHASHSEED": "7"},
    )
    assert json.loads(printed) == tied_choices()
    assert set(tied_choices()) == {0, 1, 2}


def test_sampled_actions_follow_their_probabilities():
    model = Model([np.eye(2)], [choose(2)], [np.log([0.2, 0.8])])
    result, rng = plan(model, model.D, precision=1), np.random.default_rng(0)
    drawn = [select_action(result, rng, sample=True)[0] for _ in range(2000)]
    assert np.mean(drawn) == pytest.approx(0.8, abs=0.03)


@pytest.mark.parametrize(("switch", "rounds"), [(0.01, 3), (0.0, 17)])
def test_the_belief_follows_a_regime_that_flips_after_200_rounds(switch, rounds):
    model = Model([[[0.9, 0.1], [0.1, 0.9]]], [stay(2) * (1 - 2 * switch) + switch])
    beliefs = model.D
    for seen in [0] * 200 + [1] * rounds:
        beliefs = infer_states(model, predict_states(model, beliefs, [0]), [seen]).beliefs
    assert beliefs[0][1] > 0.5


@pytest.mark.parametrize(("forgetting", "follows"), [(0.2, True), (0.0, False)])
def test_with_forgetting_a_learned_table_follows_the_flip(forgetting, follows):
    model = Model([[[0.5], [0.5]]], [stay(1)]).with_counts(pA=[np.ones((2, 1))])
    for seen in [0] * 200 + [1] * 4:
        model = learn_likelihoods(model, model.D, [seen], forgetting=forgetting)
    assert (model.A[0][1, 0] > 0.5) == follows
