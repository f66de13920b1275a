"""A user's values in a message: short, and with no control characters."""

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
