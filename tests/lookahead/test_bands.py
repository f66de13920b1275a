import numpy as np
import pytest

from firmtwin.forecast.price import PriceForecaster
from firmtwin.lookahead.bands import band, difference
from firmtwin.lookahead.futures import Profits
from firmtwin.lookahead.prices import price_errors


@pytest.mark.parametrize(
    ("values", "expected"),
    [
        (np.arange(100), (10, 49, 89)),
        (np.full(10, 7), (7, 7, 7)),
        (np.repeat([0, 1, 2, 3], [70, 12, 7, 11]), (0, 0, 1)),
        (np.repeat([0, 1, 2], [60, 35, 5]), (0, 0, 1)),
        (np.minimum(np.arange(100), 60), (20, 49, 60)),
    ],
    ids=["no ties", "all tied", "mostly zero", "too coarse", "capped"],
)
def test_a_band_holds_as_near_to_four_fifths_as_ties_allow(values, expected):
    result = band(values)
    assert (result.low, result.median, result.high, result.mean) == (*expected, values.mean())


def test_a_tie_counts_for_neither_plan():
    first = np.array([[0.1, 0.2], [5, 0], [5, 0], [1, 0]])
    second = np.array([[0.3, 0], [4, 0], [4, 0], [3, 0]])
    result = difference(*(Profits(rounds, rounds.sum(axis=1)) for rounds in (first, second)))
    assert (result.chance_first_earns_more, result.chance_second_earns_more) == (0.5, 0.25)


def paths_after(prices, horizon):
    learner = PriceForecaster(None)
    for price in prices:
        learner.learn(price, None, None, None)
    return learner.forecast().mean + price_errors(
        learner, np.random.default_rng(0), (2000, horizon)
    )


def test_a_random_walk_fans_out_and_noise_does_not():
    def growth(prices):
        spread = paths_after(100 + prices, 9).std(axis=0)
        return spread[-1] / spread[0]

    noise = np.random.default_rng(1).standard_normal(250)
    assert growth(noise.cumsum()) == pytest.approx(3, rel=0.25)
    assert growth(noise) == pytest.approx(1, rel=0.25)


def test_a_clear_trend_goes_on_past_the_length_of_the_record():
    prices = 10 + np.arange(40) + np.random.default_rng(0).normal(0, 0.2, 40)
    assert np.median(paths_after(prices, 52)[:, -1]) == pytest.approx(10 + 39 + 52, rel=0.1)
