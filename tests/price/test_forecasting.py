"""The parts that forecasts of price and of sales share."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from firmtwin.forecast import CalibratedInterval, ChangeDetector, Mixer, SeriesForecaster
from testbed.price_series import FAMILIES

VALUES = st.floats(-1e15, 1e15) | st.sampled_from([0.0, 1.0, 2.0])


@settings(max_examples=100, deadline=None, derandomize=True)
@given(st.lists(st.tuples(VALUES, VALUES), min_size=2, max_size=40))
def test_the_guard_holds_for_any_series_and_any_extra_forecast(pairs):
    series, error, baseline = SeriesForecaster([1000.0]), 0.0, 0.0
    for value, extra in pairs:
        if series.last is not None:
            error += abs(value - series.forecast([extra]))
            baseline += abs(value - series.last)
            assert error <= 1.019 * baseline + 1e-12 * (baseline + abs(value))
        series.learn(value, [extra])


def test_the_mixer_turns_to_whoever_is_right_now():
    mixer = Mixer([1, 1])
    for _ in range(500):
        mixer.learn([10, 20], 11)
    assert mixer.mix([10, 20]) == pytest.approx(10, abs=0.01)
    for _ in range(5):
        mixer.learn([10, 20], 19)
    assert mixer.mix([10, 20]) == pytest.approx(20, abs=0.01)


@pytest.mark.parametrize("length", [4, 7, 12, 52])
def test_a_season_of_any_length_is_found(length):
    pattern = np.random.default_rng(length).uniform(10, 20, length)
    series = SeriesForecaster()
    for value in np.resize(pattern, length * (2 + 60 // length)):
        series.learn(value)
    assert series.forecast() == pytest.approx(pattern[0], rel=0.01)


@pytest.mark.parametrize(
    "draw",
    [
        lambda rng, n: rng.normal(0, 1, n),
        lambda rng, n: rng.standard_cauchy(n),
        lambda rng, n: rng.exponential(1, n),
        lambda rng, n: rng.normal(0, 1, n) * 1.01 ** np.arange(n),
    ],
    ids=["normal", "heavy tails", "one-sided", "growing"],
)
def test_the_interval_holds_four_times_in_five(draw):
    interval, held = CalibratedInterval(), []
    for actual in 100 + draw(np.random.default_rng(0), 600):
        ends = interval.around(100)
        held.append(ends.low <= actual <= ends.high)
        interval.learn(100, actual)
    assert np.mean(held) == pytest.approx(0.8, abs=0.03)


def count_changes(values):
    detector = ChangeDetector()
    return sum(detector.learn(value) is not None for value in values.tolist())


@pytest.mark.parametrize("family", ["white noise", "random walk", "momentum", "seasonal"])
def test_false_alarms_are_rarer_than_one_in_a_thousand_rounds(family):
    rng = np.random.default_rng(0)
    assert sum(count_changes(FAMILIES[family](rng, 250)) for _ in range(20)) < 5


@pytest.mark.parametrize("size", [5, 10, 1000])
def test_a_change_of_any_size_is_reported_once(size):
    noise = np.random.default_rng(size).normal(0, 1, (20, 150))
    counts = [count_changes(row + size * (np.arange(150) >= 80)) for row in noise]
    assert counts.count(1) >= 19
