"""A feed with its firms' settings, and a twin on its periods, in one process."""

import logging
from collections.abc import Iterable, Iterator, Mapping
from os import PathLike
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from firmtwin.core.errors import InputError
from firmtwin.core.limits import MAX_SEED
from firmtwin.feeds.files import MAX_SERIES, FileFeed, ReadOptions, Source, parse_options, read_feed
from firmtwin.feeds.remarks import cost_warnings
from firmtwin.feeds.rows import Period
from firmtwin.market.recorded import settle_period
from firmtwin.runs.firm_settings import firm_settings, parse_settings
from firmtwin.runs.local import LocalTwin
from firmtwin.runs.profiles import FirmSettings, feed_profile
from firmtwin.runs.records import RoundRecord
from firmtwin.runs.settings_file import read_firm_settings


class LoadedFeed(NamedTuple):
    """A feed, each firm's settings, and all that was assumed or left out in reading both."""

    feed: FileFeed
    settings: dict[str, FirmSettings]
    warnings: list[str]


def load_feed(
    source: Source,
    *,
    max_firms: int = MAX_SERIES,
    firms: Mapping[str, Mapping[str, Any]] | str | PathLike[str] | None = None,
    **keywords: Any,
) -> LoadedFeed:
    """Read a path, a data frame or rows as the Python entrances do, and log the warnings.

    A keyword is a setting for every firm or says how to read. `firms` gives settings by firm, or
    is the path of a file of them.

    >>> rows = [{"week": 1, "product": "Jam", "units sold": 98, "lead time": 2}]
    >>> jam = load_feed(rows, unit_cost=1.5).settings["Jam"]
    >>> jam.unit_cost, jam.lead_time
    (1.5, 2)
    """
    common = {name: keywords.pop(name) for name in FirmSettings.model_fields if name in keywords}
    defaults = parse_settings({name: value for name, value in common.items() if value is not None})
    options = parse_options(keywords)
    warnings: list[str] = []
    if isinstance(firms, str | PathLike):
        firms = read_firm_settings(Path(firms), options, warnings)
    loaded = read_with_settings(source, options, defaults, firms or {}, max_firms)
    warnings += loaded.warnings
    place = f"{source}: " if isinstance(source, str | PathLike) else ""
    for warning in warnings:
        logging.getLogger("firmtwin").warning("%s%s", place, warning)
    return loaded._replace(warnings=warnings)


def read_with_settings(
    source: Source,
    options: ReadOptions,
    defaults: FirmSettings,
    per_firm: Mapping[str, Mapping[str, Any]],
    max_firms: int,
) -> LoadedFeed:
    """Read a feed, and put what it says of its firms together with what the user says."""
    feed = read_feed(source, options, max_firms=max_firms)
    settings = firm_settings(feed.firms, defaults, per_firm, feed.settings)
    costs = {name: own.unit_cost for name, own in settings.items()}
    warnings = feed.understanding.warnings + cost_warnings(feed.panel, costs)
    return LoadedFeed(feed, settings, warnings)


def feed_twin(settings: Mapping[str, FirmSettings], seed: int) -> LocalTwin:
    """The firms of a feed, before its first period."""
    if not isinstance(seed, int | np.integer) or not 0 <= seed <= MAX_SEED:
        raise InputError(f"seed: give a whole number from 0 to {MAX_SEED}")
    return LocalTwin(feed_profile(name, own, seed) for name, own in settings.items())


def replay_periods(twin: LocalTwin, periods: Iterable[Period]) -> Iterator[RoundRecord]:
    """Play a round for each period. The twin then holds its advice for the coming one."""
    profiles = {name: firm.profile for name, firm in twin.firms.items()}
    entered: list[str] = []
    for round, period in enumerate(periods):
        settled = settle_period(round, period, profiles, entered)
        entered = list(settled.settlement.firms)
        yield twin.play(settled)
