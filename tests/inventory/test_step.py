from collections import Counter

import numpy as np
import pytest

from firmtwin.inventory import Inventory, Supply, feasible, on_offer, step


@pytest.mark.parametrize("seed", range(20))
def test_the_step_agrees_with_following_every_unit(seed):
    rng = np.random.default_rng(seed)
    lead, life, capacity = (int(n) for n in rng.integers([0, 0, 3], [4, 5, 12]))
    supply, goods = Supply(lead, life, capacity), Inventory()
    arrivals, units = Counter(), []  # Each unit is the round in which it arrived, oldest first.
    for round, (production, demand) in enumerate(rng.integers(0, 9, (30, 2)).tolist()):
        arrivals[round + lead] += production
        units += [round] * arrivals[round]
        assert on_offer(goods, supply, production) == len(units)
        done = step(goods, supply, production, demand, lambda stored: stored // 4)
        sales, units = len(units[:demand]), units[demand:]
        fresh = [arrived for arrived in units if not life or round - arrived + 1 < life]
        expired, stored = len(units) - len(fresh), fresh[-capacity:]
        units, goods = stored[len(stored) // 4 :], done.inventory
        assert done[1:] == (sales, len(units), expired, len(fresh) - len(stored), len(stored) // 4)
        assert all(type(figure) is int for figure in done[1:])


@pytest.mark.parametrize(
    ("wanted", "supply", "expected"),
    [
        (-3, Supply(), 0),
        (7.5, Supply(max_production=6), 6),
        (499, Supply(min_lot=500), 0),
        (0.3, Supply(lot_size=0.1), 0.3),
        (99, Supply(max_production=50, min_lot=30, lot_size=12), 48),
        (99, Supply(max_production=20, min_lot=30), 0),
    ],
)
def test_a_production_is_cut_to_what_can_be_made(wanted, supply, expected):
    assert feasible(wanted, supply) == pytest.approx(expected)


@pytest.mark.parametrize("supply", [Supply(), Supply(1, 9), Supply(5)])
def test_no_unit_is_dropped_when_the_settings_change(supply):
    goods = step(Inventory(shelf=[0, 2, 3], pipeline=[4, 5]), supply, 0, 0).inventory
    assert sum(goods.shelf) + sum(goods.pipeline) == 14
