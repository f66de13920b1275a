import json

import pytest

import firmtwin
from firmtwin.firm import Advice, Decision
from testbed.real_data import real_file
from tests.paper.markets import real_firm, row


def after(rows, **settings):
    firm = real_firm(**settings)
    beliefs = [firm.observe(row(round, **figures)) for round, figures in enumerate(rows)]
    return beliefs[-1], firm.decide(len(rows))


def test_before_the_first_row_nothing_is_advised_or_forecast():
    assert real_firm().decide(0) == Decision(advice=Advice(production=None))


def test_advice_and_beliefs_are_in_the_users_units():
    belief, decision = after([{"production": 20_000, "stock_reading": 1_000}] * 5)
    assert decision.advice.production == pytest.approx(20_000, rel=0.21)
    assert decision.sales_forecast == belief.best_response == 20_000
    assert decision.price_forecast == 2.5
    assert belief.stock_interval.low <= 1_000 <= belief.stock_interval.high <= 12_000


def test_a_counted_stock_is_believed_acted_on_and_not_counted_again():
    belief, decision = after([{"production": 20_000, "stock_reading": 90_000}] * 5)
    assert belief.stock_mean == pytest.approx(90_000)
    assert decision.advice.production < 10_000
    assert not any(candidate.analysis for candidate in decision.candidates)


def test_the_levels_follow_a_firm_that_grows_a_thousandfold():
    _, decision = after([{"sales": 20 * 1.2**round} for round in range(39)] + [{}] * 10)
    assert decision.advice.production == pytest.approx(20_000, rel=0.35)


@pytest.mark.parametrize("name", ["sales", "production", "stock_reading", "price"])
def test_a_missing_figure_is_not_a_zero(name):
    usual = {"production": 20_000, "stock_reading": 20_000}
    missing, zero = (after([usual] * 3 + [usual | {name: value}])[0] for value in (None, 0))
    assert missing != zero
    assert (missing.best_response, missing.max_price) == (20_000, 2.5)
    assert missing.stock_mean > 10_000


def test_a_period_with_no_figures_has_no_free_energy():
    belief, _ = after([{}, {"sales": None, "present": False}])
    assert belief.free_energy is None


def test_what_is_assumed_is_stated_and_no_profit_is_made_up():
    _, unknown = after([{}])
    _, known = after([{"unit_cost": 2.0}])
    assert "The unit cost is 76% of the price." in unknown.reasons.assumptions
    assert unknown.reasons.expected_profit is None
    assert not any("The unit cost" in note for note in known.reasons.assumptions)
    assert known.reasons.expected_profit is not None


def test_a_cost_column_that_passes_the_price_stops_production():
    assert after([{"unit_cost": 2.0}] * 4)[1].advice.production > 0
    assert after([{"unit_cost": 2.45}] * 4 + [{"unit_cost": 2.55}])[1].advice.production == 0


def test_without_any_price_there_is_advice_and_no_price_forecast():
    belief, decision = after([{"price": None}] * 3)
    assert decision.advice.production > 0
    assert decision.price_forecast is belief.max_price is None


@pytest.mark.slow
@pytest.mark.parametrize("name", ["coffee", "us_jet_fuel", "tuna", "opec_crude"])
def test_a_real_file_replays_to_the_end_with_finite_values(name):
    records = list(firmtwin.replay(real_file(f"{name}.csv"), model="paper"))
    json.dumps(records, allow_nan=False)
    for firm in records[-1]["firms"].values():
        assert firm["advice"]["production"] >= 0
        assert firm["belief"]["stock_mean"] >= 0
