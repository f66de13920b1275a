"""Accuracy, intervals and units of the price forecast."""

import pickle

import numpy as np
import pytest

from firmtwin.forecast.price import PriceLearner
from firmtwin.runs.local import run_scenario
from firmtwin.runs.scorecard import score as score_records
from testbed.market_family import FIRM, draw_market
from testbed.price_series import FAMILIES, REAL_FILES, real, synthetic, track
from testbed.real_data import real_file
from tests.price.markets import PRIOR, on_a_line, shifts, taught

MUST_BEAT = {
    "momentum": 0.97,
    "white noise": 0.85,
    "seasonal": 0.95,
    "trending": 0.85,
    "spiky": 0.9,
}


def test_real_prices_beat_the_last_price_with_honest_intervals():
    scores = [track(real(real_file(name))) for name in REAL_FILES]
    assert max(score.ratio for score in scores) <= 1.02
    assert np.mean([score.ratio for score in scores]) <= 0.95
    assert all(0.72 <= score.coverage <= 0.88 for score in scores)
    coffee, jet_fuel, tuna, opec = (score.with_line for score in scores)
    assert coffee == jet_fuel == opec == 0 and tuna > 0.9


@pytest.mark.parametrize("family", FAMILIES)
def test_no_series_is_worse_than_the_last_price_at_any_length(family):
    rows = synthetic(family, 7, 200)
    score, prices = track(rows), np.array(rows)[:, 0]
    error = np.abs(prices[1:] - score.forecasts[:, 0]).cumsum()
    assert np.all(error <= 1.02 * np.abs(np.diff(prices)).cumsum())
    assert score.ratio <= MUST_BEAT.get(family, 1.02)
    assert 0.72 <= score.coverage <= 0.88


def test_the_intervals_hold_in_a_simulated_market():
    records = run_scenario(draw_market(300).scenario("adaptive"), 300)
    assert score_records(records).firms[FIRM].price.coverage >= 0.72


def scaled(rows, price, quantity):
    return (np.array(rows) * (price, quantity, quantity)).tolist()


@pytest.mark.parametrize(
    "rows",
    [
        on_a_line(shifts((30, 60), (45, 60))),
        on_a_line(30, rounds=120, noise=0.5),
        synthetic("sticky list price", 3, 120),
        np.round(synthetic("mean-reverting", 3, 120)).tolist(),
        [(10 + round % 4, 5, 5) for round in range(120)],
    ],
    ids=["exact line", "noisy line", "sticky", "whole numbers", "exact season"],
)
def test_other_units_change_results_by_that_factor_alone(rows):
    plain = track(rows)
    for price, quantity in [(1, 1000), (1000, 1), (1e-3, 1000)]:
        other = track(scaled(rows, price, quantity))
        np.testing.assert_allclose(other.forecasts / price, plain.forecasts, rtol=1e-7)
        assert (other.events, other.with_line) == (plain.events, plain.with_line)
        slope = other.learner.line().slope * quantity / price
        assert slope == pytest.approx(plain.learner.line().slope, rel=1e-7)


@pytest.mark.slow
@pytest.mark.parametrize("name", REAL_FILES)
def test_other_units_on_real_prices(name):
    rows = real(real_file(name))
    plain, other = track(rows), track(scaled(rows, 1000, 1000))
    np.testing.assert_allclose(other.forecasts / 1000, plain.forecasts, rtol=1e-7)
    assert other.events == plain.events


def test_a_forecast_changes_nothing():
    learner, _ = taught(on_a_line(30, rounds=40, noise=0.5))
    before = pickle.dumps(learner)
    assert (learner.forecast(3), learner.line()) == (learner.forecast(3), learner.line())
    assert pickle.dumps(learner) == before


def test_nothing_is_forecast_before_a_price():
    learner = PriceLearner(0, None)
    learner.learn(None, 5, 7, None)
    assert learner.forecast() is None and learner.line() is None
    learner.learn(12.5, None, None, None)
    assert learner.forecast().mean == 12.5


@pytest.mark.parametrize("prior", [None, PRIOR], ids=["feed", "simulation"])
def test_gaps_anywhere_leave_the_line_intact(prior):
    rows = np.array(on_a_line(30, rounds=120), dtype=object)
    rows[5:][np.random.default_rng(0).random((115, 3)) < 0.2] = None
    learner, events = taught(rows.tolist(), prior)
    assert (learner.line().slope, learner.line().max_price) == pytest.approx((1, 30))
    assert events == []


def test_a_price_is_not_forecast_below_zero_until_one_was():
    falling = [(max(0.0, 20.0 - round), 1, 1) for round in range(30)]
    assert track(falling).forecasts.min() == 0
    assert track([(20.0 - round, 1, 1) for round in range(30)]).forecasts[-1, 0] < -8


def test_the_mix_follows_a_change_of_character():
    rng = np.random.default_rng(5)
    walk = 100 + rng.normal(0, 1, 400).cumsum()
    prices = np.concatenate([walk, walk[-1] + rng.normal(0, 1, 300)])
    forecasts = track([(price, None, None) for price in prices]).forecasts[-200:, 0]
    assert np.abs(prices[-200:] - forecasts).sum() < 0.85 * np.abs(np.diff(prices[-201:])).sum()


def test_srp_earns_its_weight_where_sales_lead_the_price():
    rng = np.random.default_rng(1)
    sales = rng.normal(100, 10, 600)
    prices = 200 + np.concatenate([[0], np.cumsum(sales[:-1] - 100) / 10])
    score = track(np.column_stack([prices, sales, 0 * sales]).tolist())
    assert score.learner.weights["srp"] > 0.9
    assert score.ratio < 0.8
