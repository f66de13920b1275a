from dataclasses import replace
from functools import cache
from itertools import product

import numpy as np
import pytest

import firmtwin
from firmtwin.core.errors import InputError
from firmtwin.firm import Advice
from firmtwin.firm.adaptive.discrete import Discrete
from firmtwin.firm.adaptive.planning import make_plan
from firmtwin.firm.adaptive.problem import Doubt, Pricing, Problem
from firmtwin.firm.adaptive.values import DISCOUNT, offer_values
from firmtwin.runs.local import run_scenario
from testbed.market_family import draw_market, play
from testbed.optimum import Informed, clairvoyant
from tests.adaptive.helpers import monopoly, run

SHOP = Problem(
    stock=Discrete.certain(1),
    demand=Discrete(np.array([1.0, 3.0, 7.0]), np.array([0.3, 0.4, 0.3])),
    pricing=Pricing(20.0, 1.0),
    unit_cost=6.0,
    holding_cost=0.5,
    capacity=5,
    max_production=4,
    shrinkage=0.0,
    whole=True,
    demand_information=0.0,
    doubt=Doubt(),
    usual_sales=3.0,
)


def test_the_plan_equals_a_search_of_the_whole_tree():
    @cache
    def worth(stock, production, rounds):
        total = -6 * production
        for demand, chance in zip(*SHOP.demand, strict=True):
            sales = min(stock + production, demand)
            left = min(stock + production - sales, 5)
            later = max(worth(left, q, rounds - 1) for q in range(5)) if rounds > 1 else 6 * left
            total += chance * (sales * (20 - sales) - 0.5 * left + DISCOUNT * later)
        return total

    expected = [worth(1, production, 3) for production in range(5)]
    assert offer_values(SHOP, 3).value[1:6] - 6 * np.arange(5) == pytest.approx(expected)
    assert make_plan(SHOP, 3).best.advice.production == np.argmax(expected)


def test_a_longer_horizon_builds_stock_that_production_could_not_make_in_time():
    lumpy = Discrete(np.array([0.0, 5.0]), np.array([0.5, 0.5]))
    problem = replace(SHOP, demand=lumpy, stock=Discrete.certain(5), max_production=2, capacity=20)
    assert [make_plan(problem, h).best.advice.production for h in (1, 4)] == [0, 2]


def test_the_reasons_are_the_expectations_of_the_advice():
    best = make_plan(SHOP, 4).best
    assert best.advice.production == 4
    assert best.sales.mean == pytest.approx(0.3 * 1 + 0.4 * 3 + 0.3 * 5)
    assert best.sellout_risk == pytest.approx(0.3)
    assert best.profit == pytest.approx(0.3 * (19 - 2) + 0.4 * (51 - 1) + 0.3 * 75 - 24)


def test_where_money_is_indifferent_the_more_informative_production_wins():
    free = replace(SHOP, pricing=Pricing(0.0), unit_cost=0.0, holding_cost=0.0)
    assert make_plan(free, 2).best.advice.production == 0
    assert make_plan(replace(free, demand_information=1.0), 2).best.advice.production == 3


def test_an_analysis_is_bought_when_worth_its_price_and_only_then():
    def plan(stock, cost):
        steady = replace(SHOP, demand=Discrete.certain(3), stock=stock, holding_cost=2.0)
        return make_plan(replace(steady, doubt=Doubt(analysis_cost=cost)), 4)

    unsure = Discrete(np.array([3.0, 5.0]), np.array([0.5, 0.5]))
    worth = plan(unsure, 1.0).analysis_worth
    assert plan(unsure, 0.95 * worth).best.advice.analysis
    assert not plan(unsure, 1.05 * worth).best.advice.analysis
    assert not plan(Discrete.certain(4), 0.001).best.advice.analysis


