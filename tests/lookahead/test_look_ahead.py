import pickle
from functools import cache

import pytest

from firmtwin.core.errors import ConflictError, InputError
from firmtwin.firm import Firm, FirmProfile
from firmtwin.firm.registry import EXTERNAL, is_simulation_only, model_names
from firmtwin.lookahead import LookaheadRequest, look_ahead
from firmtwin.market.scenarios.schema import parse_scenario
from testbed.band_coverage import against_a_rival, in_the_family
from tests.adaptive.helpers import books, outcome, run
from tests.firm import plugin
from tests.firm.cases import CASES, ROUNDS

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")
QUANTITIES = ("price", "sales", "stock", "production", "profit")


def lived(rounds):
    firms, outcomes = zip(*rounds, strict=True)
    return firms[-1], lambda: outcomes


@cache
def after(case, model="adaptive"):
    return lived(CASES[case](model))


def ask(past, **request):
    return look_ahead(*past, LookaheadRequest(**request))


def means(projection, quantity):
    return [getattr(bands, quantity).mean for bands in projection.rounds]


def check_bands(reply, first_round):
    for projection in reply.plans:
        assert projection.rounds[0].round == first_round
        for bands in projection.rounds:
            for band in filter(None, (getattr(bands, name) for name in QUANTITIES)):
                assert band.low <= band.median <= band.high
            assert all(band.low >= 0 for band in (bands.sales, bands.stock) if band)


@pytest.mark.parametrize(
    ("model", "case", "basis"),
    [(model, "simulation", "simulation") for model in model_names() if model != EXTERNAL]
    + [(model, "feed", "real data") for model in model_names() if not is_simulation_only(model)],
)
def test_every_model_starts_from_its_own_advice_and_is_left_as_it_was(model, case, basis):
    firm, history = after(case, model)
    before = pickle.dumps(firm)
    reply = ask((firm, history), futures=10, horizon=2)
    first = reply.plans[0].rounds[0].production
    assert first.low == first.high == firm.decision.advice.production
    assert (reply.basis, reply.difference, len(reply.plans[0].rounds)) == (basis, None, 2)
    assert "what the twin has learned" in reply.note
    assert (f"advice is still that of {model!r}" in reply.note) == (model != "adaptive")
    check_bands(reply, ROUNDS)
    assert pickle.dumps(firm) == before


@pytest.mark.slow
@pytest.mark.parametrize("model", ["adaptive", "base-stock", "paper"])
@pytest.mark.parametrize("case", sorted(CASES.keys() - {"feed without sales"}))
def test_every_situation_gives_sound_bands(model, case):
    check_bands(ask(after(case, model), futures=10, horizon=3, plan=[1]), ROUNDS)


def test_a_plugged_in_model_reacts_to_each_future(tmp_path):
    with plugin.installed(tmp_path):
        first, *_, last = ask(lived(CASES["feed"](plugin.NAME))).plans[0].rounds
    assert first.production.low == first.production.high
    assert last.production.low < last.production.high


def test_a_rule_keeps_to_its_rule_in_the_futures():
    [advice] = ask(after("feed", "static"), futures=50).plans
    assert means(advice, "production")[1:] == pytest.approx(means(advice, "sales")[:-1])


def test_the_reply_says_how_many_futures_it_could_afford():
    past = after("simulation", "static")
    assert ask(past, futures=2000, horizon=50).futures == 50
    assert ask(past, futures=2000, plan=[1], other_plan=[2]).futures == 2000


def test_the_seed_decides_the_reply():
    past = after("simulation")
    assert ask(past, seed=1) == ask(past, seed=1) != ask(past, seed=2)


@pytest.mark.parametrize("case", ["simulation", "feed"])
def test_two_plans_meet_the_same_futures(case):
    reply = ask(after(case), plan=[3, 4], other_plan=[3, 4, 4, 4, 4])
    gap = reply.difference
    assert reply.plans[0].rounds == reply.plans[1].rounds
    assert gap.total_profit.low == gap.total_profit.high == 0
    assert gap.chance_first_earns_more == gap.chance_second_earns_more == 0


def stocked(**settings):
    """A real firm with four rounds' sales in stock."""
    firm = Firm(FirmProfile(name="a", model="adaptive", seed=0, unit_cost=6.0, **settings))
    for round, row in enumerate(books()):
        firm.advance(outcome(round, row))
    return firm, list


def test_units_that_are_not_sold_cost_their_holding_alone():
    reply = ask(stocked(holding_cost=0.1), plan=[500], other_plan=[510])
    gain = reply.difference.total_profit
    assert (gain.low, gain.high) == pytest.approx((0.1 * (10 + 20 + 30 + 40 + 50),) * 2)


@pytest.mark.parametrize("plan", [[0], [300]])
@pytest.mark.parametrize("lead_time", [0, 1])
def test_running_the_stock_down_or_up_earns_less_than_the_advice(plan, lead_time):
    reply = ask(stocked(lead_time=lead_time), plan=plan, horizon=3)
    assert reply.difference.total_profit.mean < 0


