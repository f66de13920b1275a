"""Checks of the caller's arrays and numbers. A refusal names the array and the axis."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from firmtwin.core.errors import InputError

Array = NDArray[np.float64]
Indices = NDArray[np.intp]
Arrays = Sequence[ArrayLike]

SUM_TOLERANCE = 1e-5
"""Wide enough for distributions that were normalised in single precision."""
MAX_MAGNITUDE = 1e100
"""Of a preference, weight or count, so that no product of them overflows."""


def entries(name: str, values: Any, per: str, count: int | None = None) -> list[Any]:
    """The items of a list that holds one entry per factor, modality or control."""
    if not (isinstance(values, (list, tuple, range)) or getattr(values, "ndim", 0) > 0):
        raise InputError(f"{name} must be a list with one entry per {per}")
    if count is not None and len(values) != count:
        raise InputError(f"{name} needs one entry per {per}: {count}, not {len(values)}")
    if len(values) == 0:
        raise InputError(f"{name} is empty; it needs one entry per {per}")
    return list(values)


def numbers(name: str, value: ArrayLike) -> Array:
    """A read-only copy, so that later edits by the caller cannot reach a model."""
    try:
        given = np.asarray(value)
    except ValueError:
        raise InputError(f"{name} is ragged: its rows differ in length") from None
    if given.dtype.kind not in "biuf":
        raise InputError(f"{name} must hold real numbers, not {given.dtype.name}")
    if given.size == 0:
        raise InputError(f"{name} is empty along axis {given.shape.index(0)}")
    array = given.astype(np.float64, order="C")
    if not np.abs(array).max() <= MAX_MAGNITUDE:
        index = _first(~(np.abs(array) <= MAX_MAGNITUDE))
        raise InputError(
            f"{name} holds {array[index]} at index {list(index)}; "
            f"values must be finite, and at most {MAX_MAGNITUDE:g} in size"
        )
    array.flags.writeable = False
    return array


def require_shape(name: str, array: Array, axes: Sequence[tuple[str, int | None]]) -> None:
    """`axes` gives the meaning and the length of each axis; None allows any length."""
    if array.ndim != len(axes):
        meanings = ", ".join(meaning for meaning, _ in axes)
        raise InputError(f"{name} has shape {array.shape}; its axes must be ({meanings})")
    for axis, (meaning, length) in enumerate(axes):
        if length is not None and array.shape[axis] != length:
            raise InputError(
                f"{name}: axis {axis} ({meaning}) has length {array.shape[axis]}, not {length}"
            )


def require_non_negative(name: str, array: Array) -> None:
    if array.min() < 0:
        index = _first(array < 0)
        raise InputError(f"{name} holds the negative value {array[index]:g} at index {list(index)}")


def distributions(name: str, array: Array, column: str = "") -> Array:
    """Check that axis 0 holds probabilities, and remove the rounding error of their sums.

    `column` is a format string that words the position of a column from its other indices.
    """
    require_non_negative(name, array)
    sums = array.sum(axis=0)
    wrong = np.abs(sums - 1) > SUM_TOLERANCE
    if wrong.any():
        index = _first(wrong)
        subject = f"{name}, {column.format(*index)}" if column else name
        raise InputError(f"{subject} sums to {sums[index]:.8g} along axis 0, not 1")
    normalised: Array = array / sums
    normalised.flags.writeable = False
    return normalised


def distribution(name: str, value: ArrayLike, meaning: str, length: int) -> Array:
    """One vector of probabilities."""
    array = numbers(name, value)
    require_shape(name, array, [(meaning, length)])
    return distributions(name, array)


def factor_beliefs(name: str, values: Arrays, state_counts: Sequence[int]) -> list[Array]:
    """One distribution per factor."""
    given = entries(name, values, "factor", len(state_counts))
    for f, (belief, count) in enumerate(zip(given, state_counts, strict=True)):
        if _is_plainly_a_distribution(belief, count):
            given[f] = belief.copy()
        else:
            given[f] = distribution(f"{name}[{f}] (factor {f})", belief, "state", count).copy()
    return given


def _is_plainly_a_distribution(value: Any, length: int) -> bool:
    """Beliefs pass here on every call, and on short vectors Python is quicker than NumPy."""
    if not (type(value) is np.ndarray and value.dtype.char == "d" and value.shape == (length,)):
        return False
    listed: list[float] = value.tolist()
    return abs(sum(listed) - 1) <= 1e-14 and min(listed) >= 0


def whole_number(name: str, value: Any, low: int, high: int | None = None) -> int:
    """An integer from `low` to `high`. A float is refused rather than rounded."""
    try:
        number = int(value if isinstance(value, np.bool_) else value.__index__())
    except (AttributeError, TypeError):
        number = None
    if number is None or number < low or (high is not None and number > high):
        bounds = f"of at least {low}" if high is None else f"from {low} to {high}"
        raise InputError(f"{name} must be an integer {bounds}, not {value!r:.60}")
    return number


def non_negative(name: str, value: Any, high: float = MAX_MAGNITUDE) -> float:
    number = value.item() if isinstance(value, np.generic) else value
    if not (isinstance(number, (float, int)) and 0 <= number <= high):
        raise InputError(f"{name} must be a number from 0 to {high:g}, not {value!r:.60}")
    return float(number)


def _first(mask: NDArray[np.bool_]) -> tuple[int, ...]:
    return tuple(int(i) for i in np.unravel_index(np.argmax(mask), np.shape(mask)))
