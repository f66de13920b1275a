"""What planning returns, and the choice of an action from it."""

from dataclasses import dataclass

import numpy as np

from firmtwin.inference.checks import Array


@dataclass(frozen=True, eq=False)
class Plan:
    """The posterior over the first action, and its reasons. Arrays have one axis per control.

    A reason is summed over the horizon, and averaged over the policies that start with the
    action, each weighted by its posterior probability.
    """

    action_probabilities: Array
    utility: Array
    information_gain: Array
    """About the states, times its weight."""
    policy_count: int

    @property
    def expected_free_energy(self) -> Array:
        return -(self.utility + self.information_gain)


def select_action(result: Plan, rng: np.random.Generator, sample: bool = False) -> tuple[int, ...]:
    """The most probable action, or a sampled one: an index per control. `rng` breaks ties."""
    probabilities = result.action_probabilities.ravel()
    if sample:
        chosen = rng.choice(len(probabilities), p=probabilities)
    else:
        best = np.flatnonzero(probabilities >= probabilities.max() * (1 - 1e-12))
        chosen = best[rng.integers(len(best))] if len(best) > 1 else best[0]
    return tuple(map(int, np.unravel_index(chosen, result.action_probabilities.shape)))
