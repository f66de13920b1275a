"""The authors' A, B, C and D. Every number here is theirs, and none was fitted by us.

Hidden factors: the stock w, the context c (acceptable, reduce), and whether the firm analysed.
Modalities: sales, production, the stock signal, and the analysis.
"""

import numpy as np

from firmtwin.inference import Model
from firmtwin.inference.checks import Array
from firmtwin.inference.tables import discrete_gaussian

EPSILON = 1e-16
"""What pymdp adds to a probability before it takes the logarithm."""

STOCK = SALES = np.arange(11.0)
PRODUCTION = np.arange(7.0)
_SIGNALS = np.arange(4.0)

# Pairs are by context.
_SALES_WHEN_EMPTY = np.array([5.0, 7.0])
_PRODUCTION_DECAY = np.array([0.4, 0.8])
_PRODUCTION_SIGMA, _SIGNAL_SIGMA, _TRANSITION_SIGMA = 2.5, 0.4, 1.0
_ACCEPTABLE_GIVEN_SIGNAL = np.array([0.99, 0.8, 0.2, 0.01])
# Departure "bands": the firm puts a stock of 8 in the top band, and its market does not.
_BAND_OF_STOCK = np.array([0, 0, 0, 1, 1, 2, 2, 2, 3, 3, 3])
_SIGNAL_VALUES = np.array([0.0, -15, -75, -100])
_ANALYSIS_VALUES = np.array([0.0, -3.5])


def opening_model(unit_cost: float, sales_sigma: float, target: int) -> Model:
    """The generative model of an empty firm, with no preference over sales as yet."""
    values = [np.zeros(len(SALES)), -unit_cost * PRODUCTION, _SIGNAL_VALUES, _ANALYSIS_VALUES]
    return Model(
        A=_likelihoods(sales_sigma),
        B=[
            stock_transition(target),
            np.full((2, 2, 1), 0.5),
            np.eye(2)[:, None, :].repeat(2, axis=1),
        ],
        C=[preference(value) for value in values],
        D=[np.eye(len(STOCK))[0], np.eye(2)[0], np.eye(2)[0]],
    )


def stock_transition(target: int) -> Array:
    """(next stock, stock, production), if the market takes the sales target."""
    means = (np.add.outer(STOCK, PRODUCTION) - target).clip(0, STOCK[-1])
    return discrete_gaussian(STOCK, means, _TRANSITION_SIGMA)


def preference(values: Array) -> Array:
    """C = ln(softmax(values) + epsilon).

    Departure "floored preferences": nothing is worth less than ln(1e-16) = -36.84. So at a unit
    cost of 16, making 3, 4, 5 or 6 costs practically the same.
    """
    floored: Array = np.log(np.exp(values - np.logaddexp.reduce(values)) + EPSILON)
    return floored


def _likelihoods(sales_sigma: float) -> list[Array]:
    stock = STOCK[:, None]
    # Departure "two sigmas": the authors' pairs are (2, 1.5), (1, 0.5) and (0.6, 0.1), and both
    # widen with the stock. The second is always 0.5 less, and we keep it at their least or above.
    sigmas = np.array([sales_sigma, max(sales_sigma - 0.5, 0.1)]) + 0.05 * stock
    sales = discrete_gaussian(SALES, np.maximum(_SALES_WHEN_EMPTY - stock, 0), sigmas)
    made = PRODUCTION[-1] * np.exp(-_PRODUCTION_DECAY * stock)
    production = discrete_gaussian(PRODUCTION, made, _PRODUCTION_SIGMA)

    context = np.stack([_ACCEPTABLE_GIVEN_SIGNAL, 1 - _ACCEPTABLE_GIVEN_SIGNAL], axis=1)
    noisy = discrete_gaussian(_SIGNALS, _SIGNALS[_BAND_OF_STOCK], _SIGNAL_SIGMA)
    noisy = noisy[:, :, None] * context[:, None, :]
    exact = np.eye(len(_SIGNALS))[:, _BAND_OF_STOCK, None].repeat(2, axis=2)
    signal = np.stack([noisy / noisy.sum(axis=0), exact], axis=-1)

    parts = [sales[..., None], production[..., None], signal, np.eye(2)[:, None, None, :]]
    return [np.broadcast_to(part, (len(part), len(STOCK), 2, 2)) for part in parts]
