"""A file's periods, and the account of how it was read."""

from typing import NamedTuple

from pydantic import Field

from firmtwin.core.fields import Frozen
from firmtwin.feeds.periods import PeriodKind
from firmtwin.feeds.rows import Period


class FirmCoverage(Frozen):
    """The periods that a file has for one firm."""

    first_period: str
    last_period: str
    periods: int
    observed: dict[str, int]
    """How many of them give each figure."""


class Understanding(Frozen):
    """How a file was read: what `firmtwin inspect` prints."""

    format: str
    encoding: str | None
    delimiter: str | None
    sheet: str | None
    header_row: int | None
    layout: str
    columns: dict[str, list[str]]
    """The headers that each field was read from."""
    ignored_columns: list[str]
    decimal: str | None
    """None where no number has a mark."""
    date_order: str | None
    """None where no date needs one."""
    period_kind: PeriodKind
    first_period: str
    last_period: str
    periods: int
    rows: int
    firms: dict[str, FirmCoverage]
    warnings: list[str] = Field(default_factory=list)
    """Whatever was assumed, left out or found missing."""


class FileFeed(NamedTuple):
    """A file's periods in order, and its firms sorted by name."""

    periods: list[Period]
    firms: list[str]
    understanding: Understanding
