import re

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
)
from tests.inference.models import stay

A, B = [np.full((4, 2, 3), 0.25)], [stay(2, 2), stay(3)]
MODEL = Model(A, B)
D = MODEL.D

REFUSALS = {
    "A must be a list with one entry per modality": lambda: Model(None, B),
    "B is empty": lambda: Model(A, []),
    "A[0] (modality 0): axis 1 (state of factor 0) has length 3, not 2": lambda: Model(
        [A[0].transpose(0, 2, 1)], B
    ),
    "column [:, 0, 0] sums to 2 along axis 0": lambda: Model([2 * A[0]], B),
    "A[0] (modality 0) holds nan at index [0, 0, 0]": lambda: Model([A[0] * np.nan], B),
    "A[0] (modality 0) is ragged": lambda: Model([[[1], [1, 2]]], B),
    "A[0] (modality 0) must hold real numbers": lambda: Model([A[0].astype(str)], B),
    "its axes must be (next state, state, action)": lambda: Model(A, [np.eye(2), B[1]]),
    "B[0] (factor 0) is empty along axis 2": lambda: Model(A, [stay(2, 0), B[1]]),
    "31 factors; the limit is 30": lambda: Model(A, [stay(1)] * 31),
    "C[0] (modality 0): axis 0 (outcome) has length 3, not 4": lambda: Model(A, B, [[0, 0, 0]]),
    "C[0] (modality 0) holds -inf at index [1]": lambda: Model(A, B, [[0, -np.inf, 0, 0]]),
    "D[0] (factor 0) holds the negative value -1": lambda: Model(A, B, D=[[2, -1], D[1]]),
    "A_dependencies[0] names a factor twice": lambda: Model(A, B, A_dependencies=[[0, 0]]),
    "from 0 to 1, not -1": lambda: Model(A, B, A_dependencies=[[0, -1]]),
    "which control 0 also drives": lambda: Model(A, B, controls=[0, 0]),
    "control 0 drives no factor": lambda: Model(A, B, controls=[1, 1]),
    "replaces one of shape (2, 2, 2)": lambda: MODEL.replace(B=[stay(2), B[1]]),
    "pA[0] (modality 0) has no count": lambda: MODEL.with_counts(pA=[0 * A[0]]),
    "pB[1] (factor 1) has shape (2, 2, 2)": lambda: MODEL.with_counts(pB=[None, B[0]]),
    "has no pA to update": lambda: learn_likelihoods(MODEL, D, [0]),
    "forgetting must be a number from 0 to 1": lambda: learn_likelihoods(
        MODEL.with_counts(pA=A), D, [0], forgetting=2
    ),
    "one entry per modality: 1, not 2": lambda: infer_states(MODEL, D, [0, 0]),
    "from 0 to 3, not 4": lambda: infer_states(MODEL, D, [4]),
    "from 0 to 3, not -1": lambda: infer_states(MODEL, D, [-1]),
    "from 0 to 3, not 1.5": lambda: infer_states(MODEL, D, [1.5]),
    "observations[0] (modality 0) sums to 2": lambda: infer_states(MODEL, D, [[1, 1, 0, 0]]),
    "prior[0] (factor 0) holds nan": lambda: infer_states(MODEL, [D[0] * np.nan, D[1]], [0]),
    "floor must be above 0": lambda: infer_states(MODEL, D, [0], floor=0),
    "action[1] must be an integer from 0 to 0": lambda: predict_states(MODEL, D, [0, 1]),
    "beliefs[0] (factor 0): axis 0 (state) has length 3": lambda: plan(MODEL, D[::-1]),
    "horizon must be an integer of at least 1": lambda: plan(MODEL, D, horizon=0),
    "precision must be a number": lambda: plan(MODEL, D, precision=np.nan),
    "too short for horizon 3": lambda: plan(Model(A, B, [np.zeros((2, 4))]), D, horizon=3),
    "step 0 gives control 1 the action 1": lambda: plan(MODEL, D, policies=[[[0, 1]]]),
    "axis 1 (step) has length 1, not 2": lambda: plan(MODEL, D, 2, policies=[[[0, 0]]]),
    "policy_prior needs the list": lambda: plan(MODEL, D, policy_prior=[1]),
    "closed-loop planning would need an array": lambda: plan_closed_loop(
        Model([np.eye(10)], [stay(10)] * 9, A_dependencies=[[0]]), [np.full(10, 0.1)] * 9
    ),
}


@pytest.mark.parametrize("message", REFUSALS)
def test_bad_input_is_named(message):
    with pytest.raises(InputError, match=re.escape(message)):
        REFUSALS[message]()


def test_single_precision_and_numpy_scalars_are_accepted():
    model = Model([np.full((3, 3), 1 / 3, dtype=np.float32)], [stay(3)])
    assert infer_states(model, model.D, np.array([2])).free_energy == pytest.approx(np.log(3))
    assert plan(model, model.D, np.int64(2), np.float32(4)).policy_count == 1


def test_a_model_is_safe_from_later_edits():
    preference = np.zeros(4)
    model = Model(A, B, [preference])
    preference[0] = 9
    assert not model.C[0].any()
    with pytest.raises(ValueError, match="read-only"):
        model.B[0][0, 0, 0] = 0.5
