import re

import numpy as np
import pytest

import firmtwin
from testbed.known_markets import drifting
from testbed.real_data import real_file
from testbed.stock_books import by_firm, score_stock
from tests.adaptive.helpers import books, last_decision, numbers, outcome, schedule, steady, taught


def observed(rows, **settings):
    """The belief after each row, and the decision that follows it."""
    firm = taught([], **settings)
    return [(firm.observe(outcome(t, row)), firm.decide(t + 1)) for t, row in enumerate(rows)]


def test_nothing_is_made_up_before_the_first_sales():
    for belief, decision in observed([{"price": 3.0}, {"price": 3.0}]):
        assert decision.advice.production is decision.sales_forecast is None
        assert belief.stock_mean is belief.demand is belief.reduce is None


def test_learning_without_planning_leaves_the_same_firm():
    rows = books(20, leak=3.0)
    assert observed(rows)[-1][1] == last_decision(rows)


def test_without_stock_data_or_a_cost_it_says_what_it_assumed():
    belief, decision = observed(steady())[-1]
    notes = " ".join(decision.reasons.assumptions)
    assert all(f"No {what}" in notes for what in ("unit cost", "stock", "holding cost"))
    assert belief.stock_mean is belief.stock_interval is None
    assert 100 < decision.advice.production < 115


def test_what_is_given_is_not_assumed():
    assert last_decision(books(), unit_cost=6.0, holding_cost=0.1).reasons.assumptions == []


def test_without_a_price_there_is_a_service_level_and_no_profit():
    plan = schedule(steady(price=None))
    (row,) = plan.rows
    assert row.price is row.profit is None
    assert "90% of periods" in plan.assumptions[0]
    assert row.production == pytest.approx(row.demand_high, abs=1)


def test_a_firm_is_advised_on_its_own_price():
    (row,) = schedule(steady(mean=20, price=2.1, own_price=30.0), unit_cost=12.0).rows
    assert row.price == 30 and 20 <= row.production <= 24
    assert row.profit == pytest.approx(20 * 18, rel=0.05)


def test_one_week_of_clearance_does_not_stop_production():
    rows = [*steady(own_price=4.0), {"sales": 300, "price": 1.8, "own_price": 1.8}]
    (row,) = schedule(rows, unit_cost=2.0).rows
    assert row.price == pytest.approx(4, rel=0.05) and 100 <= row.production <= 150


@pytest.mark.parametrize("change", [{"unit_cost": 12.0}, {"price": -4.0}])
def test_nothing_is_made_at_a_loss(change):
    plan = schedule([row | change for row in books(cover=0.5)])
    assert plan.rows[0].production == 0
    assert "does not cover the unit cost" in plan.summary and plan.notes


def test_weeks_with_nothing_to_sell_leave_the_demand_as_it_was():
    empty = [
        {"sales": sold, "price": 4.0, "production": 0, "stock": 0} for sold in (50, 0, 0, 0, 0)
    ]
    plan = schedule([row | {"production": row["sales"]} for row in steady(stock=50)] + empty)
    assert plan.rows[0].demand == pytest.approx(100, rel=0.15)
    assert 100 <= plan.rows[0].production <= 150
    assert "sold out in the last 5 periods" in plan.notes[0]


def test_one_spike_is_noted_and_not_planned_for():
    plan = schedule([*steady(), {"sales": 1000, "price": 4.0}])
    assert 100 <= plan.rows[0].production <= 200
    assert "spike" in " ".join(plan.notes)


def test_a_slow_mover_gets_whole_units():
    sales = np.random.default_rng(0).poisson(0.2, 200).tolist()
    plan = schedule([{"sales": sold, "price": 40.0} for sold in sales], 20)
    assert np.mean([row.demand for row in plan.rows]) == pytest.approx(0.2, rel=0.4)
    assert {row.production for row in plan.rows} == {0, 1}


@pytest.mark.parametrize("sales", [[-50], [0] * 12], ids=["a return", "all zero"])
def test_without_demand_there_is_nothing_to_make_and_no_risk(sales):
    decision = last_decision([{"sales": sold, "price": 4.0} for sold in sales])
    assert (decision.advice.production, decision.reasons.sellout_risk) == (0, 0)
    assert decision.sales_forecast == pytest.approx(0, abs=0.005)


