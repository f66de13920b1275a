import re

import pytest

from firmtwin import InputError, load_scenario
from firmtwin.market.cournot import price
from firmtwin.sweep import build_grid

DUOPOLY = load_scenario("duopoly")


def only(*settings, base=DUOPOLY, **options):
    (point,) = build_grid(base, settings, **options)
    return point.scenario


def with_firms(*firms):
    return load_scenario(DUOPOLY.model_dump() | {"firms": [{"unit_cost": 1} | f for f in firms]})


def test_the_grid_is_every_combination_with_the_last_key_fastest():
    points = build_grid(DUOPOLY, ["rounds=3, 4", "market.demand=exact,poisson"])
    found = [(point.scenario.rounds, point.scenario.market.demand) for point in points]
    assert found == [(3, "exact"), (3, "poisson"), (4, "exact"), (4, "poisson")]
    assert points[-1].settings == {"rounds": "4", "market.demand": "poisson"}
    assert only() == DUOPOLY


@pytest.mark.parametrize(
    ("keys", "costs"),
    [
        (["unit_cost", "firms.unit_cost", "firms.*.unit_cost", "firms[*].unit_cost"], [9, 9]),
        (["firms.firm-2.unit_cost", "firm-2.unit_cost", "firms[1].unit_cost"], [16, 9]),
        (["firms.0.unit_cost"], [9, 17]),
    ],
)
def test_spellings_of_a_firms_key(keys, costs):
    for key in keys:
        assert [firm.unit_cost for firm in only(f"{key}=9").firms] == costs


def test_a_name_may_hold_dots_and_wins_over_a_position():
    base = with_firms({"name": "1"}, {"name": "Acme Inc."})
    changed = only("firms.1.unit_cost=5", "firms.Acme Inc..unit_cost=7", base=base)
    assert [firm.unit_cost for firm in changed.firms] == [5, 7]


@pytest.mark.parametrize(
    ("settings", "schedule"),
    [
        (["max_price=20"], {0: 20}),
        (["market.max_price.15=50"], {0: 30, 15: 50}),
        (["market.max_price={0=20, 3=25.5}"], {0: 20, 3: 25.5}),
        (["max_price.3=9", "max_price=20"], {0: 20, 3: 9}),
        (["max_price.3=9", "max_price={0=20,3=25}"], {0: 20, 3: 9}),
    ],
)
def test_schedules(settings, schedule):
    assert only(*settings).market.max_price == schedule


def test_the_narrower_key_wins_in_either_order():
    settings = ["firms.firm-1.unit_cost=1", "unit_cost=2"]
    assert only(*settings) == only(*reversed(settings))
    assert [firm.unit_cost for firm in only(*settings).firms] == [1, 2]


def test_options_are_added_and_leave_with_their_model():
    base = with_firms(*({"name": name, "options": {"horizon": 1}} for name in "ab"))
    changed = only("a.options.sample_actions=true", "model=static", "a.model=paper", base=base)
    assert [firm.options for firm in changed.firms] == [{"horizon": 1, "sample_actions": True}, {}]


def test_more_firms_are_copies_in_turn():
    changed = only("firms=5", "firm-5.unit_cost=3")
    assert [firm.unit_cost for firm in changed.firms] == [16, 17, 16, 17, 3]
    assert changed.market == DUOPOLY.market
    renamed = only("firms.count=2", base=with_firms({"name": "firm-2"}))
    assert [firm.name for firm in renamed.firms] == ["firm-2", "firm-3"]


def test_a_scaled_market_keeps_customers_and_price_per_firm():
    market = only("firms=20", scale_market=True).market
    assert market.customers == {0: 100, 6: 60, 11: 40, 15: 150}
    assert price(market.max_price[0], market.slope[0], 20 * 4) == price(30, 1, 2 * 4)


def test_only_a_poisson_market_is_scaled_to_a_fraction_of_a_customer():
    settings = ("firms=3", "customers=5")
    for demand, customers in {"exact": 8, "continuous": 8, "poisson": 7.5}.items():
        market = only(*settings, f"demand={demand}", scale_market=True).market
        assert market.customers == {0: customers}


def test_one_round_of_a_firms_own_price_can_be_set():
    own = ("model=static", "firm-1.customers=5", "firm-1.price=20")
    assert only(*own, "firm-1.price.10=15").firms[0].price == {0: 20, 10: 15}


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        (["rounds"], "write KEY=V1,V2"),
        (["rounds=1,,2"], "a value is empty"),
        (["unit_cost=1,1.0"], "the value 1.0 is given twice"),
        (["rounds=1", "rounds=2"], "rounds is given twice"),
        (["unit_cost=1", "firms.*.unit_cost=2"], "are the same key"),
        (["market.maxprice=1"], "did you mean max_price?"),
        (["firms.nobody.unit_cost=1"], "no firm is named 'nobody'"),
        (["horizon=1"], "a model's option is options.NAME"),
        (["seed=1"], "--seeds"),
        (["unit_cost=1,-1"], "with unit_cost=-1: firms[0].unit_cost"),
        (["unit_cost=nan"], "firms[0].unit_cost"),
        (["options.horizon=1,99"], "options.horizon"),
        (["model=paper,nonsense"], "unknown model 'nonsense'"),
        (["max_price={0=30"], "write a schedule as"),
        (["firms=2.5"], "whole numbers"),
        (["firms=1,2", "firm-2.unit_cost=1"], "with firms=1, firm-2.unit_cost=1: unknown key"),
        ([f"slope.{n}=1,2" for n in range(40)], "1,099,511,627,776 points"),
        (["firms=2000", "rounds=" + ",".join(map(str, range(1, 99)))], "196,000 firms"),
    ],
)
def test_a_wrong_setting_is_named(settings, message):
    with pytest.raises(InputError, match=re.escape(message)):
        build_grid(DUOPOLY, settings)
