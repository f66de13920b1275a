"""Values at the very ends of what is allowed: the run finishes, and a model stays small."""

import subprocess
import sys
from itertools import product

import pytest

from firmtwin.core.limits import MAX_MONEY, MAX_QUANTITY, MIN_FIGURE
from firmtwin.lookahead.request import MAX_FUTURES, MAX_HORIZON
from testbed.twin import environment
from tests.safety.guarded import OWN, RIVAL

HORIZONS = {"paper": 4, "adaptive": 50}
MOST_LEVELS = 200
TINY = 1e-15


def play(twin, run, rounds):
    """Any fault shows as a failed run, or as a restart under the memory cap."""
    assert len(twin.records(run)) == rounds
    beliefs = twin.get(f"/runs/{run}/firms/{OWN}/beliefs")
    for name in ("stock", "demand"):
        assert len((beliefs[name] or {"values": []})["values"]) <= MOST_LEVELS
    assert len(beliefs["candidates"]) <= MOST_LEVELS
    twin.get(f"/runs/{run}/scorecard")
    twin.post(f"/runs/{run}/firms/{OWN}/lookahead", {"horizon": 2, "futures": 10})


def scenario(model, capacity, production, customers, price, slope, cost=0):
    firm = {"model": model, "capacity": capacity, "max_production": production, "unit_cost": cost}
    firm |= {"holding_cost": cost, "analysis_cost": cost}
    farthest = {"options": {"horizon": HORIZONS[model]}} if model in HORIZONS else {}
    return {
        "rounds": 4,
        "market": {"max_price": price, "slope": slope, "customers": customers, "demand": "poisson"},
        "firms": [
            firm | {"name": OWN, "shrinkage": 0.5, **farthest},
            firm | {"name": RIVAL, "plan": {1: production}, "shrinkage": 1},
        ],
    }


@pytest.mark.parametrize("model", HORIZONS)
def test_a_huge_firm_has_a_bounded_number_of_levels(tidy, model):
    huge = scenario(model, MAX_QUANTITY, MAX_QUANTITY, MAX_QUANTITY, MAX_MONEY, 1)
    play(tidy, tidy.start(scenario=huge), 4)


@pytest.mark.slow
@pytest.mark.parametrize("model", [*HORIZONS, "base-stock", "static"])
def test_every_corner_of_a_scenario(tidy, model):
    quantities = (1, MAX_QUANTITY)
    money = [(*line, 0) for line in product((TINY, MAX_MONEY), repeat=2)] + [(1, 1, MAX_MONEY)]
    swings = {0: 0, 1: MAX_QUANTITY, 2: 0, 3: 1}
    for capacity, production, customers, line in product(
        quantities, quantities, (MAX_QUANTITY, swings), money
    ):
        corner = scenario(model, capacity, production, customers, *line)
        print(corner)
        play(tidy, tidy.start(scenario=corner), 4)


@pytest.mark.slow
@pytest.mark.parametrize("model", [*HORIZONS, "base-stock", "static"])
def test_every_corner_of_a_feed(tidy, model):
    series = [[MAX_MONEY] * 4, [MIN_FIGURE] * 4, [MIN_FIGURE, MAX_MONEY, 0, -MAX_MONEY]]
    for sales, prices, size in product(series, series, (None, MIN_FIGURE, MAX_MONEY)):
        feed = {"firms": [OWN], "model": model, "capacity": size, "max_production": size}
        feed |= {"unit_cost": size, "holding_cost": size}
        print(feed, sales, prices)
        run = tidy.start(feed=feed, rounds=4)
        rows = [
            {"period": period, "firm": OWN, "sales": sold, "price": price, "production": abs(sold)}
            for period, (sold, price) in enumerate(zip(sales, prices, strict=True))
        ]
        tidy.post(f"/runs/{run}/observations", rows)
        play(tidy, run, 4)


@pytest.mark.slow
@pytest.mark.parametrize("model", HORIZONS)
def test_the_largest_look_ahead_is_answered(tidy, model):
    run = tidy.start(scenario=scenario(model, MAX_QUANTITY, 10**6, 10**6, 100, 1e-5))
    tidy.records(run)
    request = {"horizon": MAX_HORIZON, "futures": MAX_FUTURES, "plan": [10**6]}
    plans = tidy.post(f"/runs/{run}/firms/{OWN}/lookahead", request)["plans"]
    assert [len(plan["rounds"]) for plan in plans] == [MAX_HORIZON] * 2


PLAN_FOR_A_VAST_DEMAND = """
from firmtwin.firm.effect import Effect
from tests.adaptive.helpers import steady, taught

print(taught(steady()).schedule([], Effect(demand=1e30)).rows[0].demand)
"""


@pytest.mark.slow
def test_a_vast_demand_keeps_the_planner_inside_its_arrays(tmp_path):
    """Compiled code reads past an array unseen, unless it is compiled to check."""
    command = [sys.executable, "-c", PLAN_FOR_A_VAST_DEMAND]
    checked = environment(NUMBA_BOUNDSCHECK=1, NUMBA_CACHE_DIR=tmp_path)
    assert float(subprocess.check_output(command, env=checked)) == pytest.approx(1e32, rel=0.1)
