"""What planning returns, and the choice of an action from it."""

import sys
from collections.abc import Callable
from functools import cached_property

import numpy as np

from firmtwin.core.errors import InputError
from firmtwin.inference.checks import Array, non_negative

UTILITY, GAIN, NOVELTY = range(3)
"""The rows of an array of parts. A model without counts has no row for novelty."""


class ActionPosterior:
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
    def marginals(self) -> list[Array]:
        """Per control, the posterior over its own first action."""
        joint = self.action_probabilities
        return [np.moveaxis(joint, c, 0).reshape(n, -1).sum(1) for c, n in enumerate(joint.shape)]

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
        return f"ActionPosterior(action_probabilities={self.action_probabilities!r})"


def select_action(
    result: ActionPosterior,
    rng: np.random.Generator | None,
    sample: bool = False,
    *,
    per_control: bool = False,
    tolerance: float = 0.0,
) -> tuple[int, ...]:
    """The most probable action, or a sampled one: an index per control.

    Args:
        rng: breaks ties. With None, a tie goes to the lowest action.
        per_control: choose for each control apart, from its marginal, as NumPy pymdp does.
        tolerance: actions whose probability is within this of the highest are tied.

    >>> from firmtwin.inference import Model, plan
    >>> go_to = np.eye(3)[:, None, :].repeat(3, axis=1)
    >>> model = Model(A=[np.eye(3)], B=[go_to], C=[[0, 1, 1]])
    >>> select_action(plan(model, model.D), rng=None)  # Actions 1 and 2 are tied.
    (1,)
    """
    if sample and rng is None:
        raise InputError("rng: sampling needs a NumPy generator")
    if tolerance:
        tolerance = non_negative("tolerance", tolerance, 1)

    def choose(probabilities: Array) -> int:
        if sample and rng is not None:
            return int(rng.choice(len(probabilities), p=probabilities))
        # Actions that differ by no more than the rounding of their scores are always tied.
        least = probabilities.item(probabilities.argmax()) * (1 - result._rounding) - tolerance
        (tied,) = (probabilities >= least).nonzero()
        return int(tied[0] if rng is None or len(tied) == 1 else rng.choice(tied))

    if per_control:
        return tuple(map(choose, result.marginals))
    joint = result.action_probabilities
    return tuple(map(int, np.unravel_index(choose(joint.ravel()), joint.shape)))