def test_a_glut_gets_no_more():
    rows = [{"sales": 100, "price": 4.0, "production": 200, "stock": 100 * t} for t in range(1, 21)]
    plan = schedule(rows, 4)
    assert [row.production for row in plan.rows] == [0] * 4
    assert plan.notes == ["The stock of 2,000 covers 20 periods of demand."]


def test_a_negative_count_is_no_sell_out():
    plan = schedule([*steady(stock=40), {"sales": 100, "price": 4.0, "stock": -3}])
    assert plan.notes == [] and plan.stock_now == pytest.approx(40, abs=1)


def test_a_stock_of_four_rounds_is_kept_unless_holding_it_is_said_to_cost():
    assert last_decision(books()).advice.production == pytest.approx(100, rel=0.1)
    assert last_decision(books(), holding_cost=0.2).advice.production == 0


def test_a_surplus_cuts_production_and_turns_the_context():
    glut = [*books(), {"price": 10.0, "sales": 100.0, "production": 300.0, "stock": 600.0}]
    *_, (calm, usual), (alarmed, cut) = observed(glut)
    assert cut.advice.production < 0.7 * usual.advice.production
    assert calm.reduce < 0.5 < 0.9 < alarmed.reduce


def test_the_advice_keeps_to_the_most_that_can_be_made():
    decision = last_decision(books(), max_production=60.0)
    assert decision.advice.production == 60
    assert "can make no more" in decision.reasons.summary


def test_books_that_do_not_balance_are_learned():
    rows = books(80, leak=10.0)
    belief, reading, bookkeeping, _ = score_stock(rows).mean(axis=0)
    assert belief < 0.3 * min(reading, bookkeeping)
    decision = last_decision(rows)
    assert "go on losing" in " ".join(decision.reasons.assumptions)
    assert decision.advice.production == pytest.approx(110, rel=0.07)


def test_a_count_is_advised_only_when_it_has_a_price_and_is_worth_it():
    rng = np.random.default_rng(0)
    rows = [
        row | {"stock": None if t % 6 else row["stock"] + rng.normal(0, 30)}
        for t, row in enumerate(books(60, cover=1.0))
    ]
    advised = [
        last_decision(rows, analysis_cost=cost).advice.analysis for cost in (None, 0.01, 1e4)
    ]
    assert advised == [False, True, False]
    off = {"information_gain": False}
    assert not last_decision(rows, analysis_cost=0.01, options=off).advice.analysis


@pytest.mark.parametrize("columns", [("sales", "price"), ("sales", "price", "production", "stock")])
def test_the_reasons_support_the_advice(columns):
    for _, decision in observed([{name: row[name] for name in columns} for row in books()]):
        reasons = decision.reasons
        assert reasons.expected_sales == decision.sales_forecast
        assert reasons.runner_up_profit <= reasons.expected_profit
        assert not re.search(r"\de[-+]\d", reasons.summary)


def test_on_a_credible_demand_line_the_firm_makes_its_best_reply():
    rng, rows = np.random.default_rng(0), []
    for own, rivals in rng.normal([12, 40], [1, 3], (60, 2)).tolist():
        price = 100 - own - rivals + rng.normal(0, 0.3)
        rows.append({"sales": own, "rivals_sales": rivals, "price": price})
    belief, decision = observed(rows, unit_cost=10.0)[-1]
    assert belief.best_response == pytest.approx(25, rel=0.1)
    assert decision.advice.production == pytest.approx(belief.best_response, rel=0.02)


def shocked_market(share, seed):
    """P = top - Q, where the top and the cost drift. The firm sells `share` of its best reply."""
    rng = np.random.default_rng(seed)
    tops, costs = 100 + drifting(rng, 0.5, 3, 150), 28 + drifting(rng, 0.5, 5, 150)
    rivals = (tops - costs) / 3
    own = share * rivals
    columns = {"sales": own, "rivals_sales": rivals, "price": tops - own - rivals}
    return [
        {name: column[t] for name, column in (columns | {"unit_cost": costs}).items()}
        for t in range(150)
    ]


