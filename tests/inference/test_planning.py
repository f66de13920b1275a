import numpy as np
import pytest

from firmtwin.inference import Model, plan
from tests.inference import brute_force
from tests.inference.models import random_arrays


def assert_matches(result, expected):
    found = (result.action_probabilities, result.utility, result.information_gain)
    for ours, theirs in zip(found, expected, strict=True):
        np.testing.assert_allclose(ours.ravel(), theirs, rtol=0, atol=1e-9)


@pytest.mark.parametrize("seed", range(200))
def test_plan_equals_enumeration(seed):
    rng = np.random.default_rng(seed)
    arrays = random_arrays(rng, shared_controls=seed % 2, most_factors=4)
    model = Model(**arrays)
    actions = np.prod(model.action_counts)
    horizon = max(h for h in (1, 2, 3, 4) if h == 1 or actions**h <= 150)
    precision, weight = rng.choice([0.5, 4, 16]), rng.choice([0, 1, 1.6])
    result = plan(model, model.D, horizon, precision, information_gain_weight=weight)
    assert result.action_probabilities.shape == model.action_counts
    assert_matches(result, brute_force.open_loop(arrays, arrays["D"], horizon, precision, weight))
