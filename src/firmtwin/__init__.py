"""A digital twin of a market of competing firms, each an active-inference agent."""

import importlib
import logging
import sys
from collections.abc import Iterator, Mapping
from os import PathLike
from types import ModuleType
from typing import Any

from firmtwin.core.errors import FirmtwinError, InputError
from firmtwin.core.moved import MOVED, MovedModules
from firmtwin.market.scenarios import ScenarioLike, load_scenario
from firmtwin.runs.local import run_scenario

__all__ = ["FirmtwinError", "InputError", "load_scenario", "replay", "simulate"]

sys.meta_path.append(MovedModules())


def __getattr__(name: str) -> ModuleType:
    """After `import firmtwin` alone, `firmtwin.errors` and its like are still there."""
    if f"{__name__}.{name}" not in MOVED:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return importlib.import_module(f"{__name__}.{name}")


def simulate(scenario: ScenarioLike, seed: int = 0) -> Iterator[dict[str, Any]]:
    """Yield the round records of a scenario: a shipped name, a file or a mapping."""
    records = run_scenario(load_scenario(scenario), seed)
    return (record.model_dump(mode="json") for record in records)


def replay(
    path: str | PathLike[str],
    *,
    model: str = "adaptive",
    seed: int = 0,
    firms: Mapping[str, Mapping[str, Any]] | None = None,
    **options: Any,
) -> Iterator[dict[str, Any]]:
    """Yield the round records of a twin that shadows the firms in a file.

    `firms` gives settings by firm, as in `{"acme": {"unit_cost": 4}}`. The other keywords are
    settings for every firm (`unit_cost=4`) or say how to read the file (`decimal=","`).
    What was assumed or left out in reading is logged as warnings.
    """
    # Imported here, so that a simulation does not wait for the file readers.
    from firmtwin.feeds.files import parse_options, read_file
    from firmtwin.runs.firm_settings import firm_settings, parse_settings
    from firmtwin.runs.profiles import FirmSettings
    from firmtwin.runs.replay import feed_twin, replay_periods

    common = {name: options.pop(name) for name in FirmSettings.model_fields if name in options}
    defaults = parse_settings({"model": model, **common})
    feed = read_file(path, parse_options(options))
    for warning in feed.understanding.warnings:
        logging.getLogger(__name__).warning("%s: %s", path, warning)
    twin = feed_twin(firm_settings(feed.firms, defaults, firms or {}), seed)
    return (record.model_dump(mode="json") for record in replay_periods(twin, feed.periods))
