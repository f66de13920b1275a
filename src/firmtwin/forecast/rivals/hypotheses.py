"""The family of reaction functions that a firm entertains.

A hypothesis says that the rivals supply R_t = level_t + sum_k w_k g(q_{t-k}) + noise, where q is
the firm's own sales. It has three parts, and every combination of them is in the family:

    memory   the weights w: which of the firm's past sales the rivals answer
    shape    a basis for the curve g, with a Gaussian prior on its coefficients
    noise    the sizes of the noise, and of the random steps of the level and its trend
"""

import math

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]

MEMORY_ROUNDS = 48
"""The slowest memory below has faded to 5% by then."""
TERMS = 9
"""Coefficients of a hypothesis: the level, a slope, six more for the shape, and the trend."""
TREND_DAMPING = 0.95
"""A trend in the level lasts about 20 rounds."""

_KNOTS = 61
"""In a duopoly they lie 4% of the Nash quantity apart, which bounds the loss at a threshold."""
_WIDEST = 0.75
"""Of the room in the market. A Stackelberg leader takes half of it when costs are equal."""

_DELAYS = {1: 0.62, 2: 0.16, 3: 0.1, 4: 0.06, 5: 0.04, 7: 0.02}
_ADJUSTMENT_RATES = {1.0: 0.45, 0.7: 0.12, 0.5: 0.15, 0.33: 0.11, 0.2: 0.08, 0.12: 0.05, 0.06: 0.04}
_WORST_OF = {rounds: 0.07 / rounds for rounds in (*range(2, 26), 30, 40)}
_WARS = {rounds: 0.04 / rounds for rounds in range(1, 21)}
"""The memories and their prior weights: partial adjustment after a delay, a grudge against the
largest of the last few sales, and a war of fixed length after a sale over the threshold (Green and
Porter 1984). The quick ones are the commonest in the literature."""


def _fading(delay: int, rate: float) -> Array:
    since = np.arange(MEMORY_ROUNDS) + 1 - delay
    weights = np.where(since >= 0, (1 - rate) ** np.maximum(since, 0), 0)
    return np.asarray(weights / weights.sum())


_WEIGHTS = np.array([_fading(delay, rate) for delay in _DELAYS for rate in _ADJUSTMENT_RATES])
GRUDGES = np.array([0] * len(_WEIGHTS) + [*_WORST_OF, *_WARS])
"""For each memory, the rounds for which it keeps the largest sale. 0 for a weighted mean."""
_MEMORY_PRIOR = np.append(
    0.75 * np.outer(list(_DELAYS.values()), list(_ADJUSTMENT_RATES.values())),
    [*_WORST_OF.values(), *_WARS.values()],
)

_NOISES = {
    (0.015, 0.002, 0): 0.45,
    (0.06, 0.004, 0): 0.2,
    (0.15, 0.008, 0): 0.15,
    (0.4, 0.02, 0): 0.05,
    (0.03, 0.04, 0): 0.08,
    (0.015, 0.005, 0.006): 0.07,
}
"""(noise, step of the level, step of its trend) as shares of the firm's usual quantity, with their
prior weights. Noise runs from rounding to chaos; the last two are rivals that wander or swing."""

_IGNORES, _BEST_REPLY, _ANY_SLOPE, _ANY_CURVE, _STEP, _KINK = 0.15, 0.55, 0.09, 0.06, 0.1, 0.05
"""The prior of each kind of shape. A firm that opens at Nash has assumed that its rivals make best
replies, so that kind leads. No kind is so rare that one experiment could not establish it."""
_SMOOTH_SHAPES = 4
_THRESHOLD_MEDIAN, _THRESHOLD_SPREAD = 0.9, 0.3
"""A threshold is log-normal, in usual quantities. One that is meant to be kept lies between a fair
share of a monopoly (0.75 in a duopoly) and a little over the equilibrium."""
_LEAST_PRIOR = 3e-6
"""Rarer combinations are left out, which drops four fifths of the family and 2% of the prior."""


