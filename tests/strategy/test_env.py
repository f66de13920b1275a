"""The PettingZoo environment."""

import numpy as np
import pytest
from pettingzoo.test import parallel_api_test, parallel_seed_test

import firmtwin
from firmtwin.env import OBSERVED, parallel_env


def market(*models, **own):
    firm = {"unit_cost": 10, "max_production": 12, "shrinkage": 0.1, **own}
    return {
        "rounds": 12,
        "market": {"max_price": 40, "customers": 18, "demand": "poisson"},
        "firms": [firm | {"name": f"firm_{i}", "model": model} for i, model in enumerate(models)],
    }


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("analysis", [False, True])
def test_pettingzoo_accepts_it(analysis):
    scenario = market("external", "external", "best-reply")
    parallel_api_test(parallel_env(scenario, analysis), num_cycles=30)
    parallel_seed_test(lambda: parallel_env(scenario, analysis))


def test_a_played_firm_earns_what_a_forced_plan_does():
    plan = [3, 9, 0, 12, 5, 5, 7, 1, 8, 8, 2, 6]
    forced = market("static", "imitate")
    forced["firms"][0]["plan"] = dict(enumerate(plan))
    env = parallel_env(market("external", "imitate"))
    env.reset(seed=4)
    for units, record in zip(plan, firmtwin.simulate(forced, seed=4), strict=True):
        observations, rewards, _, truncated, infos = env.step({"firm_0": units})
        own = record["firms"]["firm_0"]
        seen = dict(zip(OBSERVED, observations["firm_0"], strict=True))
        assert rewards == {"firm_0": own["profit"]}
        assert (seen["price"], seen["sales"]) == (record["price"], own["sales"])
        assert seen["stock_reading"] == -1
        assert env.observation_space("firm_0").contains(observations["firm_0"])
        assert "firm_1" not in str(infos)
    assert truncated == {"firm_0": True} and env.agents == []


def test_an_analysis_shows_the_stock():
    env = parallel_env(market("external", "static"), analysis=True)
    env.reset(seed=0)
    observations, *_ = env.step({"firm_0": np.array([12, 1])})
    assert observations["firm_0"][-1] == env.record.firms["firm_0"].stock


def test_episodes_differ_and_follow_from_the_first_seed():
    def customers():
        env = parallel_env(market("external"))
        for seed in (7, None, None):
            env.reset(seed=seed)
            yield [env.step({"firm_0": 1}) and env.record.customers for _ in range(12)]

    episodes = list(customers())
    assert episodes == list(customers())
    assert len(set(map(tuple, episodes))) == 3


@pytest.mark.parametrize("action", [13, -1, 2.5, float("nan"), "3", None, [1, 1]])
def test_an_action_outside_the_space_is_refused_and_plays_nothing(action):
    env = parallel_env(market("external"))
    env.reset(seed=0)
    with pytest.raises(firmtwin.InputError, match="is not in Discrete"):
        env.step({"firm_0": action})
    assert env.record is None


def test_misuse_is_explained():
    with pytest.raises(firmtwin.InputError, match="no firm with model"):
        parallel_env("duopoly")
    with pytest.raises(firmtwin.InputError, match="call reset"):
        parallel_env(market("external")).step({"firm_0": 1})
    with pytest.raises(firmtwin.InputError, match="played from outside"):
        firmtwin.simulate(market("external"))
