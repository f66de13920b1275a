"""Summaries over seeds."""

import math
from collections.abc import Iterable
from typing import NamedTuple

from scipy.special import stdtrit

from firmtwin.core.errors import InputError


class MeanInterval(NamedTuple):
    """A sample mean with the ends of its confidence interval."""

    mean: float
    low: float
    high: float


def mean_interval(values: Iterable[float], level: float = 0.95) -> MeanInterval:
    """The mean with its Student t interval.

    One value says nothing about the spread: both ends are then the value itself, which stays
    valid JSON. Callers that judge significance must ask for at least two.
    """
    sample = [float(value) for value in values]
    if not sample:
        raise InputError("a mean needs at least one value")
    if not all(map(math.isfinite, sample)):
        raise InputError("a mean needs finite values")
    if not 0 < level < 1:
        raise InputError(f"level must lie between 0 and 1, got {level}")
    count = len(sample)
    if min(sample) == max(sample):
        return MeanInterval(sample[0], sample[0], sample[0])
    mean = math.fsum(sample) / count
    standard_error = math.hypot(*(v - mean for v in sample)) / math.sqrt(count * (count - 1))
    half_width = float(stdtrit(count - 1, (1 + level) / 2)) * standard_error
    return MeanInterval(mean, mean - half_width, mean + half_width)
