"""What a change to a live feed answers with, and the figures that it flags as likely slips."""

import math
import operator
from collections.abc import Iterator, Sequence
from typing import Annotated, NamedTuple, TypeVar

from pydantic import BaseModel, Field

from firmtwin.core.estimates import INTERVAL_SIGMAS, Interval
from firmtwin.core.wording import quoted
from firmtwin.feeds.rows import FeedRow

T = TypeVar("T")
_IfAny = Annotated[T, Field(exclude_if=operator.not_)]
"""Left out of the answer while it is empty or zero."""

_FAR_SIGMAS = 6
"""Real sales have heavy tails, and a flag that is often wrong gets ignored."""
_FAR_RATIO = 2
"""However sure the forecast, an ordinary good or bad period stays within this factor of it."""
_SLIP_RATIO = 5
"""A digit too many or too few is a factor of ten. With no forecast, half of that is flagged."""


class Surprise(BaseModel):
    """A figure far from what was expected. It was stored all the same."""

    period: str
    firm: str
    field: str
    value: float
    expected: float
    message: str


class DifferingRow(BaseModel):
    """A file's row that contradicts the run. Post `row` to /corrections to apply it."""

    row: FeedRow
    held: FeedRow | None = Field(description="Null if the period settled without the firm.")
    message: str


class Receipt(BaseModel):
    """What a change to the feed did. All of it is on the store's disk."""

    accepted: int = Field(description="New rows.")
    repeated: int = Field(description="Exact repeats, which changed nothing.")
    settled: list[str] = Field(description="The periods that now become rounds.")
    open: list[str] = Field(description="The periods that still wait for some firm.")
    planned: _IfAny[int] = Field(0, description="New or changed rows for coming periods.")
    withdrawn: _IfAny[int] = Field(0, description="Rows that were taken back.")
    corrected: _IfAny[int] = Field(0, description="Rows that replaced those of settled periods.")
    warnings: _IfAny[list[Surprise]] = []
    differing: _IfAny[list[DifferingRow]] = []
    notes: _IfAny[list[str]] = Field([], description="What else was assumed or left out.")


class SalesForecast(NamedTuple):
    """A firm's latest, as far as its model gives one."""

    mean: float | None = None
    interval: Interval | None = None


def surprises(
    row: FeedRow, forecast: SalesForecast, recent: Sequence[FeedRow]
) -> Iterator[Surprise]:
    """The figures of a row that are far from the forecast, and from the firm's rows before it.

    The earlier rows count because a batch of many periods may leave an old forecast far behind.

    >>> row = FeedRow(period=9, firm="Jam", sales=115_000)
    >>> next(surprises(row, SalesForecast(11_400, Interval(low=10_900, high=11_900)), [])).message
    "'Jam' has sales of 115,000 in period 9, where about 11,400 was expected"
    """
    for field in ("sales", "price", "unit_cost"):
        if (value := getattr(row, field)) is None or row.partial:
            continue
        earlier = [figure for each in recent if (figure := getattr(each, field)) is not None]
        # A count varies at least as a Poisson variable does, whose variance is its mean.
        is_count = field == "sales" and value.is_integer()
        expected, ratio, sigma = earlier[-1] if earlier else None, _SLIP_RATIO, 0.0
        if field == "sales" and forecast.mean is not None:
            expected = forecast.mean
            if interval := forecast.interval:
                ratio, sigma = _FAR_RATIO, (interval.high - interval.low) / (2 * INTERVAL_SIGMAS)
        if expected is None or not all(
            _apart(value, usual, ratio) for usual in (expected, *earlier)
        ):
            continue
        sigma = max(sigma, math.sqrt(max(expected, 1)) if is_count else 0)
        # A dropped digit is far too, though it can lie within a few sigmas, as zero does.
        is_short = 0 < _SLIP_RATIO * value < expected - 2 * sigma
        if is_short or abs(value - expected) > _FAR_SIGMAS * sigma:
            yield Surprise(
                period=row.period,
                firm=row.firm,
                field=field,
                value=value,
                expected=expected,
                message=f"{quoted(row.firm)} has {field} of {value:,.10g} in period {row.period}, "
                f"where about {float(f'{expected:.3g}'):,.10g} was expected",
            )


def _apart(a: float, b: float, ratio: float) -> bool:
    return max(a, b) > ratio * min(a, b) and a != b
