"""A file's periods, and the account of how it was read."""

from typing import NamedTuple

from firmtwin.feeds.rows import Period
from firmtwin.values import Frozen


class Understanding(Frozen):
    """How a file was read: what `firmtwin inspect` prints."""

    format: str
    warnings: list[str] = []


class FileFeed(NamedTuple):
    """A file's periods in order, and its firms sorted by name."""

    periods: list[Period]
    firms: list[str]
    understanding: Understanding