@pytest.mark.slow
def test_a_rival_that_was_seen_to_give_way_is_expected_to():
    firm = {"unit_cost": 10, "capacity": 200, "max_production": 100}
    plan = dict(enumerate([30] * 6 + [40] * 6 + [24] * 6 + [30] * 6))
    firms = [
        firm | {"name": "own", "model": "adaptive", "plan": plan},
        firm | {"name": "rival", "model": "best-reply"},
    ]
    market = {"max_price": 100, "customers": 1_000}
    own, _ = run(parse_scenario({"rounds": 24, "market": market, "firms": firms}))
    reply = ask((own, list), plan=[45], other_plan=[30], horizon=20)
    # The rival falls to 22.5, so the price is 32.5, where 25 would follow if it stood still.
    assert reply.plans[0].rounds[-1].price.median == pytest.approx(32.5, abs=2.5)


def test_a_what_if_is_shown_beside_the_base_case():
    reply = ask(stocked(), what_if={"demand": "-20%"})
    changed, base = reply.plans
    assert (changed.name, base.name) == ("what_if", "advice")
    assert means(changed, "sales") == pytest.approx([0.8 * mean for mean in means(base, "sales")])
    assert reply.difference.chance_second_earns_more == 1


def test_a_what_if_that_needs_the_whole_market_is_refused_without_it():
    with pytest.raises(InputError, match="price"):
        ask(stocked(), what_if={"Birch.price": "-10%"})


def test_lots_bind_the_advice_and_a_plan():
    firm = stocked(lot_size=30.0)
    for bands in ask(firm).plans[0].rounds:
        assert bands.production.low % 30 == bands.production.high % 30 == 0
    with pytest.raises(InputError, match="lot_size"):
        ask(firm, plan=[100])


def test_making_nothing_empties_the_stock_lifts_the_price_and_earns_less():
    reply = ask(after("simulation"), plan=[0])
    idle, advice = reply.plans
    assert idle.rounds[-1].stock.high == idle.rounds[-1].sales.high == 0
    assert means(idle, "price")[-1] > means(advice, "price")[-1]
    assert reply.difference.chance_second_earns_more > 0.9


def test_what_is_unknown_is_none_and_what_was_assumed_is_said():
    reply = ask(after("feed of sales and price alone"))
    assert reply.plans[0].rounds[0].stock is None
    assert "No stock" in reply.note and "No unit cost" in reply.note
    reply = ask(after("feed without prices"), plan=[50])
    bands = reply.plans[0].rounds[0]
    assert bands.price is bands.profit is reply.plans[0].total_profit is reply.difference is None


def test_other_units_change_the_bands_by_that_factor_alone():
    plain = ask(after("feed")).plans[0].rounds[-1]
    other = ask(lived(CASES["feed"]("adaptive", size=1e3, money=1e3))).plans[0].rounds[-1]
    for name, factor in zip(QUANTITIES, [1e3, 1e3, 1e3, 1e3, 1e6], strict=True):
        expected = {key: factor * value for key, value in getattr(plain, name)}
        assert dict(getattr(other, name)) == pytest.approx(expected)


def test_a_simulation_can_look_ahead_before_its_first_round():
    check_bands(ask((Firm(after("simulation")[0].profile), list), horizon=52), 0)


@pytest.mark.parametrize("model", ["adaptive", "static"])
def test_a_feed_that_has_shown_no_sales_cannot(model):
    with pytest.raises(ConflictError, match="no sales yet"):
        ask(after("feed without sales", model))


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"plan": [6, 7]}, r"plan\[1\]: 7 is over max_production, 6"),
        ({"other_plan": [2.5]}, r"other_plan\[0\]: .* whole units"),
    ],
)
def test_a_plan_that_the_firm_cannot_follow_is_refused(given, message):
    with pytest.raises(InputError, match=message):
        ask(after("simulation"), **given)


@pytest.mark.slow
@pytest.mark.parametrize(
    "tally",
    [
        lambda seeds: in_the_family(seeds, "adaptive"),
        lambda seeds: in_the_family(seeds, "adaptive", size=100),
    ],
    ids=["small counts", "100 times the units"],
)
def test_the_bands_hold_five_rounds_ahead(tally):
    shares = tally(range(9_000, 9_030)).shares()
    # Futures drift where these markets jump, so one round's profit has a band on the wide side.
    assert 0.7 <= shares.pop("profit") <= 0.94
    assert all(0.7 <= share <= 0.9 for share in shares.values()), shares


@pytest.mark.slow
def test_the_band_for_its_own_sales_allows_for_its_replies_to_a_noisy_rival():
    held = against_a_rival(range(9000, 9004), "best-reply", planned=False).shares()
    assert 0.7 <= held["sales"] <= 0.95
