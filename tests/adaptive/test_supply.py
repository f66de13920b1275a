"""Lead times, lots, limits, shelf life and sell-outs, with the advice followed."""

import numpy as np
import pytest

from firmtwin.firm import KnownAhead
from firmtwin.firm.effect import Effect
from tests.adaptive.helpers import follow, last_decision, schedule, steady, taught

COSTS = {"unit_cost": 2.0, "holding_cost": 0.1}


def demands(rounds, mean=100, spread=10):
    return np.random.default_rng(2).normal(mean, spread, rounds).round().clip(0).tolist()


def served(played, wanted):
    return sum(done.sales for _, done in played) / sum(wanted)


@pytest.mark.parametrize("counted", [True, False])
@pytest.mark.parametrize("settings", [COSTS, {}], ids=["costs given", "costs assumed"])
def test_following_the_advice_neither_runs_the_stock_down_nor_up(counted, settings):
    wanted = demands(120)
    played = follow(taught(steady(), **settings), wanted, counted=counted)
    assert served(played[60:], wanted[60:]) > 0.985
    assert np.mean([done.stock for _, done in played[60:]]) < 30


@pytest.mark.parametrize("counted", [True, False])
def test_the_advice_catches_up_with_a_demand_that_triples(counted):
    played = follow(taught(steady(), **COSTS), demands(20) + demands(7, 300), counted=counted)
    assert max(offer for offer, _ in played[20:]) >= 300


@pytest.mark.parametrize("counted", [True, False])
def test_an_empty_shelf_is_no_sign_of_low_demand(counted):
    played = follow(taught(steady(), **COSTS), demands(29), counted=counted, blocked=range(19, 28))
    assert played[27][0] == 0
    assert played[28][0] == pytest.approx(played[18][0], rel=0.2)


@pytest.mark.parametrize("counted", [True, False])
def test_advice_to_offer_nothing_does_not_hide_a_demand_that_has_come_back(counted):
    sold = demands(30, 5, 2) + [0] * 60
    firm = taught([{"price": 4.0, "sales": sales} for sales in sold], **COSTS)
    wanted = demands(24, 5, 2)
    played = follow(firm, wanted, counted=counted)
    assert played[0][0] == 0
    assert served(played[16:], wanted[16:]) > 0.9


def test_a_product_that_sells_no_more_is_not_made_again_and_again():
    sold = demands(30, 5, 2) + [0] * 60
    played = follow(taught([{"price": 4.0, "sales": each} for each in sold], **COSTS), [0] * 60)
    assert played[-1][0] == 1


def test_a_firm_that_makes_to_order_is_not_told_to_make_ever_more():
    rows = [row | {"production": row["sales"], "stock": 0} for row in steady(150)]
    decision = last_decision(rows, **COSTS)
    assert 100 < decision.advice.production < 135
    assert any("making to order" in said for said in decision.reasons.assumptions)
    rows[-1]["stock"] = 5
    assert "making to order" not in str(last_decision(rows, **COSTS).reasons.assumptions)


def test_a_long_spell_with_nothing_to_sell_is_not_called_making_to_order():
    rows = [row | {"stock": 20} for row in steady(20)] + [{"sales": 0, "stock": 0}] * 15
    assert "making to order" not in str(last_decision(rows, **COSTS).reasons.assumptions)


def test_advice_to_let_demand_go_unmet_names_the_lot_as_its_cause():
    spoiling = last_decision(steady(30), min_lot=2000, shelf_life=1, **COSTS)
    assert spoiling.advice.production == 0
    assert "a whole lot would cost more" in spoiling.reasons.summary
    barred = last_decision(steady(30), min_lot=369, lot_size=85, max_production=415, **COSTS)
    assert "no lot fits" in barred.reasons.summary


def test_leftovers_that_are_thrown_away_are_no_stock():
    rows = [row | {"production": 115} for row in steady(60)]
    assert last_decision(rows).advice.production > 70
    assert last_decision(rows, **COSTS).advice.production == 0


@pytest.mark.parametrize("lead_time", [1, 3])
def test_a_lead_time_is_covered(lead_time):
    wanted = demands(60)
    played = follow(taught(steady(), lead_time=lead_time, **COSTS), wanted)
    assert served(played[10:], wanted[10:]) > 0.985
    assert np.mean([done.stock for _, done in played[10:]]) < 30 * np.sqrt(lead_time + 1)


def test_what_is_on_order_counts_and_later_orders_are_whole_lots():
    plan = schedule(steady(stock=60, on_order=500), 12, lead_time=3, min_lot=500)
    made = [row.production for row in plan.rows]
    assert made[0] == 0 and "500 on order" in plan.summary
    assert any(made) and all(amount == 0 or amount >= 500 for amount in made)
    assert max(row.sellout_risk for row in plan.rows) < 0.5


