"""Accuracy, intervals and units of the price forecast."""

import math
import pickle

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from firmtwin.core.errors import InputError
from firmtwin.forecast.price import PriceForecaster
from firmtwin.forecast.price.series import PriceSeries
from firmtwin.runs.local import run_scenario
from firmtwin.runs.scorecard import score as score_records
from testbed.market_family import FIRM, draw_market
from testbed.price_series import FAMILIES, synthetic, track
from tests.price.markets import PRIOR, on_a_line, shifts, taught

MUST_BEAT = {
    "momentum": 0.97,
    "white noise": 0.85,
    "seasonal": 0.95,
    "trending": 0.85,
    "spiky": 0.9,
}


@pytest.mark.parametrize("family", FAMILIES)
def test_a_price_with_a_pattern_is_forecast_better_and_no_other_much_worse(family):
    scores = [track(synthetic(family, seed, 200)) for seed in (7, 8, 9)]
    assert np.mean([score.ratio for score in scores]) <= MUST_BEAT.get(family, 1.05)
    # A list price that stays put is always within its interval.
    most = 1.0 if family == "sticky list price" else 0.88
    assert 0.72 <= np.mean([score.coverage for score in scores]) <= most


@settings(max_examples=100, deadline=None, derandomize=True)
@given(st.lists(st.tuples(st.floats(95, 105), st.floats(-1e15, 1e15)), min_size=2, max_size=40))
def test_without_one_offs_the_guard_holds_against_any_outside_forecast(pairs):
    series, error, baseline, last = PriceSeries(1000.0), 0.0, 0.0, None
    for value, outside in pairs:
        forecast = series.learn(value, outside)
        if last is not None:
            error, baseline = error + abs(value - forecast), baseline + abs(value - last)
            assert error <= 1.05 * baseline + 1e-9
        last = value


def own_prices(prices, market=None):
    forecaster, events = PriceForecaster(None), []
    for period, price in enumerate(prices):
        events += forecaster.learn(market or price, 100, None, None, price, str(period))
    return forecaster.forecast().mean, [event.message for event in events]


@pytest.mark.parametrize("cut", [[3.2], [1.8], [1.8, 1.5], [2, 2, 2], [2, 2, 2, 4], [2, 2, 4, 4]])
def test_a_clearance_is_not_the_next_price_and_no_event(cut):
    assert own_prices([4.0] * 20 + cut) == (4, [])


@pytest.mark.parametrize(("price", "periods"), [(4.4, 1), (3.7, 1), (3.2, 2), (9, 2), (2, 4)])
def test_a_lasting_change_of_price_is_followed(price, periods):
    assert own_prices([4.0] * 20 + [price] * periods)[0] == price


def test_a_change_is_worded_as_of_its_period_and_without_an_exponent():
    _, messages = own_prices([3.78e-6] * 20 + [1.89e-6] * 12)
    assert messages == ["The price fell from about 0.00000378 to 0.00000189 in period 20."]


def test_the_own_price_is_forecast_and_not_the_markets():
    assert own_prices([30, 30, None, 30, None], market=2.1)[0] == 30


@pytest.mark.parametrize("length", [4, 7, 12, 52])
def test_a_season_of_any_length_is_found(length):
    pattern = np.random.default_rng(length).uniform(10, 20, length)
    series = PriceSeries()
    for value in np.resize(pattern, length * (3 + 60 // length)):
        series.learn(value)
    assert series.forecast() == pytest.approx(pattern[0], rel=0.01)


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


def test_a_forecast_changes_nothing():
    learner, _ = taught(on_a_line(30, rounds=40, noise=0.5))
    before = pickle.dumps(learner)
    assert (learner.forecast(3), learner.line()) == (learner.forecast(3), learner.line())
    assert pickle.dumps(learner) == before


def test_nothing_is_forecast_before_a_price():
    learner = PriceForecaster(None)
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


def test_the_first_forecast_is_the_priors():
    assert PriceForecaster(PRIOR).forecast(5).mean == pytest.approx(21)


@pytest.mark.parametrize("place", range(5))
def test_a_nan_is_refused_and_leaves_no_trace(place):
    learner, _ = taught(on_a_line(30, rounds=10))
    before, values = pickle.dumps(learner), [21.0, 5.0, 4.0, 5.0, 21.0]
    values[place] = math.nan
    with pytest.raises(InputError, match="must be a finite number"):
        learner.learn(*values)
    assert pickle.dumps(learner) == before


@pytest.mark.parametrize("prior", [None, PRIOR], ids=["feed", "simulation"])
def test_a_market_at_equilibrium_does_not_drift(prior):
    learner, events = taught([(21.0, 5, 4)] * 500, prior)
    forecast = learner.forecast(5)
    assert (forecast.interval.low, forecast.mean, forecast.interval.high) == (21, 21, 21)
    assert events == []


def test_a_market_that_comes_to_rest_is_forecast_at_rest():
    rows = synthetic("white noise", 1, 100) + [(10.0, 5, 4)] * 200
    assert track(rows).forecasts[-1] == pytest.approx(10, rel=1e-3)


def test_a_price_that_rivals_share_has_no_clearances():
    rows = [(20 + 0.01 * (t % 3), 5, 4) for t in range(20)] + [(10, 5, 4)]
    assert taught(rows)[0].forecast().mean == pytest.approx(10, rel=0.02)
