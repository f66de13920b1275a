from functools import cache
from itertools import product

import numpy as np
import pytest

import firmtwin
from firmtwin.core.errors import InputError
from firmtwin.firm import Advice
from firmtwin.firm.adaptive.problem import PATHS, DemandLine, PlanningProblem, StockError, Storage
from firmtwin.firm.adaptive.values import DISCOUNT, play_period, solve
from firmtwin.inventory import Supply
from firmtwin.runs.local import run_scenario
from testbed.market_family import draw_market, play
from testbed.optimum import Informed, clairvoyant
from tests.adaptive.helpers import monopoly, run

DEMANDS = [[1, 3, 3, 7], [0, 2, 2, 4], [4, 6, 8, 9]]
"""Four equally likely demands in each of three rounds."""
SHOP = PlanningProblem(
    demand=np.repeat(DEMANDS, PATHS // 4, axis=1).astype(float),
    opening=np.ones(PATHS),
    ages=np.ones(1),
    pipeline=np.zeros(0),
    prices=np.full(3, 30.0),
    unit_costs=np.full(3, 6.0),
    line=DemandLine(1.0),
    storage=Storage(0.5),
    supply=Supply(0, 0, 5.0, 4.0, 0.0, 1.0),
)


def solved(problem, offer=np.nan, information=(0.0, 0.0), error=(0.0, 0.0, 0.0)):
    """The production, its money and its risk, and the regret of not counting."""
    given = np.array(information), 1.0, float(offer), StockError(*error)
    rows, _, regret = solve(problem, problem.demand, *given)
    return *rows[0, [0, 1, 3]], regret


@pytest.mark.parametrize("lots", [(0, 1, 2, 3, 4), (0, 3, 4)])
def test_the_plan_equals_a_search_of_the_whole_tree(lots):
    @cache
    def worth(stock, production, round):
        total = -6 * production
        for demand in DEMANDS[round]:
            sales = min(stock + production, demand)
            left = min(stock + production - sales, 5)
            later = max(worth(left, q, round + 1) for q in lots) if round < 2 else 6 * left
            total += (sales * (30 - sales) - 0.5 * left + DISCOUNT * later) / 4
        return total

    shop = SHOP._replace(supply=SHOP.supply._replace(min_lot=float(lots[1])))
    expected = [worth(1, production, 0) for production in lots]
    assert [solved(shop, 1 + production)[1] for production in lots] == pytest.approx(expected)
    assert solved(shop)[0] == lots[np.argmax(expected)]


def test_the_period_is_played_as_by_hand():
    sales, stock, profit, _ = play_period(SHOP, 4.0).mean(axis=1)
    assert (sales, stock, solved(SHOP, 5)[2]) == (3, 2, 0.25)
    assert profit == pytest.approx((29 + 81 + 81 + 125) / 4 - 6 * 3 - 0.5 * 2)


def test_information_is_bought_when_it_is_worth_more_than_it_costs():
    dear = SHOP._replace(
        storage=Storage(20.0), supply=SHOP.supply._replace(max_production=9.0, capacity=9.0)
    )
    made = [solved(dear, information=(0.0, worth))[0] for worth in (0.0, 1.0, 1000.0)]
    assert made == [2, 2, 6]


def test_a_count_is_worth_more_the_less_is_known_of_the_stock():
    roomy = SHOP._replace(supply=SHOP.supply._replace(max_production=20.0, capacity=20.0))
    none, little, much = (
        solved(roomy, error=(variance, 0.0, 0.0))[3] for variance in (0.0, 0.1, 2.0)
    )
    assert none == 0 < little < much


@pytest.mark.parametrize("size", [1, 1_000_000])
def test_the_advice_is_the_candidate_of_least_expected_free_energy(size):
    market = draw_market(0, size=size, rounds=25)
    for _, decision, _ in play(market, market.scenario("adaptive", shrinkage=0.1)):
        candidates = decision.candidates
        best = min(candidates, key=lambda c: c.expected_free_energy)
        assert Advice(production=best.production, analysis=best.analysis) == decision.advice
        assert decision.reasons.runner_up != decision.advice
        assert len(candidates) <= 4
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
    records = list(run_scenario(firmtwin.load_scenario(scenario)))[-15:]
    # The median passes over the rounds in which a firm probes the demand line.
    sales = np.median([[firm.sales for firm in r.firms.values()] for r in records], axis=0)
    assert sales == pytest.approx([360 / (firms + 1)] * firms, rel=0.05)
