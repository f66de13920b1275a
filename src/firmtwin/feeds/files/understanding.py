"""A file's periods, and the account of how it was read."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from pydantic import Field

from firmtwin.core.fields import Frozen
from firmtwin.feeds.files.options import ReadOptions
from firmtwin.feeds.panel import Panel
from firmtwin.feeds.periods import PeriodKind
from firmtwin.feeds.rows import Period, PlannedRow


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
    order_lines: int | None = None
    """How many lines were added up, if the file is a list of orders."""
    sales_are_money: bool = False
    warnings: list[str] = Field(default_factory=list)
    """Whatever was assumed, left out or found missing."""


@dataclass(frozen=True)
class FileFeed:
    """A file's rows, and the account of how it was read. Unpacks as periods, firms and that."""

    panel: Panel
    understanding: Understanding
    settings: dict[str, dict[str, float]] = field(default_factory=dict)
    """What columns such as "lead time" say of each firm."""
    options: ReadOptions = field(default_factory=ReadOptions)
    """The options that read a later, shorter file of the same kind in the same way."""

    @property
    def firms(self) -> list[str]:
        """The names, sorted."""
        return self.panel.firms

    @cached_property
    def periods(self) -> list[Period]:
        """The periods in order. They take some ten times the memory of the panel."""
        return self.panel.periods()

    @property
    def coming(self) -> list[PlannedRow]:
        """The rows for the periods after the last one with sales."""
        return self.panel.coming

    def __iter__(self) -> Iterator[Any]:
        return iter((self.periods, self.firms, self.understanding))
