"""A user's values in a message: short, and with no control characters."""

import math
from collections.abc import Iterable

_MOST_CHARACTERS = 60
_MOST_ITEMS = 12


def quoted(value: object) -> str:
    """The value as Python writes it, cut if long."""
    if isinstance(value, int) and value.bit_length() > 200:
        return "a huge number"
    if isinstance(value, list | dict):
        return "a list" if isinstance(value, list) else "an object"
    text = repr(value[: _MOST_CHARACTERS + 1] if isinstance(value, str) else value)
    return text if len(text) <= _MOST_CHARACTERS else f"{text[:_MOST_CHARACTERS]}..."


def listed(values: Iterable[object]) -> str:
    """The first few values, and how many more there are."""
    items = list(values)
    shown = ", ".join(map(quoted, items[:_MOST_ITEMS]))
    return shown if len(items) <= _MOST_ITEMS else f"{shown} and {len(items) - _MOST_ITEMS:,} more"


def amount(figure: float, digits: int = 3) -> str:
    """A figure for a sentence: a few significant digits, and never an exponent.

    >>> amount(12.345), amount(22223.4), amount(0.00000189), amount(30.0)
    ('12.3', '22,223', '0.00000189', '30')
    >>> amount(99.99999999999999)
    '100'
    """
    if not figure or abs(figure) >= 10 ** (digits - 1):
        return f"{figure + 0.0:,.0f}"
    decimals = digits - 1 - math.floor(math.log10(abs(figure)))
    # Just under a power of ten the log rounds up, and a figure with no decimals keeps its zeros.
    return f"{figure:,.{max(decimals, 1)}f}".rstrip("0").rstrip(".")