@pytest.mark.parametrize("costs", ["in the rows", "as one figure", "unknown"])
def test_shocks_to_demand_do_not_make_a_firm_at_its_best_reply_flood_the_market(costs):
    advised = []
    for seed in range(6):
        rows = shocked_market(1.0, seed)
        if costs != "in the rows":
            rows = [row | {"unit_cost": None} for row in rows]
        settings = {"unit_cost": 28.0} if costs == "as one figure" else {}
        belief, decision = observed(rows, **settings)[-1]
        advised += [decision.advice.production] * (belief.max_price is not None)
    assert len(advised) >= 3
    assert np.mean(advised) == pytest.approx(24, rel=0.15)


def test_a_moving_cost_shows_a_firm_that_it_sells_too_much():
    advised = [last_decision(shocked_market(1.6, seed)).advice.production for seed in range(4)]
    assert np.mean(advised) == pytest.approx(24, rel=0.2)


def test_a_cost_that_spikes_with_the_price_is_expected_to_pass_with_it():
    costs = [*np.random.default_rng(0).normal(6, 0.5, 80).tolist(), 7.0]
    reasons = last_decision([{"sales": 100, "price": c + 2, "unit_cost": c} for c in costs]).reasons
    assert reasons.expected_profit == pytest.approx(200, rel=0.1)
    assert any("forecast of it" in said for said in reasons.assumptions)


def test_a_cost_that_steps_counts_at_once():
    costs = [5.0] * 20 + [5.5] * 20 + [7.0]
    reasons = last_decision([{"sales": 100, "price": 9, "unit_cost": c} for c in costs]).reasons
    assert reasons.expected_profit == pytest.approx(200, rel=0.02)
    assert not any("forecast of it" in said for said in reasons.assumptions)


def test_a_lone_firm_that_sets_its_price_does_not_hold_goods_back():
    prices = np.random.default_rng(0).uniform(3.5, 4.5, 60).tolist()
    rows = [
        {"sales": round(300 - 50 * p), "price": p, "own_price": p, "rivals_sales": 0}
        for p in prices
    ]
    assert last_decision(rows, unit_cost=2.0).reasons.sellout_risk < 0.1


def test_a_falling_stock_without_production_is_no_shrinkage():
    rows = [row | {"stock": 3000 - 100 * t} for t, row in enumerate(steady(15))]
    assert schedule(rows).rows[0].stock == pytest.approx(1500, abs=5)


def quantities(belief, decision):
    reasons = decision.reasons
    parts = [
        decision.advice.production,
        decision.sales_forecast,
        reasons.expected_profit,
        belief.stock_mean,
        *(band and band.model_dump() for band in (decision.sales_interval, belief.stock_interval)),
    ]
    return np.array(numbers(parts)), numbers([reasons.sellout_risk, belief.reduce])


@pytest.mark.parametrize("factor", [1e-3, 1e3])
@pytest.mark.parametrize("settings", [{}, {"lead_time": 2, "shelf_life": 6}], ids=str)
def test_other_units_change_results_only_by_that_factor(factor, settings):
    rows = [r | {"stock": None} if t % 3 else r for t, r in enumerate(books(30, leak=3.0))]
    scaled = [
        {name: v if v is None or name == "price" else v * factor for name, v in row.items()}
        for row in rows
    ]
    for one, other in zip(observed(rows, **settings), observed(scaled, **settings), strict=True):
        (sizes, shares), (scaled_sizes, scaled_shares) = quantities(*one), quantities(*other)
        assert scaled_sizes / factor == pytest.approx(sizes, rel=1e-6, abs=1e-6)
        assert scaled_shares == pytest.approx(shares, abs=1e-6)


@pytest.mark.parametrize("name", ["coffee.csv", "us_jet_fuel.csv"])
def test_real_stock_between_counts_beats_the_last_reading_and_bookkeeping(name):
    scores = np.concatenate([score_stock(rows) for rows in by_firm(real_file(name)).values()])
    belief, reading, bookkeeping, held = scores.mean(axis=0)
    assert belief < min(reading, bookkeeping)
    assert held >= 0.72


def test_cutting_rows_off_the_end_changes_no_earlier_record(tmp_path):
    lines = ["period,firm,price,sales,production,stock"]
    lines += [f"{t},a," + ",".join(map(str, row.values())) for t, row in enumerate(books(20), 1)]
    (tmp_path / "all.csv").write_text("\n".join(lines))
    (tmp_path / "cut.csv").write_text("\n".join(lines[:13]))
    whole, cut = (list(firmtwin.replay(tmp_path / name)) for name in ("all.csv", "cut.csv"))
    assert whole[:12] == cut
