"""Figures as people read them: no exponent, and no more digits than a forecast deserves."""

from decimal import Decimal
from math import copysign, floor, log10

from firmtwin.core.wording import amount
from firmtwin.forecast.noise import difference


def decimals_for(scale: float, digits: int) -> int:
    """The decimals that give a figure of this size so many digits. Whole digits always stay."""
    return max(digits - 1 - floor(log10(abs(scale))), 0) if scale else 0


def rounded(value: float, decimals: int) -> float:
    """An int where there are no decimals, and never -0.0."""
    return round(float(value), decimals) + 0.0 if decimals else round(float(value))


def rounded_off_ties(value: float, decimals: int) -> float:
    """Rounded, but never onto a last 5, from which a shorter figure could go the wrong way.

    >>> figure(11244.53), figure(rounded(11244.53, 1)), figure(rounded_off_ties(11244.53, 1))
    ('11,245', '11,244', '11,245')
    """
    short = rounded(value, decimals)
    is_tie = decimals > 0 and f"{short:.{decimals}f}".rstrip("0")[-1] == "5"
    if not (is_tie and difference(value, short)):
        return short
    return rounded(short + copysign(10**-decimals, value - short), decimals)


def figure(value: float | None, decimals: int | None = None) -> str:
    """A figure for a table or a sentence. By default it keeps three digits.

    >>> figure(1234.56), figure(20.14), figure(0.00000189), figure(4, 2), figure(None)
    ('1,235', '20.1', '0.00000189', '4.00', '-')
    """
    if value is None:
        return "-"
    return amount(value) if decimals is None else f"{rounded(value, decimals):,.{decimals}f}"


def in_full(value: float | None) -> str:
    """Every digit, for a figure such as a lot that must not be rounded."""
    return "-" if value is None else f"{Decimal(repr(value)).normalize():,f}"


def money(value: float | None) -> str:
    """Cents below 1,000, and three digits for what is less than 1."""
    if value is None or abs(value) >= 1000:
        return figure(value)
    return figure(value, max(decimals_for(value, 3), 2))


def counted(count: int, noun: str) -> str:
    """As in `1 period` and `1,200 periods`."""
    return f"{count:,} {noun}{'' if count == 1 or noun.endswith('s') else 's'}"
