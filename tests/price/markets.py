"""Small markets for the price learner's tests."""

import numpy as np

from firmtwin.forecast.price import PriceForecaster
from firmtwin.market.cournot import market_priors

PRIOR = market_priors(30, 1, [16, 17])[0]


def on_a_line(max_price, slope=1.0, *, rounds=None, noise=0.0, seed=0):
    """Rows of (price, own sales, rivals' sales). The line may differ from round to round."""
    rng = np.random.default_rng(seed)
    rounds = rounds or np.broadcast(max_price, slope).size
    own, rivals = rng.integers(2, 7, (2, rounds))
    prices = max_price - slope * (own + rivals) + rng.normal(0, noise, rounds)
    return np.column_stack([prices, own, rivals]).tolist()


def shifts(*levels_and_lengths):
    """shifts((30, 2), (45, 1)) is [30, 30, 45]."""
    return np.repeat(*np.array(levels_and_lengths, dtype=object).T.tolist()).astype(float)


def taught(rows, prior=None):
    """A learner that has seen the rows, and the rounds of its events."""
    learner, events = PriceForecaster(prior), []
    for round, (price, own, rivals) in enumerate(rows):
        events += [round] * len(learner.learn(price, own, rivals, own))
    return learner, events
