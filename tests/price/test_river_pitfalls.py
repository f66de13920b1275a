"""One test for each way in which river's models are known to go wrong."""

import copy
import math
import os
import pickle
import subprocess
import sys

import numpy as np
import pytest

from firmtwin.core.errors import InputError
from firmtwin.forecast.price import PriceLearner
from firmtwin.forecast.price.trees import PriceTrees
from testbed.price_series import synthetic, track
from tests.price.markets import PRIOR, on_a_line, shifts, taught


def srp_forecasts(rows, seed=0):
    """SRP alone, so that neither the mix nor the guard can hide a fault."""
    trees, forecasts = PriceTrees(seed), []
    for price, own, rivals in rows:
        trees.learn(price, own + rivals)
        forecasts.append(trees.forecast)
    return np.array(forecasts)


def test_the_first_forecast_is_the_prior_and_not_zero():
    assert PriceLearner(0, PRIOR).forecast(5).mean == pytest.approx(21)
    assert srp_forecasts([(110.0, 5, 5)]).tolist() == [110]


@pytest.mark.parametrize("bad", [math.nan, math.inf])
@pytest.mark.parametrize("place", range(4))
def test_a_nan_is_refused_and_leaves_no_trace(bad, place):
    learner, _ = taught(on_a_line(30, rounds=10))
    before, values = pickle.dumps(learner), [21.0, 5.0, 4.0, 5.0]
    values[place] = bad
    with pytest.raises(InputError, match="must be a finite number"):
        learner.learn(*values)
    assert pickle.dumps(learner) == before


@pytest.mark.parametrize("scale", [1e-3, 110, 1e6])
def test_srp_gives_the_same_forecasts_at_any_scale(scale):
    rows = np.array(synthetic("momentum", 1, 400)) / (200, 1, 1)
    plain = srp_forecasts(rows.tolist())
    other = srp_forecasts((rows * (scale, 1e6, 1e6)).tolist())
    np.testing.assert_allclose(other / scale, plain, rtol=1e-9)
    assert np.abs(rows[1:, 0] - plain[:-1]).sum() < np.abs(np.diff(rows[:, 0])).sum()


def test_a_long_constant_feature_that_changes_blows_nothing_up():
    prices = np.random.default_rng(0).normal(110, 1, 330)
    rows = np.column_stack([prices, shifts((5, 300), (5e6, 30)), 0 * prices]).tolist()
    assert np.abs(srp_forecasts(rows) - 110).max() < 6


def test_the_seed_alone_decides_the_forecasts_in_any_process():
    program = (
        "from testbed.price_series import synthetic;"
        "from tests.price.test_river_pitfalls import srp_forecasts;"
        "print(srp_forecasts(synthetic('spiky', 1, 500), seed=4)[-1])"
    )
    environment = os.environ | {"PYTHONHASHSEED": "123", "PYTHONPATH": os.pathsep.join(sys.path)}
    printed = subprocess.check_output([sys.executable, "-c", program], env=environment)
    rows = synthetic("spiky", 1, 500)
    assert float(printed) == srp_forecasts(rows, seed=4)[-1] != srp_forecasts(rows, seed=5)[-1]


@pytest.mark.parametrize("round", [41, 64, 95])
def test_a_change_is_one_event_and_does_not_wait_for_adwin(round):
    rows = on_a_line(shifts((30, round), (45, 100)), 0.0, noise=1.0)
    assert taught(rows)[1] == [round + 1]


def test_a_rising_feature_with_a_flat_target_still_copies():
    # The price's first step switches SRP on; from then on its target is flat.
    learner, _ = taught([(9.0, 0, 0)] + [(10.0, round**1.5, 0) for round in range(600)])
    for twin in (copy.deepcopy(learner), pickle.loads(pickle.dumps(learner))):
        assert twin.forecast() == learner.forecast()


@pytest.mark.slow
def test_memory_levels_off():
    learner, sizes = PriceLearner(0, None), {}
    for round, (price, own, rivals) in enumerate(synthetic("noisy steps", 1, 20_000), start=1):
        learner.learn(price, own, rivals, None)
        if round % 5_000 == 0:
            sizes[round] = len(pickle.dumps(learner))
    assert max(sizes.values()) < 400_000
    assert sizes[20_000] < 1.5 * sizes[5_000]


@pytest.mark.parametrize("prior", [None, PRIOR], ids=["feed", "simulation"])
def test_a_market_at_equilibrium_does_not_drift(prior):
    learner, events = taught([(21.0, 5, 4)] * 500, prior)
    forecast = learner.forecast(5)
    assert (forecast.interval.low, forecast.mean, forecast.interval.high) == (21, 21, 21)
    assert events == []


def test_a_market_that_comes_to_rest_is_forecast_at_rest():
    rows = synthetic("white noise", 1, 100) + [(10.0, 5, 4)] * 200
    assert track(rows).forecasts[-1] == pytest.approx(10, rel=1e-3)
