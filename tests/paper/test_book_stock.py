"""A count, or an empty shelf, corrects the belief, so no idle spell stops a firm for good."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import firmtwin
from tests.paper.markets import column, history, outcome, real_firm, row, simulated_firm


@settings(max_examples=30, derandomize=True, deadline=None)
@given(
    start=st.integers(0, 6),
    length=st.integers(1, 6),
    unit_cost=st.floats(1, 21),
    capacity=st.sampled_from([2, 10, 50, 100, 10**5]),
    sales_sigma=st.sampled_from([0.1, 0.6, 2.0, 5.0]),
    shrinkage=st.sampled_from([0.0, 0.2, 1.0]),
    signal_accuracy=st.sampled_from([0.5, 0.8, 1.0]),
    analysis_cost=st.sampled_from([0, 1, 1000]),
    customers=st.sampled_from([10, 14, 100]),
)
def test_after_any_idle_spell_it_is_producing_again_within_five_rounds(
    start, length, customers, **own
):
    end, idle = start + length, dict.fromkeys(range(start, start + length), 0)
    records = history(rounds=end + 8, market={"customers": customers}, plan=idle, **own)
    made = column(records, "production")[end:]
    assert any(made[:5])
    assert any(made[5:])


def test_only_the_books_bring_a_firm_with_a_large_warehouse_back_to_its_nash_quantity():
    def made(bookkeeping):
        own = {"capacity": 100, "plan": {3: 0}, "options": {"bookkeeping": bookkeeping}}
        return column(history(market={"customers": 100}, **own), "production")[4:]

    assert np.mean(made(True)) == pytest.approx(5, abs=0.3)
    assert not any(made(False))


def test_ten_firms_that_start_away_from_nash_return_to_it():
    firm = {"unit_cost": 16, "capacity": 100, "plan": {0: 6}}
    firms = [firm | {"name": f"firm-{i}"} for i in range(10)]
    scenario = {"rounds": 6, "market": {"max_price": 71, "customers": 100}, "firms": firms}
    *_, last = firmtwin.simulate(scenario)
    assert column(last["firms"].values(), "production") == [5] * 10


@pytest.mark.parametrize("capacity", [10, 100])
@pytest.mark.parametrize("count", [0, 2, 7])
def test_a_count_is_believed_whatever_the_sales_suggest(capacity, count):
    firm = simulated_firm(capacity=capacity)
    signal = firm.state.tables.band(count)
    seen = outcome(sales=1, production=1, stock_signal=signal, analysis=True, stock_reading=count)
    assert firm.observe(seen).stock_mean == pytest.approx(count)


def test_stock_that_vanished_unseen_is_given_up_once_nothing_sells():
    firm = simulated_firm(capacity=100)
    firm.observe(outcome(analysis=True, stock_reading=20))
    for round in range(1, 5):
        belief = firm.observe(outcome(round, production=0, sales=0, price=26))
    assert belief.stock_mean < 1


def test_a_feed_that_sells_more_than_its_books_hold_is_not_bound_by_them():
    def believed(**first):
        firm = real_firm()
        firm.observe(row(0, production=20_000, stock_reading=0))
        firm.observe(row(1, **first))
        return firm.observe(row(2, production=2_000, sales=2_000)).stock_mean

    assert believed(production=20_000) == 0
    assert believed(production=10_000) > 5_000


def test_the_signal_is_read_by_the_scenarios_bands():
    likelihood = simulated_firm(capacity=1000, signal_bands=[2, 4, 8]).state.model.A[2]
    assert likelihood[:, :11, 0, 1].argmax(axis=0).tolist() == [0, 0, 0, 1, 1, 2, 2, 2, 2, 3, 3]
