"""What planning returns, and the choice of an action from it."""

import sys
from dataclasses import dataclass

import numpy as np

from firmtwin.inference.checks import Array


@dataclass(frozen=True, eq=False)
class Plan:
    """The posterior over the first action, and its reasons. Arrays have one axis per control.

    A reason is summed over the horizon, and averaged over what may follow the action, each
    continuation weighted by its posterior probability.
    """

    action_probabilities: Array
    utility: Array
    information_gain: Array
    """About the states, times its weight."""
    novelty: Array
    """Information gain about A and B, times its weight. Zero unless the model has counts."""
    precision: float
    policy_count: int | None = None
    """None for a closed-loop plan, which is no list of action sequences."""
    policy_probabilities: Array | None = None
    """Of each policy, if the policies were listed."""

    @property
    def expected_free_energy(self) -> Array:
        return -(self.utility + self.information_gain + self.novelty)


def select_action(result: Plan, rng: np.random.Generator, sample: bool = False) -> tuple[int, ...]:
    """The most probable action, or a sampled one: an index per control. `rng` breaks ties."""
    probabilities = result.action_probabilities.ravel()
    if sample:
        chosen = rng.choice(len(probabilities), p=probabilities)
    else:
        chosen = int(probabilities.argmax())
        # Actions that differ by no more than the rounding of their scores are tied.
        score = result.precision * (10 + abs(result.utility.item(chosen)))
        rounding = min(16 * sys.float_info.epsilon * (1 + score), 1e-6)
        (tied,) = (probabilities >= probabilities[chosen] * (1 - rounding)).nonzero()
        if len(tied) > 1:
            chosen = int(rng.choice(tied))
    return tuple(map(int, np.unravel_index(chosen, result.action_probabilities.shape)))
