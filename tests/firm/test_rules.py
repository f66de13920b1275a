import pytest

import firmtwin
from firmtwin.firm import Outcome
from firmtwin.firm.driver import Firm
from firmtwin.runs.profiles import FirmSettings, feed_profile


def played(model, max_price=30, customers=10, **own):
    firms = [
        {"name": "a", "unit_cost": 16, "model": model, "max_production": 20, **own},
        {"name": "b", "unit_cost": 17, "model": "static"},
    ]
    market = {"max_price": max_price, "customers": customers}
    records = firmtwin.simulate({"rounds": 5, "market": market, "firms": firms})
    return [record["firms"]["a"] for record in records]


def made(*args, **settings):
    return [firm["production"] for firm in played(*args, **settings)]


def advised(model, *rows, **settings):
    """The advice after each row of (sales, production, stock)."""
    firm, advice = Firm(feed_profile("a", FirmSettings(model=model, **settings), 0)), []
    for round, (sales, production, stock) in enumerate(rows):
        figures = {"sales": sales, "production": production, "stock_reading": stock}
        firm.advance(Outcome(round=round, price=2.0, rivals_sales=0, **figures))
        advice.append(firm.decision.advice.production)
    return advice


def test_static_makes_the_nash_quantity_at_the_last_maximum_price():
    assert made("static", {0: 30, 2: 45}, customers=4) == [5, 5, 5, 10, 10]
    assert made("static", {0: 30, 2: 45}, max_production=6) == [5, 5, 5, 6, 6]


def test_a_price_of_zero_never_raises_the_maximum_price():
    overruled = played("static", customers=40, max_production=40, plan={1: 40})
    assert [firm["belief"]["max_price"] for firm in overruled] == [30] * 5


def test_base_stock_replaces_what_it_sold():
    assert made("base-stock", customers=4) == [5, 2, 2, 2, 2]


def test_base_stock_does_not_see_shrinkage():
    last = played("base-stock", customers=4, shrinkage=1.0)[-1]
    assert (last["stock"], last["belief"]["stock_mean"]) == (0, 3)


def test_base_stock_books_what_was_made_and_what_overflowed():
    firms = played("base-stock", customers=4, plan={0: 20})
    assert [firm["belief"]["stock_mean"] for firm in firms] == [10, 8, 6, 4, 3]


@pytest.mark.parametrize("model", ["static", "base-stock"])
def test_on_a_feed_without_stock_both_make_the_last_sales(model):
    rows = [(sales, 9, None) for sales in (None, 7.5, None, -1, 50)]
    assert advised(model, *rows, max_production=20.0) == [None, 7.5, 7.5, 0, 20]


def test_on_a_feed_base_stock_restores_its_mean_stock():
    rows = [(10, 10, 40), (12, 8, None), (10, 10, 20)]
    assert advised("base-stock", *rows) == [10, 12 + 40 - 36, 10 + 30 - 20]


@pytest.mark.parametrize("model", ["static", "base-stock"])
def test_a_rule_forecasts_its_own_price_once_it_has_had_one(model):
    firm, forecasts = Firm(feed_profile("a", FirmSettings(model=model), 0)), []
    for round, (market, own) in enumerate([(2, 2), (3, None), (3, 5), (4, None), (4, 4)]):
        figures = {"sales": 9, "rivals_sales": 9, "production": None}
        firm.advance(Outcome(round=round, price=market, own_price=own, **figures))
        forecasts.append(firm.decision.price_forecast)
    assert forecasts == [2, 3, 5, 5, 4]
