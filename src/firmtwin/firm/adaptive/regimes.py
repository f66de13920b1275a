"""The ways in which demand can move, and how often it has been seen to do each."""

import numpy as np

from firmtwin.firm.adaptive.discrete import Array

STICKS, DRIFTS, RUNS, JUMPS, SPIKES = range(5)
NOISE_SIZES = 9
KINDS = np.repeat(np.arange(5), NOISE_SIZES)
"""A regime is a kind of movement and a size of noise. This gives the kind of each."""
SIZES = np.tile(np.arange(NOISE_SIZES), 5)

# Standard deviations of a round's change, as multiples of the regime's noise.
LEVEL_STEP = np.array([0.03, 0.4, 1.5, 0.0, 0.0])[KINDS]
TREND_STEP = np.array([0.0, 0.1, 0.6, 0.0, 0.0])[KINDS]
TREND_KEPT = np.array([0.0, 0.9, 0.9, 0.0, 0.9])[KINDS]
JUMPING = (KINDS == JUMPS).astype(float)
SPIKING = (KINDS == SPIKES).astype(float)

_PRIOR_COUNTS = np.array([12.0, 4.0, 2.5, 1.2, 0.3])
_MEMORY = 0.995
_PERSISTENCE = 0.97


def _noise_transition() -> Array:
    near = np.eye(NOISE_SIZES, k=1) + np.eye(NOISE_SIZES, k=-1)
    weights = np.eye(NOISE_SIZES) + 0.005 * near + 0.0002
    return np.asarray(weights / weights.sum(axis=1, keepdims=True))


_NOISE_TRANSITION = _noise_transition()[np.ix_(SIZES, SIZES)]


class Habits:
    """Dirichlet counts of the kinds of movement, from which the transitions follow."""

    def __init__(self) -> None:
        self._counts = np.zeros(5)

    @property
    def shares(self) -> Array:
        counts = _PRIOR_COUNTS + self._counts
        return np.asarray(counts / counts.sum())

    def learn(self, regime_probabilities: Array) -> None:
        self._counts = _MEMORY * self._counts + np.bincount(KINDS, regime_probabilities)

    def transition(self) -> Array:
        """p(next regime | regime), a row for each present regime."""
        shares = self.shares
        kinds = np.tile(shares, (5, 1))
        # The three lasting kinds persist; a jump or a spike is over in one round.
        kinds[:JUMPS, :JUMPS] *= 1 - _PERSISTENCE
        kinds[:JUMPS, :JUMPS] += _PERSISTENCE * shares[:JUMPS].sum() * np.eye(JUMPS)
        return np.asarray(kinds[KINDS][:, KINDS] * _NOISE_TRANSITION)
