"""Dirichlet counts over the columns of a table."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from firmtwin.core.errors import InputError
from firmtwin.inference import checks
from firmtwin.inference.checks import Array


@dataclass(frozen=True, eq=False)
class Counts:
    now: Array
    initial: Array
    """What forgetting returns to. A zero marks an entry as impossible, for good."""

    def mean(self) -> Array:
        mean: Array = self.now / self.now.sum(axis=0)
        mean.flags.writeable = False
        return mean

    def novelty(self) -> Array:
        """Per column, the mutual information between one draw and the column, in nats.

        A draw of o moves the counts by KL = ln(total / a_o) + psi(a_o + 1) - psi(total + 1).
        """
        # SciPy takes a noticeable time to import, and only models that learn need it.
        from scipy.special import digamma, xlogy

        mean, total = self.mean(), self.now.sum(axis=0)
        gains = mean * (digamma(self.now + 1) - digamma(total + 1)) - xlogy(mean, mean)
        return np.asarray(gains.sum(axis=0))

    def updated(self, seen: Array, forgetting: float) -> "Counts":
        kept = self.initial + (1 - forgetting) * (self.now - self.initial)
        now = kept + seen * (self.initial > 0)
        now.flags.writeable = False
        return Counts(now, self.initial)


def read_counts(
    name: str, values: Sequence[ArrayLike | None] | None, per: str, tables: list[Array]
) -> list[Counts | None]:
    """Counts in the shape of each table, or None where there are none."""
    if values is None:
        return [None] * len(tables)
    return [
        None if value is None else _read_one(f"{name}[{i}] ({per} {i})", value, tables[i].shape)
        for i, value in enumerate(checks.entries(name, values, per, len(tables)))
    ]


def _read_one(name: str, value: ArrayLike, shape: tuple[int, ...]) -> Counts:
    counts = checks.numbers(name, value)
    if counts.shape != shape:
        raise InputError(f"{name} has shape {counts.shape}, but its table has shape {shape}")
    checks.require_non_negative(name, counts)
    if len(empty := np.argwhere(counts.sum(axis=0) == 0)):
        raise InputError(f"{name} has no count along axis 0 in column {empty[0].tolist()}")
    return Counts(counts, counts)
