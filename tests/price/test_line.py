"""The demand line, and the events that report its changes."""

import numpy as np
import pytest

from testbed.price_series import synthetic, track
from tests.price.markets import PRIOR, on_a_line, shifts, taught


def test_a_falling_line_is_found_in_noise_and_moves_the_forecast():
    learner, _ = taught(on_a_line(80, 2.5, rounds=150, noise=1.0))
    line = learner.line()
    assert (line.slope, line.max_price) == pytest.approx((2.5, 80), rel=0.1)
    assert line.at_zero == pytest.approx(80 - 2.5 * 4, rel=0.05)
    assert "falls by 2." in line.note
    assert learner.forecast(2).mean - learner.forecast(6).mean == pytest.approx(10, rel=0.15)


def test_jumps_of_the_maximum_price_do_not_bend_the_slope():
    learner, _ = taught(on_a_line(shifts((30, 20), (45, 20), (26, 20))))
    assert (learner.line().slope, learner.line().max_price) == pytest.approx((1, 26), rel=0.01)


def opposite_trends():
    steps = np.random.default_rng(0).normal((-0.2, 1, 1), 1, (150, 3))
    return (100 + steps.cumsum(axis=0)).tolist()


def one_coincidence():
    rows = synthetic("white noise", 1, 80)
    rows[60] = [1.0, 5000, 300]
    return rows


@pytest.mark.parametrize(
    "rows",
    [
        synthetic("random walk", 1, 150),
        on_a_line(30, -1.0, rounds=100, noise=0.5),
        opposite_trends(),
        one_coincidence(),
    ],
    ids=["unrelated", "rising", "opposite trends", "one coincidence"],
)
def test_without_a_falling_line_the_price_is_taken_as_given(rows):
    score = track(rows)
    line = score.learner.line()
    assert score.with_line == 0
    assert (line.slope, line.max_price, line.at_zero) == (0, None, score.learner.forecast().mean)
    assert "takes the price as given" in line.note
    assert score.learner.forecast(0) == score.learner.forecast(1000)


def test_a_list_price_has_no_line_though_its_deals_sell_more():
    rows = [(1.5, 180 + t % 3, None) if t % 5 == 4 else (2.0, 100 + t % 7, None) for t in range(60)]
    line = taught(rows)[0].line()
    assert (line.at_zero, line.slope) == (2, 0)


def test_a_line_that_the_data_stop_showing_is_dropped():
    learner, _ = taught(on_a_line(30, rounds=60) + on_a_line(22, 0.0, rounds=70, noise=2, seed=1))
    assert learner.line().max_price is None


def test_a_known_line_follows_a_jump_at_once_with_one_event():
    rows = on_a_line(shifts((30, 15), (45, 30), (26, 30)))
    assert taught(rows[:16], PRIOR)[0].line().max_price == 45
    assert taught(rows, PRIOR)[1] == [15, 45]


def test_jumps_in_a_market_at_rest_are_one_event_each():
    rows = [(max_price - 9, 5, 4) for max_price in shifts((30, 5), (45, 5), (26, 5))]
    assert taught(rows, PRIOR)[1] == [5, 10]


@pytest.mark.parametrize("seed", range(5))
def test_a_new_slope_is_learned_and_is_one_event(seed):
    learner, events = taught(on_a_line(30, shifts((1, 20), (2, 20)), seed=seed), PRIOR)
    assert (learner.line().slope, learner.line().max_price) == pytest.approx((2, 30))
    assert events == [20]


def test_a_price_of_zero_only_bounds_the_line():
    assert taught([(21, 5, 4), (0, 20, 20), (21, 5, 4)], PRIOR)[1] == []
    learner, events = taught([(21, 5, 4), (0, 5, 4)], PRIOR)
    assert (learner.line().max_price, events) == (9, [1])


@pytest.mark.parametrize("noise", [0, 0.5])
@pytest.mark.parametrize("slope", [0.0, 1.0])
@pytest.mark.parametrize("seed", range(3))
def test_on_a_feed_each_change_is_one_event(noise, slope, seed):
    rows = on_a_line(shifts((30, 50), (45, 50), (32, 50)), slope, noise=noise, seed=seed)
    first, second = taught(rows)[1]
    assert 53 <= first <= 54 and 103 <= second <= 104


def test_a_lone_spike_is_no_change():
    rows = synthetic("white noise", 3, 80)
    rows[50][0] = 500
    assert taught(rows)[1] == []
