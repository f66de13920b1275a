"""The belief about demand: what the firm would sell if it never ran out.

A switching Kalman filter (interacting multiple models) on the square root of demand, where the
noise of a count is about constant. Each regime holds a Gaussian over the level and its trend.
All sizes are shares of recent sales, so the unit does not matter.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import erfcx, ndtr

from firmtwin.firm.adaptive import regimes
from firmtwin.firm.adaptive.discrete import LEVELS, SHARES, Array, Discrete

_MOST_CELLS = 36
_JUMP_SIZE = 0.3
JUMP_PULL = 0.6
_SCALE_RATE = 0.05
_OUTLIER_SHARE = 1e-3
_GRID = np.linspace(-4, 4, 25)


class Gaussians(NamedTuple):
    """Level and trend under each regime."""

    level: Array
    trend: Array
    level_variance: Array
    covariance: Array
    trend_variance: Array

    def moments(self) -> Array:
        """Raw moments, (5, regimes). Those of a mixture are their weighted mean."""
        level, trend = self.level, self.trend
        zero = np.zeros_like(level)
        return np.add(self, [zero, zero, level**2, level * trend, trend**2])

    @classmethod
    def from_moments(cls, moments: Array) -> "Gaussians":
        level, trend, squares, product, trend_squares = moments
        return cls(
            level,
            trend,
            np.maximum(squares - level**2, 0),
            product - level * trend,
            np.maximum(trend_squares - trend**2, 0),
        )


class Case(NamedTuple):
    """Demand was so much, or at least so much; with the posterior weight of each regime."""

    demand: float
    at_least: bool
    weights: Array


class DemandBelief:
    """Between rounds it holds the prediction for the coming one."""

    def __init__(self, expected: float, *, whole: bool) -> None:
        """`expected` is a positive first guess; `whole` says that demand is a count."""
        self.whole = whole
        self.habits = regimes.Habits()
        self._rounds = 0
        self.usual = self._largest = float(np.sqrt(expected))
        self.weights = self.habits.shares[regimes.KINDS] / regimes.NOISE_SIZES
        zero = np.zeros_like(self.weights)
        self._set(Gaussians(zero + self.usual, zero, zero + self.jump_size**2, zero, zero))
        self.level = expected
        """The level of demand in the last round, without that round's noise."""
        self.level_deviation = 2 * _JUMP_SIZE * expected

    @property
    def scale(self) -> float:
        """The root of usual sales."""
        return max(self.usual, 1.5 if self.whole else 1e-3 * self._largest)

    @property
    def jump_size(self) -> float:
        return _JUMP_SIZE * self.scale

    def likelihoods(self, sales: float) -> tuple[Array, Array]:
        """Under each regime, p(demand = sales) and p(demand >= sales)."""
        low, high = self._cell(sales)
        at_least = ndtr((self.state.level - low) / self._spread)
        distance = (self._root(sales) - self.state.level) / self._spread
        width = (high - max(low, 0.0) if self.whole else self.scale) / self._spread
        if self.whole and sales < 1e4:
            exactly = at_least - ndtr((self.state.level - high) / self._spread)
        else:
            exactly = width * np.exp(-(distance**2) / 2) / np.sqrt(2 * np.pi)
        # Jumps and spikes have Cauchy tails, so that nothing is ever impossible.
        heavy = _OUTLIER_SHARE * (regimes.JUMPING + regimes.SPIKING) + 1e-30
        exactly += heavy * np.minimum(width, 1) / (np.pi * (1 + distance**2))
        return exactly, at_least + heavy * np.arctan2(1, distance) / np.pi

    def update(self, sales: float, cases: list[Case]) -> Array:
        """Take in the ways in which the sales can have come about.

        Returns p(regime | next regime), a column for each next regime.
        """
        total = sum(float(case.weights.sum()) for case in cases)
        weights, moments = np.zeros_like(self.weights), np.zeros((5, len(self.weights)))
        for demand, at_least, chances in cases:
            if chances.sum() > 1e-9 * total:
                posterior = self._given_at_least(demand) if at_least else self._given(demand)
                weights += chances + 1e-100 * total
                moments += (chances + 1e-100 * total) * posterior.moments()
        moments /= weights
        weights /= weights.sum()
        self.habits.learn(weights)
        self._rounds += 1
        self._largest = max(self._largest, self._root(sales))
        self.usual += max(_SCALE_RATE, 1 / (self._rounds + 1)) * (self._root(sales) - self.usual)
        return self._advance(weights, moments)

    def skip(self) -> Array:
        """Let a round pass with its sales unseen."""
        return self._advance(self.weights, self.state.moments())

    def median(self) -> float:
        """A robust forecast of the coming round's demand."""
        return max(0.0, float(self.weights @ self.state.level)) ** 2

    def predictive(self) -> Discrete:
        """The coming round's demand."""
        centre = float(self.weights @ self.state.level)
        wide = 1.2 * self.jump_size + float(self.weights @ self._spread)
        if self.whole and (top := (max(centre, 0) + 3 * wide) ** 2) < 2 * _MOST_CELLS:
            counts = np.arange(min(np.ceil(top), _MOST_CELLS) + 1)
            below = self._cdf(np.sqrt(counts[:-1] + 0.5))
            if below[-1] > 0.99:
                return Discrete.of(counts, np.diff(below, prepend=0, append=1))
        narrow = float(np.exp(self.weights @ np.log(self._spread)))
        roots = np.sort(centre + np.concatenate([narrow * _GRID, wide * _GRID]))
        values = np.maximum(np.interp(LEVELS, self._cdf(roots), roots), 0) ** 2
        return Discrete.of(np.round(values) if self.whole else values, SHARES)

    def chance_below(self, levels: Array) -> Array:
        """p(the level of demand < each of `levels`), (regimes, levels)."""
        roots = np.where(levels > 0, np.sqrt(np.abs(levels)), -np.inf)
        deviation = np.sqrt(self.state.level_variance) + 1e-9 * self.scale
        return np.asarray(ndtr((roots - self.state.level[:, None]) / deviation[:, None]))

    def information(self) -> float:
        """What seeing the round's demand would tell about its level, in nats."""
        return float(self.weights @ np.log(self._spread / self.noise))

    def _cdf(self, roots: Array) -> Array:
        distances = (roots - self.state.level[:, None]) / self._spread[:, None]
        return np.asarray(self.weights @ ndtr(distances))

    def _root(self, sales: float) -> float:
        return float(np.sqrt(max(sales, 0.1 if self.whole else 0.0)))

    def _cell(self, sales: float) -> tuple[float, float]:
        """The roots of the demands that are recorded as these sales."""
        half = 0.5 if self.whole else 0.0
        low = float(np.sqrt(sales - half)) if sales > half else -np.inf
        return low, float(np.sqrt(sales + half))

    def _given(self, demand: float) -> Gaussians:
        low, high = self._cell(demand)
        variance = self._spread**2 + (high - max(low, 0.0)) ** 2 / 12
        return self._moved((self._root(demand) - self.state.level) / variance, 1 / variance)

    def _given_at_least(self, demand: float) -> Gaussians:
        """The moments of a truncated Gaussian, by the inverse Mills ratio."""
        bound = np.maximum((self._cell(demand)[0] - self.state.level) / self._spread, -20)
        mills = np.sqrt(2 / np.pi) / erfcx(bound / np.sqrt(2))
        narrowing = np.clip(mills * (mills - bound), 0, 1)
        return self._moved(mills / self._spread, narrowing / self._spread**2)

    def _moved(self, gradient: Array, curvature: Array) -> Gaussians:
        """The Kalman update, from the log evidence's derivatives in the predicted root."""
        level, trend, level_variance, covariance, trend_variance = self.state
        return Gaussians(
            level + level_variance * gradient,
            trend + covariance * gradient,
            level_variance - level_variance**2 * curvature,
            covariance - level_variance * covariance * curvature,
            trend_variance - covariance**2 * curvature,
        )

    def _advance(self, weights: Array, moments: Array) -> Array:
        root, _, square, _, _ = moments @ weights
        self.level = max(float(root), 0.0) ** 2
        self.level_deviation = 2 * float(abs(root) * np.sqrt(max(square - root**2, 0)))
        paths = weights[:, None] * self.habits.transition()
        self.weights = paths.sum(axis=0)
        origins = paths / self.weights
        self._set(self._predicted(Gaussians.from_moments(moments @ origins)))
        return np.asarray(origins)

    def _predicted(self, now: Gaussians) -> Gaussians:
        kept, noise = regimes.TREND_KEPT, self.noise_sizes()
        # A jump forgets part of the level, and lands nearer to what is usual.
        held = 1 - JUMP_PULL * regimes.JUMPING
        covariance, trend_variance = kept * now.covariance, kept**2 * now.trend_variance
        steps = (regimes.LEVEL_STEP * noise) ** 2 + regimes.JUMPING * self.jump_size**2
        return Gaussians(
            held * now.level + (1 - held) * self.usual + kept * now.trend,
            kept * now.trend,
            held**2 * now.level_variance + 2 * covariance + trend_variance + steps,
            covariance + trend_variance,
            trend_variance + (regimes.TREND_STEP * noise) ** 2,
        )

    def noise_sizes(self) -> Array:
        """Each regime's noise in an ordinary round: a geometric ladder."""
        least, most = max(0.002 * self.scale, 0.06 * self.whole), 0.5 * self.scale
        return np.asarray(least * (most / least) ** (regimes.SIZES / (regimes.NOISE_SIZES - 1)))

    def _set(self, state: Gaussians) -> None:
        self.state = state
        self.noise = np.hypot(self.noise_sizes(), 2 * regimes.SPIKING * self.jump_size)
        self._spread = np.sqrt(np.maximum(state.level_variance, 0) + self.noise**2)
