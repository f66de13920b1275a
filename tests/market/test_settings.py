"""The scenario settings beyond the plain market, each against figures worked out by hand."""

import numpy as np
import pytest

import firmtwin
from firmtwin.firm import Advice
from firmtwin.market import simulated
from firmtwin.market.scenarios.schema import parse_scenario
from firmtwin.runs.forks import Changes, change_simulation
from firmtwin.runs.profiles import scenario_profiles
from firmtwin.runs.records import RoundRecord


def scenario(market=(), *firms, rounds=6):
    return {
        "rounds": rounds,
        "market": {"max_price": 100, "customers": 20, **dict(market)},
        "firms": [
            {"name": name, "unit_cost": 1, "model": "static", "capacity": 99, "max_production": 99}
            | firm
            for name, firm in zip("abc", firms, strict=False)
        ],
    }


def column(table, figure, firm="a", seed=0):
    return [record["firms"][firm][figure] for record in firmtwin.simulate(table, seed)]


def planned(*units):
    return {"plan": dict(enumerate(units))}


def test_goods_arrive_after_the_lead_time_and_expire_after_the_shelf_life():
    firm = {"lead_time": 2, "shelf_life": 2, **planned(7, 0, 0, 1, 0, 0)}
    table = scenario({"customers": 2}, firm)
    assert column(table, "sales") == [0, 0, 2, 2, 0, 1]
    assert column(table, "expired") == [0, 0, 0, 3, 0, 0]
    assert column(table, "profit")[0] == -7


def test_production_keeps_to_the_lots():
    firm = {"min_lot": 10, "lot_size": 4, **planned(0, 9, 11, 12, 15, 16)}
    assert column(scenario({}, firm), "production") == [0, 0, 0, 12, 12, 16]


def test_records_have_no_new_field_where_the_new_settings_are_unset():
    books = next(firmtwin.simulate(scenario({}, {})))["firms"]["a"]
    assert not {"expired", "inventory", "own_price"} & books.keys()


def test_the_market_goes_on_from_a_stored_record_as_it_would_have():
    firm = {"lead_time": 2, "shelf_life": 3, "shrinkage": 0.2}
    own = {**firm, "customers": 9, "noise": 0.3, "persistence": 0.8, "opening_stock": 20}
    table = scenario({"demand": "poisson", "noise": 0.1}, firm, own, rounds=12)
    records = [RoundRecord.model_validate(record) for record in firmtwin.simulate(table, 4)]
    for before, after in zip(records, records[1:], strict=False):  # noqa: RUF007
        stocks = simulated.closing_stocks(before.firms)
        actions = {name: firm.advice for name, firm in after.firms.items()}
        again, _ = simulated.settle(parse_scenario(table), 4, after.round, stocks, actions)
        assert again.price == after.price
        for name, books in again.firms.items():
            assert vars(books) == after.firms[name].part(type(books))


def test_a_fork_that_shortens_the_lead_time_loses_no_order():
    old = parse_scenario(scenario({"customers": 0}, {"lead_time": 3, **planned(5, 6, 0)}))
    books = RoundRecord.model_validate(list(firmtwin.simulate(old))[1]).firms
    changes = Changes(firms={"a": {"lead_time": 0}})
    new, profiles = change_simulation(old, scenario_profiles(old, 0), 0, 2, changes)
    settlement, _ = simulated.settle(new, 0, 2, simulated.closing_stocks(books), {})
    assert (settlement.firms["a"].stock, profiles[0].lead_time) == (11, 0)


@pytest.mark.parametrize(("follows", "price"), [("sales", 80), ("offer", 70)])
def test_the_price_follows_the_sales_or_the_goods_on_offer(follows, price):
    table = scenario({"price_follows": follows}, planned(30))
    assert next(firmtwin.simulate(table))["price"] == price


@pytest.mark.parametrize(
    ("odd_to", "offers", "sales"),
    [(None, (9, 9, 9), [8, 6, 6]), ("b", (9, 9, 9), [6, 8, 6]), ("c", (7, 20, 1), [7, 12, 1])],
)
def test_an_ordered_queue(odd_to, offers, sales):
    market = {"queue": "ordered", "odd_customers_to": odd_to}
    record = next(firmtwin.simulate(scenario(market, *map(planned, offers))))
    assert [firm["sales"] for firm in record["firms"].values()] == sales


@pytest.mark.parametrize("public", [False, True])
def test_only_a_public_market_tells_of_each_rival(public):
    played = parse_scenario(scenario({"public": public}, planned(3), {"unit_cost": 2}))
    prior = scenario_profiles(played, 0)[1].market
    outcome = simulated.settle(played, 0, 0, {}, {"b": Advice(production=4)}).outcomes["b"]
    told = prior.unit_costs, prior.position, outcome.all_sales
    assert told == (([1, 2], 1, [3, 4]) if public else ([], None, []))


def test_signal_bands_are_in_units():
    firm = {"signal_bands": [2, 4, 8], "signal_accuracy": 1.0}
    played = parse_scenario(scenario({"customers": 0}, firm))
    outcomes = [simulated.settle(played, 0, 1, {"a": n}, {}).outcomes["a"] for n in range(10)]
    assert [outcome.stock_signal for outcome in outcomes] == [0, 0, 0, 1, 1, 2, 2, 2, 2, 3]


def test_own_customers_follow_the_season_and_both_prices():
    supply = {"opening_stock": 999, "capacity": 999}
    a = {"customers": 40, "season": [1.0, 0.5], "price": {0: 2, 2: 4}}
    a["elasticities"] = {"a": -2.0, "b": 1.0}
    b = {"customers": 10, "price": 3, "price_season": [1.0, 1.0, 1.0, 2.0]}
    table = scenario({"slope": 0}, a | supply, b | supply, rounds=4)
    assert column(table, "sales") == [40, 20, 10, 10]
    assert column(table, "own_price", "b") == [3, 3, 3, 6]
    assert next(firmtwin.simulate(table))["price"] == pytest.approx((40 * 2 + 10 * 3) / 50)


def test_noise_has_the_stated_size_and_persistence():
    played = parse_scenario(scenario({"noise": 0.1, "persistence": 0.6}, {}))
    prices = np.array([simulated.settle(played, 1, t, {}, {})[0].price for t in range(2000)])
    shocks = np.log(prices / 100)
    assert prices.mean() == pytest.approx(100, rel=0.02)
    assert np.corrcoef(shocks[1:], shocks[:-1])[0, 1] == pytest.approx(0.6, abs=0.05)
    assert (shocks[1:] - 0.6 * shocks[:-1]).std() == pytest.approx(0.1, rel=0.05)


@pytest.mark.parametrize(
    ("market", "firm", "cause"),
    [
        ({"odd_customers_to": "a"}, {}, "needs queue"),
        ({"queue": "ordered", "odd_customers_to": "z"}, {}, "no such firm"),
        ({"slope": 0}, {}, "market.slope"),
        ({}, {"signal_bands": [2, 2, 8]}, "signal_bands"),
        ({}, {"min_lot": 100}, "more than max_production"),
        ({}, {"noise": 0.1}, "noise: needs the firm's own customers"),
        ({}, {"customers": 5, "price_season": [1.0]}, "needs the firm's own price"),
        ({}, {"customers": 5, "elasticities": {"z": 1.0}}, "no firm 'z'"),
        ({}, {"customers": 5, "model": "imitate"}, "customers of its own"),
    ],
)
def test_a_setting_that_could_do_nothing_is_refused(market, firm, cause):
    with pytest.raises(firmtwin.InputError, match=cause):
        parse_scenario(scenario(market, firm))
