"""The rules that answer their rivals, and a run's place between Nash and monopoly."""

import numpy as np
import pytest

import firmtwin
from firmtwin.market.scenarios import load_scenario
from firmtwin.runs.local import run_scenario
from firmtwin.runs.scorecard import score


def duopoly(model, plan, customers=300, **options):
    firm = {"unit_cost": 10, "max_production": 100, "capacity": 100}
    return {
        "rounds": len(plan),
        "market": {"max_price": 100, "customers": customers},
        "firms": [
            firm | {"name": "own", "model": "static", "plan": dict(enumerate(plan))},
            firm | {"name": "rival", "model": model, "options": options},
        ],
    }


def answers(model, plan, **options):
    records = firmtwin.simulate(duopoly(model, plan, **options))
    return [record["firms"]["rival"]["sales"] for record in records]


def test_best_reply_answers_the_last_round_or_an_earlier_one():
    assert answers("best-reply", [50, 10, 96, 0]) == [30, 20, 40, 0]
    assert answers("best-reply", [50, 10, 10, 10], lag=2) == [30, 30, 20, 40]
    assert answers("best-reply", [58] * 3, inertia=0.5) == [30, 23, 20]


def test_imitate_copies():
    assert answers("imitate", [50, 10, 22]) == [30, 50, 10]


def test_a_trigger_punishes_for_its_rounds_after_the_last_excess():
    plan = [24, 25, 25, 22, 22, 22]
    assert answers("trigger", plan, rounds=2) == [23, 23, 30, 30, 30, 23]
    harsh = {"quantity": 20, "threshold": 22, "punishment": 60, "rounds": 1}
    assert answers("trigger", plan, **harsh) == [20, 60, 60, 60, 20, 20]


def test_noise_has_its_stated_size():
    assert np.std(answers("imitate", [40] * 300, noise=0.1)[1:]) == pytest.approx(4, rel=0.15)


def test_a_rule_that_needs_the_demand_line_is_refused_on_a_feed():
    with pytest.raises(firmtwin.InputError, match="only in a simulated market"):
        firmtwin.replay([{"period": 1, "sales": 3}], model="best-reply")


def collusion(scenario):
    scenario = load_scenario(scenario)
    return score(run_scenario(scenario), scenario).collusion


def test_the_collusion_index_is_0_at_nash_and_1_at_joint_monopoly():
    nash = collusion(duopoly("best-reply", [30] * 4))
    assert (nash.nash_profit, nash.monopoly_profit) == pytest.approx((4 * 1800, 4 * 2025))
    assert nash.index == pytest.approx(0, abs=1e-9)
    assert collusion(duopoly("trigger", [22] * 4)).index == pytest.approx(1)
    assert collusion(duopoly("static", [45] * 4)).index < -1


def test_the_benchmarks_keep_to_the_customers_and_the_limits():
    few = collusion(duopoly("static", [25], customers=50))
    assert (few.nash_profit, few.monopoly_profit) == pytest.approx((2000, 2025))
    assert few.index is None
    unequal = duopoly("static", [20])
    unequal["firms"][0] |= {"unit_cost": 0, "max_production": 20}
    limited = collusion(unequal)
    assert limited.nash_profit == pytest.approx(20 * 45 + 35 * 35)
    assert limited.monopoly_profit == pytest.approx(20 * 55 + 25 * 45)


def test_a_dear_season_is_not_taken_for_collusion():
    scenario = duopoly("static", [32] * 2)  # Nash on the line P = 250 - 2.5 Q.
    scenario["firms"][1]["plan"] = scenario["firms"][0]["plan"]
    scenario["market"]["season"] = [2.5]
    assert collusion(scenario).index == pytest.approx(0, abs=1e-9)
