import math
import pickle

import numpy as np
import pytest

from firmtwin import InputError
from firmtwin.inference import plan
from tests.paper.markets import column, history, outcome, scenario, simulated_firm

SLUMP = {"customers": {0: 10, 3: 4}}


def test_the_advice_is_the_best_of_fourteen_candidates_whose_parts_add_up():
    decision = simulated_firm().decide(0)
    candidates = decision.candidates
    assert [(c.production, c.analysis) for c in candidates] == [
        (production, analysis) for production in range(7) for analysis in (False, True)
    ]
    assert sum(c.probability for c in candidates) == pytest.approx(1)
    for c in candidates:
        assert c.expected_free_energy == pytest.approx(-c.utility - c.information_gain)
    best = min(candidates, key=lambda c: c.expected_free_energy)
    assert best == max(candidates, key=lambda c: c.probability)
    assert (best.production, best.analysis) == tuple(vars(decision.advice).values())
    assert decision.reasons.runner_up.production != best.production


def test_without_the_margin_term_the_scores_are_the_engines():
    firm = simulated_firm(options={"margin_weight": 0, "horizon": 3})
    weight = firm.Options().information_gain_weight
    planned = plan(firm.state.model, firm.state.beliefs, 3, information_gain_weight=weight)
    scores = [c.expected_free_energy for c in firm.decide(0).candidates if c.analysis]
    assert scores == pytest.approx(planned.expected_free_energy[:, 0, 1])


def test_an_analysis_costs_its_fee_and_saves_no_holding_cost():
    firm = simulated_firm(holding_cost=50, analysis_cost=2.1)
    plain, analysed = firm.decide(0).candidates[:2]
    assert plain.utility - analysed.utility == pytest.approx(firm.Options().money_weight / 10)


def test_the_reasons_match_a_sum_by_hand():
    firm = simulated_firm()
    decision, model = firm.decide(0), firm.state.model
    made = decision.advice.production
    demand = model.A[0][..., 0].mean(axis=2) @ model.B[0][:, 0, made]
    sold = np.minimum(np.arange(11), made)
    profit = (26 - sold) * sold - 16 * made - 0.5 * (made - sold) - decision.advice.analysis
    assert decision.price_forecast == 26 - made
    assert decision.sales_forecast == pytest.approx(demand @ sold)
    assert decision.reasons.expected_profit == pytest.approx(demand @ profit)
    assert decision.reasons.sellout_risk == pytest.approx(demand[made:].sum())
    assert decision.reasons.summary.startswith(f"Make {made}: the market should take about 5")


@pytest.mark.parametrize("horizon", [1, 2, 4])
@pytest.mark.parametrize("unit_cost", [23.6, 31, 1000])
def test_a_firm_whose_cost_exceeds_the_price_makes_nothing(unit_cost, horizon):
    # The rival sells 6 at most, so this firm's first unit would fetch 23 at best.
    records = history(unit_cost=unit_cost, rounds=8, options={"horizon": horizon})
    assert column(records, "production") == [0] * 8
    assert sum(column(records, "profit")) == 0


def test_it_stops_a_round_after_the_price_collapses_and_resumes_after_it_recovers():
    made = column(history(market={"max_price": {0: 30, 4: 15, 10: 30}}), "production")
    assert made[5:11] == [0] * 6
    assert min(made[:5]) > 0
    assert np.mean(made[11:]) > 3


def test_the_summary_says_when_production_would_not_pay():
    summary = simulated_firm(unit_cost=40).decide(0).reasons.summary
    assert summary.startswith("Make nothing: the expected price of 22.5 does not cover")


@pytest.mark.parametrize(("unit_cost", "max_price"), [(0, 30), (16, 1e6)])
def test_a_firm_that_cannot_keep_up_with_its_market_makes_all_it_can(unit_cost, max_price):
    records = history(unit_cost=unit_cost, market={"max_price": max_price, "customers": 40})
    assert set(column(records, "production")) == {6}


