"""`backtest`: its accounts, its fairness, and its command."""

import json

import pytest

from firmtwin import InputError
from firmtwin.advice import backtest, policies
from tests.advice.helpers import around, cli, days, saved, weeks

COSTS = {"unit_cost": 2, "holding_cost": 0.1}
RULES = ("seasonal smoothing", "moving average", "last period", "past quantile")


def rows_of(sales, periods=weeks, **columns):
    return [
        {"date": str(day), "sales": sold, "price": 5} | {k: v[n] for k, v in columns.items()}
        for n, (day, sold) in enumerate(zip(periods(len(sales)), sales, strict=True))
    ]


def test_the_accounts_agree_with_a_reckoning_by_hand():
    # The rule makes 10 a week, and so misses 6 of the last week's 16.
    result = backtest(rows_of([10] * 7 + [16]), periods=3, **COSTS)
    assert result["policies"]["last period"] == {
        "cost": 6 * 3,
        "profit": 30 * 3,
        "fill_rate": round(30 / 36, 4),
        "lost_sales": 6,
        "wasted": 0,
        "mean_stock": 0,
    }
    assert (result["first_period"], result["periods"]) == ("2025-02-10", 3)
    assert "what the firm did" not in result["policies"]
    assert "whole demand" in result["assumptions"][0]


@pytest.mark.parametrize("supply", [{}, {"lead_time": 2, "min_lot": 150}, {"shelf_life": 1}])
def test_cost_and_profit_add_up_to_the_margin_on_all_demand(supply):
    sales = around(100, 30, spread=0.2)
    for own in backtest(rows_of(sales), periods=20, **COSTS, **supply)["policies"].values():
        assert own["cost"] + own["profit"] == pytest.approx(3 * sum(sales[-20:]), abs=0.02)
        assert own["fill_rate"] > 0.8
        assert (own["wasted"] > 0) == ("shelf_life" in supply)


def test_what_the_firm_did_keeps_to_its_counts_though_its_books_do_not_balance():
    stock = around(400, 20, spread=0.1)
    rows = rows_of(around(100, 20), production=[70] * 20, stock=stock)
    found = backtest(rows, periods=10, **COSTS)["policies"]
    assert found["what the firm did"]["mean_stock"] == pytest.approx(sum(stock[-10:]) / 10)
    assert found["what the firm did"]["cost"] == pytest.approx(0.1 * sum(stock[-10:]))
    assert found["advice"]["cost"] < found["what the firm did"]["cost"] / 2


def test_no_policy_sees_a_period_before_it_orders_for_it(monkeypatch):
    orders, real_step = [], policies.step

    def step(goods, supply, begun, demand):
        orders.append(begun)
        return real_step(goods, supply, begun, demand)

    monkeypatch.setattr(policies, "step", step)
    for last in (0, 900):
        backtest(rows_of([*around(100, 15), last]), **COSTS)
    assert orders[: len(orders) // 2] == orders[len(orders) // 2 :]


def test_the_advice_and_the_best_rule_follow_the_week():
    sales = [sold * (3 if n % 7 == 5 else 1) for n, sold in enumerate(around(100, 84))]
    found = backtest(rows_of(sales, days), periods=28, shelf_life=1, **COSTS)["policies"]
    for name in ("advice", "seasonal smoothing"):
        assert found[name]["cost"] < found["moving average"]["cost"] / 3


def test_without_a_price_there_is_a_cost_and_no_profit():
    rows = [{"week": week, "sales": sold} for week, sold in enumerate(around(50, 20, spread=0.2))]
    result = backtest(rows, model="base-stock")
    assert all(own["profit"] is None and own["cost"] > 0 for own in result["policies"].values())
    assert any("Without a price" in line for line in result["assumptions"])


def test_too_short_a_history_is_refused():
    with pytest.raises(InputError, match="at least 5 periods"):
        backtest(rows_of([5, 6, 7, 8]))


@pytest.mark.slow
def test_the_command_prints_the_comparison_or_the_same_result(tmp_path):
    rows = rows_of(around(100, 12))
    path = saved(tmp_path, "date,sales,price", (row.values() for row in rows))
    assert json.loads(cli("backtest", path, "--json").stdout) == backtest(path)
    printed = cli("backtest", path).stdout
    assert all(word in printed for word in ("The advice would have cost", *RULES, "Assumptions"))


def test_without_counts_the_advice_makes_no_wish_of_its_own_leftovers():
    # A steady decline leaves more over than was meant to, period after period.
    rows = rows_of([round(sold * 0.97**week) for week, sold in enumerate(around(900, 60))])
    assumed, stated = (
        backtest(rows, periods=45, unit_cost=2, **costs)["policies"]["advice"]
        for costs in ({}, {"holding_cost": 0.1})
    )
    assert assumed == stated


def test_a_safety_stock_for_a_lead_time_does_not_feed_on_itself():
    sales = around(100, 120, spread=0.2)
    rows = rows_of(sales, stock=[20] * 120)
    assumed, stated = (
        backtest(rows, periods=100, unit_cost=2, lead_time=3, **costs)["policies"]["advice"]
        for costs in ({}, {"holding_cost": 0.1})
    )
    assert assumed["mean_stock"] == pytest.approx(stated["mean_stock"], rel=0.05)