@pytest.mark.parametrize("size", [1, 1_000_000])
def test_the_advice_is_the_candidate_of_least_expected_free_energy(size):
    market = draw_market(0, size=size, rounds=25)
    for _, decision, _ in play(market, market.scenario("adaptive", shrinkage=0.1)):
        candidates = decision.candidates
        best = min(candidates, key=lambda c: c.expected_free_energy)
        assert Advice(production=best.production, analysis=best.analysis) == decision.advice
        assert decision.reasons.runner_up.production != decision.advice.production
        assert len(candidates) <= 16
        assert sum(c.probability for c in candidates) == pytest.approx(1)
        assert all(c.expected_free_energy == -(c.utility + c.information_gain) for c in candidates)


def test_with_shrinkage_a_firm_that_may_analyse_earns_more():
    def profit(may_analyse):
        options = {"may_analyse": may_analyse}
        scenario = monopoly(
            9,
            rounds=80,
            size=3,
            demand="poisson",
            shrinkage=0.1,
            analysis_cost=0.3,
            options=options,
        )
        records = [record for seed in range(2) for record in run(scenario, seed)[1]]
        assert any(record.analysis for record in records) == may_analyse
        return sum(record.profit for record in records)

    assert profit(True) > profit(False)


@pytest.mark.parametrize("size", [1, 20])
def test_without_shrinkage_it_all_but_stops_analysing(size):
    _, records = run(monopoly(6, rounds=120, size=size, demand="poisson", analysis_cost=1.0))
    assert sum(record.analysis for record in records[40:]) <= 2


@pytest.mark.parametrize("options", [{"horizon": 0}, {"horizon": 51}, {"may_analyse": "no"}])
def test_options_past_their_limits_are_refused(options):
    with pytest.raises(InputError, match=next(iter(options))):
        monopoly(5, options=options)


def total(market, model, shrinkage):
    scenario = market.scenario(model, shrinkage=shrinkage)
    return sum(books.profit for _, _, books in play(market, scenario))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("demand", "size"), [("jumping", 1), ("seasonal", 1), ("trending", 1), ("jumping", 1_000_000)]
)
def test_it_earns_more_than_the_rules(demand, size):
    markets = [draw_market(seed, demand, size) for seed in range(500, 505)]
    own, *rules = (
        sum(total(market, model, 0.05) for market in markets)
        for model in ("adaptive", "static", "base-stock")
    )
    assert own > max(rules)


@pytest.mark.slow
def test_it_comes_within_a_hair_of_the_best_firm_that_cannot_see_the_future():
    markets = [draw_market(seed) for seed in range(500, 520)]
    best = sum(Informed(m, m.scenario("static")).profit(knows_end=False) for m in markets)
    assert sum(total(market, "adaptive", 0.0) for market in markets) > 0.993 * best


def test_the_clairvoyant_optimum_is_the_best_of_all_plans():
    market = draw_market(3, rounds=3)
    scenario = market.scenario("static")

    def profit(plan):
        stock, earned = 0, 0.0
        for round, production in enumerate(plan):
            settled = market.settle(scenario, round, stock, Advice(production=production))
            books = settled.settlement.firms["firm-0"]
            stock, earned = books.stock, earned + books.profit
        return earned

    best = max(map(profit, product(range(7), repeat=3)))
    assert clairvoyant(market, scenario) == pytest.approx(best)


@pytest.mark.parametrize("firms", [2, 3, 8])
def test_a_market_of_adaptive_firms_settles_on_the_nash_quantities(firms):
    firm = {"model": "adaptive", "unit_cost": 10, "capacity": 500, "max_production": 500}
    scenario = {
        "rounds": 40,
        "market": {"max_price": {0: 30, 5: 46}, "slope": 0.1, "customers": 5000},
        "firms": [firm | {"name": f"f{i}"} for i in range(firms)],
    }
    for record in list(run_scenario(firmtwin.load_scenario(scenario)))[-10:]:
        sales = [firm.sales for firm in record.firms.values()]
        assert sales == pytest.approx([360 / (firms + 1)] * firms, rel=0.05)
