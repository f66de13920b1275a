"""The parts that forecasts of price and of sales share."""

import numpy as np
import pytest

from firmtwin.forecast import CalibratedInterval, ChangeDetector, Mixer
from testbed.price_series import FAMILIES


def test_the_mixer_turns_to_whoever_is_right_now():
    mixer = Mixer([1, 1])
    for _ in range(500):
        mixer.learn([10, 20], 11)
    assert mixer.mix([10, 20]) == pytest.approx(10, abs=0.01)
    for _ in range(5):
        mixer.learn([10, 20], 19)
    assert mixer.mix([10, 20]) == pytest.approx(20, abs=0.01)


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
