import itertools
import math
import pickle

import numpy as np
import pytest

from firmtwin.inference import (
    ActionPosterior,
    Model,
    plan,
    plan_closed_loop,
    select_action,
    structure,
    tree,
)
from tests.inference import brute_force
from tests.inference.models import choose, columns, random_arrays, stay, with_random_counts


def reasons(result):
    fields = (result.action_probabilities, result.utility, result.information_gain, result.novelty)
    return [field.ravel() for field in fields]


def assert_matches(result, expected):
    np.testing.assert_allclose(
        reasons(result)[: len(expected)], expected, rtol=0, atol=1e-9, equal_nan=False
    )


def longest_horizon(model, most_policies):
    actions = math.prod(model.action_counts)
    return max(h for h in (1, 2, 3, 4) if h == 1 or actions**h <= most_policies)


def every_policy(model, horizon):
    return list(itertools.product(np.ndindex(model.action_counts), repeat=horizon))


@pytest.mark.parametrize("seed", range(200))
def test_plan_equals_enumeration(seed):
    rng = np.random.default_rng(seed)
    arrays = random_arrays(rng, shared_controls=seed % 2)
    model = Model(**arrays)
    horizon = longest_horizon(model, 150)
    precision, weight = rng.choice([0, 0.5, 4, 16]), rng.choice([0, 1, 1.6])
    expected = brute_force.open_loop(arrays, arrays["D"], horizon, precision, weight)
    for explain in (False, True):
        result = plan(
            model, model.D, horizon, precision, information_gain_weight=weight, explain=explain
        )
        assert result.action_probabilities.shape == model.action_counts
        assert_matches(result, expected)


@pytest.mark.parametrize("seed", range(120))
def test_tree_equals_the_full_list_however_it_is_folded_and_split(seed, monkeypatch):
    rng = np.random.default_rng([1, seed])
    monkeypatch.setattr(structure, "_MOST_FOLDED_ACTIONS", rng.choice([0, 2, 32]))
    monkeypatch.setattr(tree, "BLOCK_CELLS", 1)
    monkeypatch.setattr(tree, "_FEWEST_NODES_IN_BLOCK", rng.choice([20, 100, 10**6]))
    model = Model(**random_arrays(rng, shared_controls=seed % 2, most_factors=5))
    if seed % 3 == 0:
        model = with_random_counts(rng, model)
    horizon = longest_horizon(model, 2000)
    settings = {"precision": 2.0, "novelty_weight": 0.7}
    listed = plan(model, model.D, policies=every_policy(model, horizon), **settings)
    assert_matches(plan(model, model.D, horizon, **settings), reasons(listed))


@pytest.mark.parametrize("seed", range(20))
def test_listed_policies_with_a_prior_equal_enumeration(seed):
    rng = np.random.default_rng([2, seed])
    arrays = random_arrays(rng, shared_controls=True)
    model = Model(**arrays)
    policies = rng.integers(0, model.action_counts, (7, 3, len(model.action_counts)))
    prior = columns(rng, (7,))
    result = plan(model, model.D, precision=2, policies=policies, policy_prior=prior)
    values = brute_force.policy_values(arrays, arrays["D"], policies)
    expected = brute_force.softmax(2 * values.sum(axis=1) + np.log(prior))
    np.testing.assert_allclose(result.policy_probabilities, expected, atol=1e-9)
    by_action = np.zeros(model.action_counts)
    np.add.at(by_action, tuple(policies[:, 0].T), expected)
    np.testing.assert_allclose(result.action_probabilities, by_action, atol=1e-9)


def test_an_action_that_starts_no_policy_has_no_probability_and_no_reasons():
    model = Model([np.eye(3)], [choose(3)], [[0, 1, 9]])
    result = plan(model, model.D, policies=[[[0]], [[1]]], policy_prior=[1, 0])
    assert result.action_probabilities.tolist() == [1, 0, 0]
    assert np.isnan(result.utility).tolist() == [False, True, True]


@pytest.mark.parametrize("seed", range(30))
def test_closed_loop_equals_enumeration(seed):
    arrays = random_arrays(
        np.random.default_rng([3, seed]), shared_controls=seed % 2, most_factors=2
    )
    model = Model(**arrays)
    horizon = 3 if math.prod(model.action_counts + model.outcome_counts) <= 12 else 2
    values = brute_force.closed_loop(arrays, brute_force.joint_of(arrays, model.D), horizon, 3)
    expected = [brute_force.softmax(3 * values.sum(axis=1)), *values.T]
    assert_matches(plan_closed_loop(model, model.D, horizon, 3), expected)


