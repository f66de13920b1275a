"""The shipped scenarios, and scenario files."""

import codecs
import json
import tomllib
from collections.abc import Mapping
from importlib.resources import files
from os import PathLike
from pathlib import Path
from typing import Any

from firmtwin.errors import InputError
from firmtwin.limits import MAX_JSON_BYTES
from firmtwin.scenario import Scenario, parse_scenario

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
    try:
        return parse_scenario(_read_table(path))
    except FileNotFoundError:
        raise InputError(
            f"{path}: no such file, and no such shipped scenario ({', '.join(shipped_names())})"
        ) from None
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from None
    except UnicodeError:
        raise InputError(f"{path}: not UTF-8 text; save it as UTF-8") from None
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path}: {error}") from None


def _read_table(path: Path) -> Any:
    with path.open("rb") as file:
        data = file.read(MAX_JSON_BYTES + 1)
    if len(data) > MAX_JSON_BYTES:
        raise InputError(f"a scenario is at most {MAX_JSON_BYTES // 2**20} MB")
    is_utf16 = data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    text = data.decode("utf-16" if is_utf16 else "utf-8-sig")
    return json.loads(text) if path.suffix.lower() == ".json" else tomllib.loads(text)
