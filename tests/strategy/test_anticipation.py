"""Adaptive firms in a market with customers to spare: equilibrium, probes and leadership."""

import pickle
from statistics import fmean

import numpy as np
import pytest

import firmtwin
from firmtwin.core.estimates import MarketPrior
from firmtwin.forecast.rivals import Strategy
from firmtwin.lookahead import LookaheadRequest, look_ahead
from firmtwin.runs.local import LocalTwin
from firmtwin.runs.profiles import scenario_profiles
from testbed.arena import Arena

DUOPOLY = MarketPrior(max_price=100, slope=1, rivals=1, rivals_alone=45, rivals_quantity=30)


def market(models, rounds, size=1, plan=None, **line):
    firm = {"unit_cost": 10, "max_production": 100 * size, "capacity": 100 * size}
    firms = [firm | {"name": f"firm-{i}", "model": model} for i, model in enumerate(models)]
    firms[-1]["plan"] = plan or {}
    line = {"max_price": 100, "slope": 1 / size, "customers": 100 * size * len(models)} | line
    return {"rounds": rounds, "market": line, "firms": firms}


def sales(records, firm="firm-0"):
    return [record["firms"][firm]["sales"] for record in records]


@pytest.mark.parametrize("firms", [2, 3, 5, 10])
def test_without_the_option_firms_return_to_nash(firms):
    scenario = market(["adaptive"] * firms, 45, plan=dict.fromkeys(range(5), 60))
    last = list(firmtwin.simulate(scenario))[-10:]
    for index in range(firms):
        assert fmean(sales(last, f"firm-{index}")) == pytest.approx(90 / (firms + 1), abs=1.25)


@pytest.mark.parametrize("size", [1, 100])
@pytest.mark.parametrize(("max_price", "slope", "best"), [(70, 0.5, 45), (160, 2, 22.5)])
@pytest.mark.parametrize("turn", [3, 24])
def test_a_line_that_turns_about_the_present_point_is_found(size, max_price, slope, best, turn):
    line = {"max_price": {0: 100, turn: max_price}, "slope": {0: 1 / size, turn: slope / size}}
    fixed = dict.fromkeys(range(turn + 30), 30 * size)
    scenario = market(["adaptive", "static"], turn + 30, size, fixed, **line)
    assert sales(firmtwin.simulate(scenario))[-1] == pytest.approx(best * size, abs=1.5 * size)


@pytest.mark.parametrize(
    ("kind", "best"), [("best reply", 45), ("copies, lagged", 22.5), ("trigger", 24)]
)
def test_with_the_option_a_firm_finds_the_best_commitment(kind, best):
    records = Arena.draw(kind, 0).records(100, anticipate=True)
    assert np.median(sales(records[-20:], "own")) == pytest.approx(best, abs=3.5)
    plain = Arena.draw(kind, 0).records(100)
    late = [fmean(r["firms"]["own"]["profit"] for r in run[-20:]) for run in (records, plain)]
    assert late[0] > 1.05 * late[1]


def lead(answer, rounds, **options):
    strategy, offers = Strategy(0, DUOPOLY, 100, anticipate=True, **options), []
    for round in range(rounds):
        supply = answer(offers, round)
        offers.append(strategy.move.offer if strategy.move else 30)
        strategy.learn(100, 1, 10, offers[-1], supply, sold_out=True)
    return strategy, offers


def test_a_rival_that_moves_during_a_trial_is_not_taken_to_react():
    strategy, _ = lead(lambda offers, round: 30 if round < 5 else 16, 80)
    assert strategy.steady_offer == pytest.approx(37, abs=1)


@pytest.mark.slow
def test_the_offer_keeps_within_the_limit_and_a_copy_goes_on_alike():
    strategy = Strategy(0, DUOPOLY, 35, anticipate=True)
    for _ in range(12):
        copy = pickle.loads(pickle.dumps(strategy))
        offer = strategy.move.offer
        for each in (strategy, copy):
            each.learn(100, 1, 10, offer, (90 - offer) / 2, sold_out=True)
        assert strategy.move == copy.move and strategy.move.offer <= 35


def test_unsold_goods_hand_the_choice_back_to_the_planner():
    strategy = Strategy(0, DUOPOLY, 100, anticipate=True)
    strategy.learn(100, 1, 10, 12, 12, sold_out=False)
    assert strategy.move is None and strategy.answers(np.random.default_rng(0), 10) is None


@pytest.mark.parametrize("wild", [0, 1e12])
def test_any_answer_leaves_the_belief_finite(wild):
    strategy, offers = lead(lambda offers, round: wild if round % 7 == 6 else 30, 16)
    paths = strategy.answers(np.random.default_rng(0), 20)
    assert np.isfinite(offers).all() and np.isfinite(paths.shift()).all()


def test_the_look_ahead_has_the_sign_of_a_move_that_a_rival_answers():
    scenario = firmtwin.load_scenario(market(["adaptive", "adaptive"], 40))
    twin, history = LocalTwin(scenario_profiles(scenario, 0)), []
    for round in range(40):
        settled = twin.settle(scenario, 0, round)
        twin.play(settled)
        history.append(settled.outcomes["firm-1"])
    reply = look_ahead(twin.firms["firm-1"], history, LookaheadRequest(plan=[45], horizon=30))

    def played(plan):
        records = list(firmtwin.simulate(market(["adaptive", "adaptive"], 70, plan=plan)))
        return sum(record["firms"]["firm-1"]["profit"] for record in records[40:])

    gain = played(dict.fromkeys(range(40, 70), 45)) - played({})
    band = reply.difference.total_profit
    assert gain > 0 and band.median > 0 and band.low < gain < band.high
