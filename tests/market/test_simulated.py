import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import firmtwin
from firmtwin.firm import Advice
from firmtwin.firm.interface import signal_level
from firmtwin.market import cournot, simulated
from firmtwin.market.scenarios.schema import parse_scenario


def random_scenario(seed, models):
    rng = np.random.default_rng(seed)
    starts = [0, *rng.integers(1, 15, 3).tolist()]
    return {
        "rounds": 15,
        "market": {
            "max_price": {start: rng.uniform(5, 60) for start in starts},
            "slope": rng.uniform(0.2, 3),
            "customers": {start: int(rng.integers(0, 30)) for start in starts},
            "demand": str(rng.choice(["exact", "poisson"])),
        },
        "firms": [
            {
                "name": f"firm {number}",
                "model": str(rng.choice(models)),
                "unit_cost": rng.uniform(0, 25),
                "capacity": int(rng.integers(1, 15)),
                "max_production": int(rng.integers(1, 12)),
                "holding_cost": rng.uniform(0, 2),
                "analysis_cost": rng.uniform(0, 2),
                "shrinkage": float(rng.choice([0, 0.3])),
            }
            for number in range(rng.integers(1, 6))
        ],
    }


@pytest.mark.parametrize("seed", range(40))
def test_goods_and_money_are_conserved_and_nobody_is_turned_away_from_a_full_shelf(seed):
    models = ["static", "base-stock", *(["paper", "adaptive"] if seed < 8 else [])]
    scenario = random_scenario(seed, models)
    stocks = {firm["name"]: 0 for firm in scenario["firms"]}
    for record in firmtwin.simulate(scenario, seed):
        offered = sold = takings = 0
        for firm in scenario["firms"]:
            books = record["firms"][firm["name"]]
            goods = stocks[firm["name"]] + books["production"]
            assert goods == books["sales"] + books["stock"] + books["overflow"] + books["shrinkage"]
            assert 0 <= books["stock"] <= firm["capacity"]
            assert books["production"] == books["advice"]["production"] <= firm["max_production"]
            takings += books["profit"] + firm["unit_cost"] * books["production"]
            takings += firm["holding_cost"] * books["stock"]
            takings += firm["analysis_cost"] * books["analysis"]
            offered, sold = offered + goods, sold + books["sales"]
            stocks[firm["name"]] = books["stock"]
        assert sold == min(record["customers"], offered)
        assert takings == pytest.approx(record["price"] * sold)
        market = scenario["market"]
        max_price = market["max_price"][max(r for r in market["max_price"] if r <= record["round"])]
        assert record["price"] == pytest.approx(max(0, max_price - market["slope"] * sold))


@settings(derandomize=True, deadline=None, database=None)
@given(st.integers(0, 10**7), st.lists(st.integers(0, 10**7) | st.integers(0, 5), min_size=1))
def test_customers_are_split_equally_among_the_firms_that_have_goods(customers, offered):
    sales = simulated.share_customers(customers, offered, np.random.default_rng(0))
    assert sum(sales) == min(customers, sum(offered))
    for sold, goods in zip(sales, offered, strict=True):
        assert sold <= goods
        assert sold == goods or sold >= max(sales) - 1


def test_the_odd_customer_favours_no_firm():
    draws = [simulated.share_customers(4, [9] * 3, np.random.default_rng(n)) for n in range(900)]
    assert np.mean(draws, axis=0) == pytest.approx([4 / 3] * 3, abs=0.06)


def test_the_signal_has_four_levels():
    assert [signal_level(stock, 10) for stock in range(11)] == [0] * 4 + [1] * 2 + [2] * 3 + [3] * 2


@pytest.mark.parametrize(("analysis", "right"), [(False, 0.8), (True, 1.0)])
def test_the_signal_is_noisy_unless_the_firm_analyses(analysis, right):
    market = {"max_price": 30, "customers": 0}
    scenario = parse_scenario({"market": market, "firms": [{"name": "a", "unit_cost": 1}]})
    action = {"a": Advice(production=0, analysis=analysis)}
    seen = [simulated.settle(scenario, 0, n, {"a": 5}, action).outcomes["a"] for n in range(800)]
    assert np.mean([outcome.stock_signal == 1 for outcome in seen]) == pytest.approx(
        right, abs=0.04
    )
    assert {outcome.stock_signal for outcome in seen} <= {0, 1, 2}
    assert {outcome.stock_reading for outcome in seen} == {5 if analysis else None}


def test_an_outcome_does_not_depend_on_a_rivals_private_data():
    scenario = firmtwin.load_scenario("duopoly")

    def outcome(stock, action):
        actions = {"firm-1": Advice(production=5), "firm-2": action}
        return simulated.settle(scenario, 0, 0, {"firm-2": stock}, actions).outcomes["firm-1"]

    assert outcome(9, Advice(production=0, analysis=True)) == outcome(0, Advice(production=6))


@pytest.mark.parametrize(
    ("max_price", "costs", "quantities"),
    [
        (30, [16, 17], [5, 4]),
        (45, [16, 17], [10, 9]),
        (30, [13, 14, 15], [5, 4, 3]),
        (45, [13, 14, 15], [8.75, 7.75, 6.75]),
        (30, [10, 29], [10, 0]),
        (30, [40], [0]),
    ],
)
def test_nash_quantities(max_price, costs, quantities):
    assert cournot.nash_quantities(max_price, 1, costs) == pytest.approx(quantities)
    priors = cournot.market_priors(30, 1, costs)
    from_priors = [p.nash_quantity(max_price, c) for p, c in zip(priors, costs, strict=True)]
    assert from_priors == pytest.approx(quantities)
