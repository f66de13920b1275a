"""What counts as no difference. Without it, a change of unit could flip a comparison."""

ROUNDING = 1e-9
"""Differences below this share of the values compared are rounding noise."""


def difference(value: float, other: float) -> float:
    """value - other, and exactly zero where they differ by rounding alone."""
    gap = value - other
    return gap if gap and abs(gap) > ROUNDING * max(abs(value), abs(other)) else 0.0
