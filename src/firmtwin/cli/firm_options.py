"""The flags that say what a file does not: each firm's costs, capacity and model."""

import functools
import json
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Annotated, Any, NamedTuple

import typer

from firmtwin.cli.file_options import add_flags, print_warnings, with_read_options
from firmtwin.core.errors import InputError
from firmtwin.core.wording import quoted
from firmtwin.feeds.files import MAX_SERIES, ReadOptions
from firmtwin.feeds.files.names import firm_name
from firmtwin.runs.firm_settings import parse_settings
from firmtwin.runs.profiles import FirmSettings
from firmtwin.runs.replay import LoadedFeed, read_with_settings
from firmtwin.runs.settings_file import read_firm_settings

_PANEL = "The firms: N for every firm, or FIRM=N for one; a flag may be repeated"


def _flag(help: str, metavar: str = "[FIRM=]N") -> Any:
    return typer.Option(help=help, metavar=metavar, rich_help_panel=_PANEL)


_AMOUNTS = {
    "unit_cost": "The cost of making one unit.",
    "capacity": "The most units that the warehouse holds.",
    "max_production": "The most units made in a period.",
    "holding_cost": "The cost of a unit in stock at a period's end.",
    "analysis_cost": "The cost of counting the stock.",
    "lead_time": "The periods from the start of production until it is on offer.",
    "min_lot": "The least that is made, if anything is.",
    "lot_size": "Production is a multiple of this.",
    "shelf_life": "The periods in which a unit can be sold.",
    "service_level": "The wanted chance of meeting a period's whole demand, such as 0.95.",
}
_FLAGS = {
    "model": Annotated[str | None, _flag("The model of every firm; adaptive by default.", "NAME")],
    "option": Annotated[list[str] | None, _flag("An option of the model.", "KEY=VALUE")],
    **{name: Annotated[list[str] | None, _flag(help)] for name, help in _AMOUNTS.items()},
    "firms": Annotated[Path | None, _flag("The same by firm, in CSV, xlsx, TOML or JSON.", "FILE")],
}


class GivenSettings(NamedTuple):
    """Settings for every firm, and those for single firms, which take precedence."""

    defaults: FirmSettings
    per_firm: dict[str, dict[str, Any]]


class FeedArguments(NamedTuple):
    """What a command's flags say of its file and of the firms in it."""

    options: ReadOptions
    settings: GivenSettings
    firms_file: Path | None
    warnings: list[str]

    def load(self, file: Path, max_firms: int = MAX_SERIES) -> LoadedFeed:
        """Read the file, and print the warnings."""
        loaded = read_with_settings(file, self.options, *self.settings, max_firms)
        print_warnings(warnings := self.warnings + loaded.warnings)
        return loaded._replace(warnings=warnings)


def with_feed_options(command: Callable[..., None]) -> Callable[..., None]:
    """Give a command every flag on the firms and the file, in place of its parameter `given`."""

    @functools.wraps(command)
    def with_flags(*, options: ReadOptions, **values: Any) -> None:
        amounts = {name: values.pop(name) for name in _AMOUNTS}
        model, pairs, file = values.pop("model"), values.pop("option"), values.pop("firms")
        warnings: list[str] = []
        settings = given_settings(model or "adaptive", pairs, amounts, file, options, warnings)
        command(**values, given=FeedArguments(options, settings, file, warnings))

    return with_read_options(add_flags(with_flags, "given", _FLAGS))


def given_settings(
    model: str,
    model_options: list[str] | None,
    amounts: Mapping[str, list[str] | None],
    file: Path | None,
    options: ReadOptions,
    warnings: list[str],
) -> GivenSettings:
    """Put the flags and the file together. A flag for one firm overrides the file."""
    common: dict[str, Any] = {"model": model, "options": dict(map(_option, model_options or []))}
    per_firm = read_firm_settings(file, options, warnings) if file else {}
    for key, items in amounts.items():
        for item in items or []:
            name, equals, text = item.rpartition("=")
            own = per_firm.setdefault(firm_name(name.strip()), {}) if equals else common
            try:
                own[key] = float(text)
            except ValueError:
                flag = key.replace("_", "-")
                raise InputError(f"--{flag}: give 4.5 or FIRM=4.5, not {quoted(item)}") from None
    return GivenSettings(parse_settings(common), per_firm)


def _option(item: str) -> tuple[str, Any]:
    key, equals, text = item.partition("=")
    if not equals:
        raise InputError(f"--option: give KEY=VALUE, not {quoted(item)}")
    try:
        return key, json.loads(text)
    except (ValueError, RecursionError):
        return key, text
