import numpy as np
import pytest

import firmtwin
from firmtwin.feeds.files import read_feed
from firmtwin.firm.effect import Effect
from firmtwin.market import simulated
from firmtwin.market.what_if import feed_effects, own_effect, parse_what_if, simulated_effects
from firmtwin.runs.forks import Changes, change_feed, change_simulation, simulate_feed
from firmtwin.runs.local import run_scenario
from firmtwin.runs.profiles import FirmSettings
from firmtwin.runs.replay import feed_twin, replay_periods
from testbed.known_markets import CournotMarket, ShelfMarket


def steady(**sales):
    rows = [
        {"period": t, "firm": name, "sales": sold, "price": 10}
        for t in range(10)
        for name, sold in sales.items()
    ]
    return read_feed(rows).panel


def figures(effect):
    return effect.demand, effect.price, effect.price_shift, effect.unit_cost


def test_texts_and_mappings_mean_the_same():
    texts = ["demand = -20%", "A.B=C.unit-cost=+5%", "Birch.Price=-10.5%"]
    mapping = {"demand": "-20%", "A.B=C.unit_cost": "+5%", "Birch.price": "-10.5%"}
    assert parse_what_if(texts) == parse_what_if(mapping) == mapping


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        (["demand"], "cannot read"),
        (["weather=+5%"], "cannot change"),
        ([".price=1"], "cannot change"),
        (["demand=20%"], "with its sign"),
        ({"demand": -0.2}, "with its sign"),
        (["demand=-101%"], "-100%"),
        (["a.price=-100%"], "above 0"),
        (["a.price=+0.10"], "a new price"),
        ({"a.price": float("nan")}, "a new price"),
        ({"a.price": True}, "a new price"),
        (["demand=+1%", "demand=+2%"], "twice"),
        (["c.demand=+1%"], "no firm is named 'c'"),
        (["a.sales=+30%"], "--elasticity"),
        (5, "give changes"),
    ],
)
def test_a_bad_change_is_refused(changes, cause):
    with pytest.raises(firmtwin.InputError, match=cause):
        feed_effects(changes, steady(a=1, b=1))


def test_demand_and_cost_need_no_fit_and_a_firms_own_change_replaces_everyones():
    changes = ["b.demand=+10%", "demand=-20%", "unit_cost=+5%"]
    effects = feed_effects(changes, steady(a=1, b=1))
    assert figures(effects["a"]) == pytest.approx((0.8, 1, 0, 1.05))
    assert figures(effects["b"]) == pytest.approx((1.1, 1, 0, 1.05))
    assert own_effect(changes, "b") == effects["b"]
    assert feed_effects([], steady(a=1)) == {"a": Effect()}


@pytest.mark.parametrize(
    ("change", "a", "b"),
    [
        ("a.sales=+100%", (2, 0.8, 0, 1), (1, 0.8, 0, 1)),
        ("a.price=-20%", (2, 0.8, 0, 1), (1, 0.8, 0, 1)),
        ("a.price=8", (2, 0, 8, 1), (1, 0, 8, 1)),
        ("price=-20%", (1.25, 0.8, 0, 1), (1.25, 0.8, 0, 1)),
    ],
)
def test_at_one_price_a_change_moves_along_the_demand_curve(change, a, b):
    effects = feed_effects([change], steady(a=25, b=75), elasticity=-1)
    assert figures(effects["a"]) == pytest.approx(a)
    assert figures(effects["b"]) == pytest.approx(b)
    assert "rests on a fit" in effects["b"].notes[0]


@pytest.mark.parametrize(
    ("change", "costs", "said"),
    [
        ("price=-20%", [3], "below 44% of its price. It has mostly been 30%, so it gains."),
        ("price=-20%", [6], "below 44% of its price. It has mostly been 60%, so it loses."),
        ("price=8", [3, 4, 5], "30% to 50%, so the sign of the effect on profit is uncertain."),
        ("price=+25%", [6], "above 56% of its price. It has mostly been 60%, so it gains."),
        ("price=-20%", [None], "below 44% of its price."),
    ],
)
def test_a_firms_own_move_says_at_what_unit_cost_it_pays(change, costs, said):
    rows = [
        {"period": t, "firm": "a", "sales": 50, "price": 10, "unit_cost": cost}
        for t, cost in enumerate(costs * 9)
    ]
    panel = read_feed(rows).panel
    assert any(n.endswith(said) for n in feed_effects([change], panel, elasticity=-2)["a"].notes)


def test_only_the_firm_that_moves_alone_is_told_whether_it_pays():
    def told(*changes):
        effects = feed_effects(changes, steady(a=75, b=25), elasticity=-0.5)
        return {name: n for name, own in effects.items() for n in own.notes if "profit" in n}

    assert told("a.sales=+20%") == {"a": "The what-if lowers its profit at any positive margin."}
    assert told("a.sales=+20%", "unit_cost=+5%") == told("price=-5%") == {}


def test_a_loose_fit_makes_the_sign_uncertain_though_the_margin_is_steady():
    def said(noise):
        rng = np.random.default_rng(0)
        prices = np.where(np.arange(60) % 4 == 1, 1.5, 2.0)
        sales = 800 / prices**3 * rng.lognormal(0, noise, 60)
        rows = [
            {"period": t, "price": p, "sales": sold, "unit_cost": 0.55 * p}
            for t, (p, sold) in enumerate(zip(prices, sales, strict=True))
        ]
        [effect] = feed_effects(["price=-10%"], read_feed(rows).panel).values()
        return effect.notes[-1]

    assert said(0.01).endswith("it gains.") and said(1.0).endswith("is uncertain.")


