"""The engine's stated limits. A request past one is refused before its arrays are allocated."""

import math

from firmtwin.core.errors import InputError

MAX_FACTORS = 30
"""A working array may have two axes a factor, and NumPy allows 64."""
MAX_HORIZON = 100
"""The planners recurse at each step, and must stay within Python's limit of 1,000 frames."""
MAX_POLICIES = 200_000_000
"""Admits 14 actions at horizon 7, which takes seconds where no structure helps."""
MAX_CELLS = 20_000_000
"""Of one working array: 160 MB."""
MAX_CLOSED_LOOP_WORK = 2_000_000_000
"""Beliefs at the last step, times the joint states and outcomes of each."""


def count_policies(actions: int, horizon: int) -> int:
    """The number of action sequences, if it is within the limits."""
    if horizon <= MAX_HORIZON and (count := int(actions**horizon)) <= MAX_POLICIES:
        return count
    in_words = f"{actions}^{horizon}"
    if horizon <= 1000 and horizon * math.log10(actions) <= 100:
        in_words += f" = {actions**horizon}"
    raise InputError(
        f"horizon {horizon} gives {in_words} policies; the limits are {MAX_POLICIES} policies "
        f"and a horizon of {MAX_HORIZON}. Shorten the horizon, or list the policies to compare"
    )


def require_cells(what: str, cells: int) -> None:
    if cells > MAX_CELLS:
        raise InputError(f"{what} would need an array of {cells} cells; the limit is {MAX_CELLS}")