def test_production_comes_in_lots_that_keep_up_with_demand():
    made = [row.production for row in schedule(steady(stock=10), 12, lot_size=48, **COSTS).rows]
    assert {amount % 48 for amount in made} == {0}
    assert sum(made) == pytest.approx(1200, abs=70)


def test_stock_is_built_ahead_of_a_peak_that_the_limit_could_not_meet():
    week = [80, 80, 80, 80, 80, 200, 80]
    days = np.arange("2025-01-06", "2025-03-17", dtype="datetime64[D]").astype(str)
    rows = [
        row | {"sales": row["sales"] + week[t % 7] - 40, "period": day}
        for t, (row, day) in enumerate(zip(steady(70, 40, stock=5), days, strict=True))
    ]
    free, limited = (schedule(rows, 7, max_production=most, **COSTS) for most in (None, 110))
    assert free.rows[4].stock < 15 and limited.rows[4].stock >= 85
    assert limited.rows[5].sellout_risk < 0.3
    short_sighted = schedule(rows, 7, max_production=110, options={"horizon": 1}, **COSTS)
    assert short_sighted.rows[4].stock < 15


def test_goods_that_last_a_day_are_made_up_to_the_newsvendor_quantile():
    rows = [{"sales": sold, "price": 4.0} for sold in demands(300, spread=20)]
    for cost, quantile in [(1.0, 113.5), (3.0, 86.5)]:
        decision = last_decision(rows, shelf_life=1, unit_cost=cost, holding_cost=0.0)
        assert decision.advice.production == pytest.approx(quantile, rel=0.1)


def test_a_short_shelf_life_keeps_waste_down():
    wanted = demands(80, spread=60)
    firm = taught([{"sales": sold, "price": 4.0} for sold in wanted], shelf_life=2, **COSTS)
    played = follow(firm, wanted)
    assert sum(done.expired for _, done in played) < 0.08 * sum(wanted)
    assert served(played, wanted) > 0.9


@pytest.mark.parametrize("level", [0.6, 0.95])
@pytest.mark.parametrize("settings", [{}, {"lead_time": 2}, {"shelf_life": 1}], ids=str)
def test_a_service_level_is_met(level, settings):
    wanted = demands(200)
    firm = taught([{"sales": sold} for sold in wanted[::-1]], service_level=level, **settings)
    met = [
        done.sales == asked for (_, done), asked in zip(follow(firm, wanted), wanted, strict=True)
    ]
    assert np.mean(met) == pytest.approx(level, abs=0.3 * (1 - level) + 0.02)


def test_the_first_row_of_a_schedule_is_the_advice_and_its_books_balance():
    firm = taught(steady(stock=40), **COSTS)
    plan, decision = firm.schedule([KnownAhead()] * 6), firm.decide(0)
    first, stock = plan.rows[0], 40
    assert (first.production, first.demand) == (decision.advice.production, decision.sales_forecast)
    assert (first.profit, plan.summary) == (
        decision.reasons.expected_profit,
        decision.reasons.summary,
    )
    for row in plan.rows:
        assert row.stock == pytest.approx(stock + row.production - row.demand, abs=1.5)
        assert all(type(n) is int for n in (row.production, row.demand_low, row.stock))
        stock = row.stock
    assert plan.notes == []


def test_a_planned_deal_is_stocked_for_a_lead_time_ahead():
    rows = [
        row | ({"own_price": 3.0, "sales": 3 * row["sales"]} if t % 6 == 0 else {"own_price": 4.0})
        for t, row in enumerate(steady(63, stock=20))
    ]
    ahead = [KnownAhead(price=price) for price in (4, 4, 3, 4, 4)]
    plan = taught(rows, lead_time=1, **COSTS).schedule(ahead)
    assert [row.price for row in plan.rows] == [4, 4, 3, 4, 4]
    assert [row.production > 250 for row in plan.rows] == [False, True, False, False, False]


def test_a_what_if_moves_demand_price_and_cost():
    firm, ahead = taught(steady(), **COSTS), [KnownAhead()]
    base = firm.schedule(ahead).rows[0]
    plan = firm.schedule(ahead, Effect(demand=0.8, price=1.5, unit_cost=2, notes=("A fit.",)))
    row = plan.rows[0]
    assert (row.demand, row.price) == pytest.approx((0.8 * base.demand, 6))
    assert (row.production, row.profit) == pytest.approx((0.8 * base.production, 160), rel=0.05)
    assert "A fit." in plan.assumptions
