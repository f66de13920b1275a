"""The shipped scenarios, and scenario files."""

import os
import tomllib
from collections.abc import Mapping
from importlib.resources import files
from os import PathLike
from pathlib import Path
from typing import Any

from firmtwin.core.config_files import read_table
from firmtwin.core.errors import InputError
from firmtwin.market.scenarios.schema import Scenario, parse_scenario

ScenarioLike = Scenario | Mapping[str, Any] | str | PathLike[str]


def shipped_names() -> list[str]:
    """The names of the scenarios that come with firmtwin."""
    names = (entry.name for entry in files(__name__).iterdir())
    return sorted(name.removesuffix(".toml") for name in names if name.endswith(".toml"))


def shipped_scenario(name: str) -> Scenario:
    """A shipped scenario. The name is never taken for a path, so a request may supply it."""
    if name not in shipped_names():
        raise InputError(
            f"scenario: none is named {name[:80]!r}; choose from {', '.join(shipped_names())}"
        )
    return parse_scenario(tomllib.loads((files(__name__) / f"{name}.toml").read_text("utf-8")))


def load_scenario(source: ScenarioLike) -> Scenario:
    """A scenario from a shipped name, a TOML or JSON file, or a mapping."""
    if isinstance(source, Scenario):
        return source
    if isinstance(source, Mapping):
        return parse_scenario(source)
    if isinstance(source, str) and source in shipped_names():
        return shipped_scenario(source)
    path = Path(source)
    if not os.path.exists(path):  # noqa: PTH110 (Path.exists raises on a name that is too long)
        raise InputError(
            f"{path}: no such file, and no such shipped scenario ({', '.join(shipped_names())})"
        )
    table = read_table(path)
    try:
        return parse_scenario(table)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