@pytest.mark.parametrize("seed", range(10))
def test_closed_loop_of_one_step_is_the_open_loop(seed):
    rng = np.random.default_rng([4, seed])
    model = with_random_counts(rng, Model(**random_arrays(rng, shared_controls=seed % 2)))
    assert_matches(plan_closed_loop(model, model.D, horizon=1), reasons(plan(model, model.D)))


def test_pruning_follows_only_the_likely_outcomes():
    model = Model([np.eye(2)], [stay(2)], [[1, 0]], [[0.9, 0.1]])
    utility = [plan_closed_loop(model, model.D, prune_below=p).utility[0] for p in (0.05, 0.2, 1)]
    assert utility == pytest.approx([0.9 + 0.9, 0.9 + 1, 0.9 + 1])


def test_a_factor_that_forgets_adds_no_nodes():
    model = Model([columns(np.random.default_rng(0), (3, 4, 2))], [stay(4, 3), choose(2)])
    found = structure.find_structure(model._layout)
    assert (found.branching, found.folded_actions) == (3, 2)


def test_a_difference_in_the_far_tail_is_not_taken_for_forgetting():
    transition = np.array([[1, 1], [1e-30, 1e-20]])[:, :, None]
    model = Model([np.eye(2)], [transition], [[0, 1e20]])
    assert plan(model, [[0, 1]]).utility == pytest.approx([1])


def test_huge_preferences_neither_overflow_nor_lose_the_reasons():
    model = Model([np.eye(2)], [choose(2)], [[-1e6, 1e6]])
    result = plan(model, model.D, horizon=3)
    assert result.action_probabilities.tolist() == [0, 1]
    assert result.utility == pytest.approx([1e6, 3e6])


@pytest.mark.parametrize("seed", range(30))
def test_a_replaced_or_unpickled_model_plans_like_a_new_one(seed):
    rng = np.random.default_rng([5, seed])
    arrays = random_arrays(rng)
    model = Model(**arrays)
    before = plan(model, model.D, 2)
    name = "ABCD"[seed % 4]
    new = columns(rng, arrays[name][0].shape)
    if name == "B" and seed % 8 == 1:
        new[:] = new[:, :1]
    changed = model.replace(**{name: [new, *getattr(model, name)[1:]]})
    fresh = Model(**arrays | {name: [new, *arrays[name][1:]]})
    expected = reasons(plan(fresh, fresh.D, 2))
    assert_matches(plan(changed, changed.D, 2), expected)
    assert_matches(plan(pickle.loads(pickle.dumps(changed)), changed.D, 2), expected)
    assert_matches(plan(model, model.D, 2), reasons(before))


def test_earlier_calls_and_later_edits_do_not_reach_a_plan():
    rng = np.random.default_rng(2)
    arrays = random_arrays(rng)
    model = Model(**arrays)
    for horizon, precision, weight in itertools.product((1, 2), (0, 3), (1, 1, 2)):
        beliefs = [columns(rng, (n,)) for n in model.state_counts]
        expected = brute_force.open_loop(arrays, beliefs, horizon, precision, weight)
        result = plan(model, beliefs, horizon, precision, information_gain_weight=weight)
        beliefs[0][:] = 0
        assert_matches(pickle.loads(pickle.dumps(result)), expected)
        assert_matches(result, expected)


def test_a_replaced_transition_is_planned_with_and_the_old_one_forgotten():
    rng = np.random.default_rng(0)
    arrays = {"A": [columns(rng, (3, 4))], "C": [rng.normal(size=3)], "D": [columns(rng, (4,))]}
    arrays |= {"controls": [0], "A_dependencies": [[0]]}
    model, other = Model(B=[columns(rng, (4, 4, 3))], **arrays), [columns(rng, (4, 4, 3))]
    plan(model, model.D, 3)
    expected = brute_force.open_loop(arrays | {"B": other}, arrays["D"], 3, 16.0, 1.0)
    assert_matches(plan(model.replace(B=other), model.D, 3), expected)


def test_the_choice_per_control_follows_the_marginals_and_not_the_likeliest_pair():
    joint = np.array([[0.4, 0.01], [0.3, 0.29]])
    result = ActionPosterior(np.log(joint), 1.0, lambda: None)
    np.testing.assert_allclose(result.marginals, [[0.41, 0.59], [0.7, 0.3]])
    assert select_action(result, None) == (0, 0)
    assert select_action(result, None, per_control=True) == (1, 0)
    assert select_action(result, None, per_control=True, tolerance=0.2) == (0, 0)