def test_dearer_storage_means_less_stock():
    def mean_stock(cost):
        runs = [history(seed, holding_cost=cost, market={"customers": 7}) for seed in (1, 2, 3)]
        return np.mean([column(records, "stock") for records in runs])

    assert mean_stock(3) < mean_stock(0)


def test_dearer_storage_counts_against_a_surplus():
    def worth_of_surplus(cost):
        firm = simulated_firm(holding_cost=cost)
        firm.observe(outcome(sales=3, price=23, stock_signal=1, analysis=True))
        utility = {c.production: c.utility for c in firm.decide(1).candidates if not c.analysis}
        return utility[5] - utility[1]

    assert worth_of_surplus(0) > worth_of_surplus(0.5) > worth_of_surplus(3)


def test_a_free_analysis_is_used_and_a_ruinous_one_is_not():
    free, ruinous = (history(analysis_cost=cost, market=SLUMP) for cost in (0, 1000))
    assert sum(column(free, "analysis")) >= 2
    assert not any(column(ruinous, "analysis"))


def test_each_switch_turns_its_idea_off():
    market = SLUMP | {"max_price": {0: 30, 12: 45}}

    def run(**options):
        return history(market=market, options=options)

    full = run()
    assert max(column(full, "reduce")) > 0.5
    assert column(full, "max_price")[-1] == pytest.approx(45, abs=0.1)
    assert any(column(full, "analysis"))
    assert set(column(run(context_inference=False), "reduce")) == {0}
    assert set(column(run(price_learning=False), "max_price")) == {30}
    assert not any(column(run(information_gain_weight=0), "analysis"))
    assert not any(column(run(rebuild_threshold=0.6), "events"))


def test_every_constant_moves_the_scores():
    def scores(**options):
        firm = simulated_firm(unit_cost=17.5, options=options)
        firm.observe(outcome(sales=2, price=24, stock_signal=1))
        return firm.decide(1).candidates

    usual = scores()
    for name, value in simulated_firm().Options():
        if isinstance(value, float) and name != "rebuild_threshold":
            assert scores(**{name: value / 2}) != usual, name


def test_sampled_actions_vary_and_follow_from_the_seed():
    def made(seed):
        options = {"sample_actions": True, "precision": 0.1}
        return column(history(seed, rounds=10, options=options), "production")

    assert made(1) == made(1) != made(2)
    assert len(set(made(1))) >= 4


@pytest.mark.parametrize(
    "options",
    [{"horizon": 5}, {"horizon": 0}, {"horizon": True}, {"precision": 0}, {"horizen": 2}],
)
def test_an_option_past_its_limit_is_refused_by_name(options):
    with pytest.raises(InputError, match=f"options.{next(iter(options))}"):
        scenario(options=options)


def test_it_learns_from_the_production_carried_out_and_not_from_its_advice():
    def believed(production):
        firm = simulated_firm(max_production=20)
        return firm.observe(outcome(production=production, stock_signal=None)).stock_mean

    assert believed(5) < 1
    assert believed(9) > 2


def test_outcomes_recorded_under_a_larger_profile_are_clipped():
    firm = simulated_firm(capacity=3, max_production=2)
    belief = firm.observe(
        outcome(production=600, sales=40, stock_signal=3, analysis=True, stock_reading=560)
    )
    assert belief.stock_mean == pytest.approx(3, abs=0.01)
    assert math.isfinite(belief.free_energy)
    assert firm.decide(1).advice.production <= 2


def test_a_belief_recovers_from_a_signal_that_it_took_for_impossible():
    firm = simulated_firm(sales_sigma=0.01, options={"bookkeeping": False})
    belief = firm.observe(outcome(sales=0, production=0, stock_signal=3, analysis=True))
    assert belief.stock_interval.low >= 9
    assert pickle.loads(pickle.dumps(firm)).decide(1) == firm.decide(1)
