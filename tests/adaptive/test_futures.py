import pickle

import numpy as np
import pytest

from firmtwin.firm import FirmProfile, Outcome
from firmtwin.firm.adaptive import AdaptiveFirm
from testbed.market_family import draw_market, play
from tests.adaptive.helpers import books, monopoly, run


def fed(rows):
    firm = AdaptiveFirm(FirmProfile(name="a", model="adaptive", seed=0))
    for round, row in enumerate(rows):
        given = {name: row.get(name) for name in ("price", "sales", "production")}
        firm.observe(Outcome(round=round, rivals_sales=0, stock_reading=row.get("stock"), **given))
    return firm


def futures(firm, plan=None, horizon=6):
    return firm.futures(np.random.default_rng(1), 400, horizon, plan)


@pytest.fixture(scope="module", params=["simulation", "feed"])
def firm(request):
    if request.param == "feed":
        return fed(books())
    return run(monopoly(6, demand="poisson", shrinkage=0.05, max_production=1000))[0].model


def test_the_first_round_is_the_advice_and_nothing_changes(firm):
    before, decision = pickle.dumps(firm), firm.decide(0)
    drawn = futures(firm)
    assert drawn.sales.shape == drawn.stock.shape == drawn.analysis.shape == (400, 6)
    assert (drawn.production[:, 0] == decision.advice.production).all()
    assert drawn.sales[:, 0].mean() == pytest.approx(decision.reasons.expected_sales, rel=0.07)
    assert pickle.dumps(firm) == before


def test_the_advice_answers_each_future(firm):
    drawn = futures(firm)
    assert np.corrcoef(drawn.sales[:, 0], drawn.production[:, 1])[0, 1] > 0.3


def test_plans_meet_the_same_demand(firm):
    ample, more, idle = futures(firm, [500] * 6), futures(firm, [900] * 6), futures(firm, [0] * 6)
    assert (ample.sales == more.sales).all()
    assert (idle.sales <= ample.sales).all() and idle.sales.sum() < ample.sales.sum()
    assert not idle.production.any() and not idle.analysis.any()


def test_what_is_unknown_is_none():
    assert futures(fed([])) is None
    assert futures(fed([{"sales": 5.0}])).stock is None


def test_a_season_goes_on():
    week = [100.0, 100.0, 100.0, 100.0, 150.0, 200.0, 20.0]
    drawn = futures(fed([{"sales": sales} for sales in week * 8]), [1000] * 7, horizon=7)
    assert np.median(drawn.sales, axis=0) == pytest.approx(week, abs=5)


@pytest.mark.slow
@pytest.mark.parametrize("size", [1, 1_000])
def test_the_bands_five_rounds_ahead_hold(size):
    held = []
    for seed in range(500, 510):
        market, bands = draw_market(seed, size=size), {}
        scenario = market.scenario("adaptive", shrinkage=0.05)
        for round, (firm, _, entry) in enumerate(play(market, scenario)):
            if round in bands:
                held.append(bands[round][0] <= entry.sales <= bands[round][1])
            if round % 2:
                bands[round + 5] = np.quantile(futures(firm.model).sales[:, 4], [0.1, 0.9])
    assert 0.7 <= np.mean(held) <= 0.92
