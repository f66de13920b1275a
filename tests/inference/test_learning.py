import numpy as np
import pytest
from scipy.stats import dirichlet

from firmtwin.inference import Model, infer_states, learn_likelihoods, learn_transitions, plan
from tests.inference.models import choose, columns, stay


def test_counts_follow_the_declared_axes():
    model = Model([np.full((2, 3, 2), 0.5)], [stay(2), stay(3)], A_dependencies=[[1, 0]])
    model = model.with_counts(pA=[np.ones((2, 3, 2))])
    learned = learn_likelihoods(model, [[0.25, 0.75], [0, 0, 1]], [1], rate=4)
    expected = np.ones((2, 3, 2))
    expected[1, 2] += [1, 3]
    np.testing.assert_allclose(learned.pA[0], expected)
    np.testing.assert_allclose(learned.A[0], expected / expected.sum(axis=0))
    belief = infer_states(learned, [[0.5, 0.5], [0, 0, 1]], [1]).beliefs[0]
    assert belief[1] / belief[0] == pytest.approx((4 / 5) / (2 / 3))
    assert (model.pA[0] == 1).all()


def test_soft_missing_and_impossible_outcomes():
    model = Model([np.eye(3)[:, :1]], [stay(1)]).with_counts(pA=[[[1], [1], [0]]])
    model = learn_likelihoods(model, [[1]], [[0.5, 0.25, 0.25]])
    assert model.pA[0].ravel() == pytest.approx([1.5, 1.25, 0])
    model = learn_likelihoods(model, [[1]], [None], forgetting=0.5)
    assert model.pA[0].ravel() == pytest.approx([1.25, 1.125, 0])
    assert np.isfinite(plan(model, [[1]]).novelty).all()


def test_transitions_are_recovered_from_experience():
    rng = np.random.default_rng(0)
    truth = columns(rng, (2, 2, 2), concentration=2)
    model = Model([np.eye(2)], [stay(2, 2)]).with_counts(pB=[np.ones((2, 2, 2))])
    state = 0
    for action in rng.integers(2, size=1500):
        before, state = state, rng.choice(2, p=truth[:, state, action])
        model = learn_transitions(model, [np.eye(2)[before]], [action], [np.eye(2)[state]])
    np.testing.assert_allclose(model.B[0], truth, atol=0.07)


def test_an_unobserved_step_does_not_blur_a_transition():
    model = Model([np.eye(2)], [stay(2)]).with_counts(pB=[8 * stay(2) + 1])
    learned = learn_transitions(model, model.D, [0], model.D, rate=100)
    np.testing.assert_allclose(learned.B[0], model.B[0])


def mutual_information(counts):
    """Between a draw and its distribution: the entropy that one draw is expected to remove."""
    later = [dirichlet(counts + draw).entropy() for draw in np.eye(len(counts))]
    return dirichlet(counts).entropy() - counts @ later / counts.sum()


def test_novelty_is_the_expected_fall_in_entropy_and_draws_the_agent():
    counts = np.array([[40, 0.5], [40, 0.5]])
    expected = [mutual_information(column) for column in counts.T]
    known = Model([np.full((2, 2), 0.5)], [choose(2)])
    for model in (
        known.with_counts(pA=[counts]),
        known.with_counts(pB=[counts[:, None].repeat(2, 1)]),
    ):
        result = plan(model, model.D, novelty_weight=2)
        assert result.novelty / 2 == pytest.approx(expected)
        assert result.action_probabilities[1] > 0.99


def test_replacing_a_table_drops_its_counts_alone():
    model = Model([np.eye(2)] * 2, [stay(2)]).with_counts(pA=[np.ones((2, 2))] * 2)
    counts = model.replace(A=[np.eye(2), model.A[1]]).pA
    assert counts[0] is None
    assert (counts[1] == 1).all()
