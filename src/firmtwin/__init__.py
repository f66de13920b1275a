"""A digital twin of a market of competing firms, each an active-inference agent."""

import importlib
import sys
from collections.abc import Iterator, Mapping
from os import PathLike
from typing import TYPE_CHECKING, Any

from firmtwin.core.errors import FirmtwinError, InputError
from firmtwin.core.limits import MAX_FIRMS
from firmtwin.core.moved import MOVED, MovedModules
from firmtwin.firm.registry import ModelClass, name_of
from firmtwin.market.scenarios import ScenarioLike, load_scenario
from firmtwin.runs.local import run_scenario

if TYPE_CHECKING:
    from firmtwin.advice import advise, backtest
    from firmtwin.feeds.files import Source
    from firmtwin.runs.fitting import fit

_LOADED_ON_USE = {
    "advise": "firmtwin.advice",
    "backtest": "firmtwin.advice",
    "fit": "firmtwin.runs.fitting",
}

__all__ = [
    "FirmtwinError",
    "InputError",
    "advise",
    "backtest",
    "fit",
    "load_scenario",
    "replay",
    "simulate",
]

sys.meta_path.append(MovedModules())


def __getattr__(name: str) -> Any:
    """The commands on real data load on first use, so that a simulation does not wait for them."""
    if name in _LOADED_ON_USE:
        return getattr(importlib.import_module(_LOADED_ON_USE[name]), name)
    if f"{__name__}.{name}" in MOVED:  # Such as `firmtwin.errors`, after `import firmtwin` alone.
        return importlib.import_module(f"{__name__}.{name}")
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def simulate(
    scenario: ScenarioLike, seed: int = 0, *, model: str | ModelClass | None = None
) -> Iterator[dict[str, Any]]:
    """Yield the round records of a scenario: a shipped name, a file or a mapping.

    `model` gives every firm one model. Here and in a mapping, it is a name or a class.

    >>> [record["price"] for record in simulate("duopoly", model="static")][:3]
    [21.0, 21.0, 21.0]
    """
    records = run_scenario(load_scenario(scenario).overridden(model=name_of(model)), seed)
    return (record.model_dump(mode="json") for record in records)


def replay(
    path: "Source",
    *,
    model: str | ModelClass = "adaptive",
    seed: int = 0,
    firms: Mapping[str, Mapping[str, Any]] | str | PathLike[str] | None = None,
    **options: Any,
) -> Iterator[dict[str, Any]]:
    """Yield the round records of a twin that shadows the firms in a file, a data frame or rows.

    `firms` gives settings by firm, as in `{"acme": {"unit_cost": 4}}`. The other keywords are
    settings for every firm (`unit_cost=4`) or say how to read the file (`decimal=","`).
    What was assumed or left out in reading is logged as warnings.

    >>> rows = [{"period": week, "firm": "Jam", "sales": 90 + week} for week in (1, 2, 3)]
    >>> [record["firms"]["Jam"]["sales_forecast"] for record in replay(rows, model="static")]
    [None, 91.0, 92.0]
    """
    from firmtwin.runs.replay import feed_twin, load_feed, replay_periods

    loaded = load_feed(path, max_firms=MAX_FIRMS, model=model, firms=firms, **options)
    twin = feed_twin(loaded.settings, seed)
    return (record.model_dump(mode="json") for record in replay_periods(twin, loaded.feed.periods))