class ReactionFamily:
    """The hypotheses for one market, in the user's units.

    `room` is the total sales at which the price falls to the firm's unit cost, and `usual` its
    quantity in equilibrium. The curves are tabulated at `knots`.
    """

    def __init__(self, room: float, usual: float, rivals: int, whole: bool) -> None:
        self.room, self.usual = room, usual
        # Two knots in five lie below the usual quantity, however small the firm's share is.
        power = max(math.log(usual / (_WIDEST * room)) / math.log(0.4), 1.0)
        knots = _WIDEST * room * np.linspace(0, 1, _KNOTS) ** power
        if whole:  # A small market gets a knot for every unit.
            knots = (
                np.arange(knots[-1] + 1) if knots[-1] < 1.25 * _KNOTS else np.unique(knots.round())
            )
        self.knots: Array = knots
        self.bases, means, shape_prior = self._shapes(rivals)
        """(shape, knot, term): g at the knots is bases[shape] @ coefficients of variance 1."""
        noises = np.array(list(_NOISES)) * usual
        noises[:, 0] = np.hypot(noises[:, 0], 0.3 * whole)  # The noise of rounding to a unit.

        sizes = (len(GRUDGES), len(self.bases), len(noises))
        self.memory, self.shape, noise = np.indices(sizes).reshape(3, -1)
        prior = _MEMORY_PRIOR[self.memory] * shape_prior[self.shape]
        # A flat curve is the same under every memory: one copy takes the weight of them all.
        prior[self.shape == 0] = np.where(self.memory[self.shape == 0] == 0, shape_prior[0], 0)
        is_step = (self.shape >= _SMOOTH_SHAPES) & (self.shape % 2 == 0)
        # Punishing is what a grudge is for, so steps take most of theirs.
        prior *= np.where(GRUDGES[self.memory] > 0, np.where(is_step, 3.0, 0.3), 1.0)
        prior[(self.memory >= len(GRUDGES) - len(_WARS)) & ~is_step] = 0
        prior *= np.array(list(_NOISES.values()))[noise]
        prior[prior < _LEAST_PRIOR * prior.sum()] = 0
        self.prior = prior / prior.sum()
        self.means = means[self.shape]
        self.noise_variance, self.drift_variance, self.trend_variance = noises[noise].T ** 2

    def _shapes(self, rivals: int) -> tuple[Array, Array, Array]:
        knots, room = self.knots, self.room
        edges = (knots[1:] + knots[:-1]) / 2
        log_ratios = np.log(np.maximum(knots / self.usual, 1e-9) / _THRESHOLD_MEDIAN)
        from scipy.special import ndtr  # Here, so that only a firm that anticipates loads it.

        odds = np.diff(ndtr(log_ratios / _THRESHOLD_SPREAD))
        bases = np.zeros((_SMOOTH_SHAPES + 2 * len(edges), len(knots), TERMS))
        means = np.zeros((len(bases), TERMS))
        change = knots - self.usual
        bases[:, :, 0] = room  # Before any evidence the level could be anywhere.
        # Together, m best-replying rivals give up m / (m + 1) of each unit that the firm adds.
        bases[1, :, 1], means[1, 1] = 0.1 * change, -rivals / (rivals + 1) / 0.1
        bases[2:4, :, 1] = 0.7 * rivals * change  # Rivals that copy have a slope of m.
        places = np.linspace(0, 1, len(knots))[:, None] - np.linspace(0, 1, TERMS - 3)
        bases[3, :, 2:-1] = 0.15 * room * np.exp(-0.5 * (places * (TERMS - 3)) ** 2)
        excess = np.maximum(knots - edges[:, None], 0)
        steps, kinks = bases[_SMOOTH_SHAPES::2], bases[_SMOOTH_SHAPES + 1 :: 2]
        steps[:, :, 2] = kinks[:, :, 2] = 0.25 * room * (excess > 0)
        kinks[:, :, 1], kinks[:, :, 3] = 0.5 * change, 0.7 * excess
        thresholds = np.outer(odds, [_STEP, _KINK]).ravel()
        return bases, means, np.array([_IGNORES, _BEST_REPLY, _ANY_SLOPE, _ANY_CURVE, *thresholds])

    def regressors(self, past: Array, wars: Array) -> Array:
        """(memory, shape, term): the x of every hypothesis. `past` has the latest sale first.

        A sale from before the first round is NaN: a mean takes it as the usual quantity, and a
        grudge as nothing.
        """
        worst = np.maximum.accumulate(np.nan_to_num(past))[np.array(list(_WORST_OF)) - 1]
        means = _WEIGHTS @ self._on_knots(np.nan_to_num(past, nan=self.usual))
        by_knot = np.swapaxes(np.vstack([means, self._on_knots(worst)]) @ self.bases, 0, 1)
        at_war = np.where(wars[:, :, None] > 0, self.bases[:, -1], self.bases[:, 0])
        return np.concatenate([by_knot, at_war])

    def wars_after(self, wars: Array | None, sales: float) -> Array:
        """(length, shape): the rounds of war that are left once the rivals have seen a sale."""
        lengths = np.array(list(_WARS), float)[:, None]
        is_excess = self._on_knots(np.array(sales)) @ (self.bases[:, :, 2] > 0).T > 0.5
        begun: Array = lengths * is_excess
        return begun if wars is None else np.where(wars > 0, wars - 1, begun)

    def answers(self, memory: NDArray[np.intp], curves: Array, past: Array) -> Array:
        """(future,): the supply under each future's memory, curve (future, knot) and past sales.

        A war is played as a grudge of its length.
        """
        worst = np.maximum.accumulate(np.nan_to_num(past), axis=1)
        grudge = GRUDGES[memory]
        rows = np.arange(len(past))[:, None]
        sales = np.where(grudge[:, None] > 0, worst[rows, grudge[:, None] - 1], past)
        place = self._places(np.nan_to_num(sales, nan=self.usual))
        below = np.minimum(place.astype(int), len(self.knots) - 2)
        left, right = curves[rows, below], curves[rows, below + 1]
        weights = _WEIGHTS[np.where(grudge > 0, 0, memory)]
        supply: Array = (weights * (left + (place - below) * (right - left))).sum(axis=1)
        return supply

    def _places(self, sales: Array) -> Array:
        return np.interp(sales, self.knots, np.arange(len(self.knots)))

    def _on_knots(self, sales: Array) -> Array:
        """Linear interpolation, as weights on the knots."""
        distance = np.abs(self._places(sales)[..., None] - np.arange(len(self.knots)))
        return np.asarray(np.maximum(1 - distance, 0))