def test_a_small_firm_cannot_raise_the_one_price_far():
    with pytest.raises(firmtwin.InputError, match="sells too little"):
        feed_effects(["a.price=+50%"], steady(a=1, b=99), elasticity=-1)


@pytest.mark.parametrize("kind", CournotMarket.KINDS)
def test_rivals_give_way_as_they_truly_would(kind):
    market = CournotMarket(4, kind=kind, periods=400)
    base = market.play()[0]
    changed = market.play(sales_of_a=1.3 * base[:, 0])[0]
    effects = feed_effects(["A.sales=+30%"], read_feed(market.rows()).panel)
    assert effects["B"].demand == pytest.approx((changed / base)[-20:, 1].mean(), abs=0.02)


def test_with_own_prices_a_cut_wins_sales_from_the_rivals():
    market = ShelfMarket(0, periods=400)
    panel = read_feed(market.rows()).panel
    effects = feed_effects({"Birch.price": "-10%"}, panel)
    found = [effects[name].demand for name in market.names]
    assert found == pytest.approx(0.9 ** market.elasticities[:, 1], rel=0.03)
    assert (effects["Birch"].price, effects["Alder"].price) == (0.9, 1)
    assert "Cedar" not in " ".join(effects["Alder"].notes)
    tagged = feed_effects({"Birch.price": 0.9 * np.median(market.prices[-5:, 1])}, panel)
    assert [tagged[name].demand for name in market.names] == pytest.approx(found)


@pytest.mark.parametrize(("price", "demand"), [(2.0, 100), (1.5, 237)])
def test_a_new_price_gives_its_own_demand_though_the_last_week_was_a_deal(price, demand):
    rng = np.random.default_rng(1)
    prices = [*np.where(rng.random(79) < 0.2, 1.5, 2.0), 1.5]
    rows = [
        {"period": t, "price": p, "sales": round(800 / p**3 * rng.lognormal(0, 0.05))}
        for t, p in enumerate(prices)
    ]
    [row] = firmtwin.advise(rows, what_if={"price": price})
    assert (row["price"], row["demand"]) == (price, pytest.approx(demand, rel=0.1))


def test_in_a_simulation_the_scenarios_own_line_answers():
    scenario = firmtwin.load_scenario("duopoly").overridden(model="static", rounds=1)
    [last] = run_scenario(scenario)  # The firms sell 5 and 4 to 10 customers, at 30 - 9.
    assert simulated_effects(["firm-2.sales=+50%"], scenario, last)["firm-1"].price_shift == -2
    halved = simulated_effects(["demand=-50%"], scenario, last)["firm-1"]
    assert (halved.demand, halved.slope, halved.price_shift) == (0.5, 2, 0)


def forked(changes, rounds=12, **settings):
    """Two firms with a season of 4 periods, played on from period 42."""
    rows = [
        {"period": t, "firm": name, "sales": size * (2 + t % 4), "price": 10, "unit_cost": 4}
        for t in range(42)
        for name, size in (("a", 100), ("b", 30))
    ]
    feed = read_feed(rows)
    twin = feed_twin(dict.fromkeys(feed.firms, FirmSettings(**settings)), 0)
    *_, record = replay_periods(twin, feed.periods)
    profiles = [firm.profile for firm in twin.firms.values()]
    scenario, kept, notes = simulate_feed(
        feed.panel, profiles, 0, rounds, Changes(**changes), elasticity=-1
    )
    records = []
    for round in range(scenario.first_round, scenario.rounds):
        actions = {name: firm.decision.advice for name, firm in twin.firms.items()}
        stocks = simulated.closing_stocks(record.firms)
        records.append(record := twin.play(simulated.settle(scenario, 0, round, stocks, actions)))
    assert kept == profiles
    assert "rests on a fit" in notes[0]
    return scenario, profiles, records


@pytest.mark.parametrize("lead_time", [0, 2])
def test_a_fork_of_real_data_goes_on_in_step_with_what_the_firms_learned(lead_time):
    _, _, records = forked({}, lead_time=lead_time)
    assert [record.round for record in records] == list(range(42, 54))
    for record in records[lead_time:]:
        assert record.firms["a"].sales == pytest.approx(100 * (2 + record.round % 4), rel=0.05)
        assert record.price == pytest.approx(10, rel=0.05)


def test_a_fork_plays_a_what_if():
    _, _, records = forked({"what_if": {"a.sales": "-26%"}})
    assert np.mean([record.firms["a"].sales for record in records]) == pytest.approx(259, rel=0.03)
    assert np.mean([record.price for record in records]) == pytest.approx(10 / 0.8, rel=0.03)


def test_a_fork_of_such_a_fork_tells_a_firm_only_what_changed():
    scenario, profiles, _ = forked({}, rounds=1)
    changes = Changes(firms={"a": {"unit_cost": 5, "customers": 9}})
    changed, told = change_simulation(scenario, profiles, 0, 43, changes)
    assert told == [profiles[0].model_copy(update={"unit_cost": 5}), profiles[1]]
    assert changed.firms[0].customers == {0: 350, 43: 9}


def test_a_what_if_is_not_ignored_by_a_fork_that_cannot_play_it():
    changes = Changes(what_if={"demand": "-20%"})
    with pytest.raises(firmtwin.InputError, match="simulate"):
        change_feed([], 0, changes)
    with pytest.raises(firmtwin.InputError, match="simulate"):
        change_simulation(firmtwin.load_scenario("duopoly"), [], 0, 0, changes)
