"""What planning returns, and the choice of an action from it."""

import sys
from collections.abc import Callable
from functools import cached_property

import numpy as np

from firmtwin.inference.checks import Array

UTILITY, GAIN, NOVELTY = range(3)
"""The rows of an array of parts. A model without counts has no row for novelty."""


class Plan:
    """The posterior over the first action, and its reasons. Arrays have one axis per control.

    A reason is summed over the horizon, and averaged over what may follow the action, each
    continuation weighted by its posterior probability. Reasons are worked out on first use.

    Attributes:
        policy_count: None for a closed-loop plan, which is no list of action sequences.
        policy_probabilities: of each policy, if the policies were listed.
    """

    def __init__(
        self,
        logits: Array,
        precision: float,
        weighted_parts: Callable[[], Array],
        policy_count: int | None = None,
        policy_probabilities: Array | None = None,
    ) -> None:
        top = logits.item(logits.argmax())
        weights = np.exp(logits - top)
        self.action_probabilities: Array = weights / np.add.reduce(weights, None)
        self.policy_count = policy_count
        self.policy_probabilities = policy_probabilities
        self._weighted_parts = weighted_parts
        # Entropies of a few nats cancel in a score, so even a score of zero has been rounded.
        self._rounding = min(16 * sys.float_info.epsilon * (1 + 10 * precision + abs(top)), 1e-6)

    @cached_property
    def _parts(self) -> Array:
        return self._weighted_parts().reshape(-1, *self.action_probabilities.shape)

    @property
    def utility(self) -> Array:
        return np.asarray(self._parts[UTILITY])

    @property
    def information_gain(self) -> Array:
        """About the states, times its weight."""
        return np.asarray(self._parts[GAIN])

    @property
    def novelty(self) -> Array:
        """Information gain about A and B, times its weight. Zero unless the model has counts."""
        return np.asarray(self._parts[NOVELTY:].sum(axis=0))

    @property
    def expected_free_energy(self) -> Array:
        """Minus the sum of the three reasons."""
        return np.asarray(-self._parts.sum(axis=0))

    def __repr__(self) -> str:
        return f"Plan(action_probabilities={self.action_probabilities!r})"


def select_action(result: Plan, rng: np.random.Generator, sample: bool = False) -> tuple[int, ...]:
    """The most probable action, or a sampled one: an index per control. `rng` breaks ties."""
    probabilities = result.action_probabilities.ravel()
    if sample:
        chosen = rng.choice(len(probabilities), p=probabilities)
    else:
        chosen = int(probabilities.argmax())
        # Actions that differ by no more than the rounding of their scores are tied.
        (tied,) = (probabilities >= probabilities[chosen] * (1 - result._rounding)).nonzero()
        if len(tied) > 1:
            chosen = int(rng.choice(tied))
    return tuple(map(int, np.unravel_index(chosen, result.action_probabilities.shape)))
