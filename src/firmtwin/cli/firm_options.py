"""The flags that say what a file does not: each firm's costs, capacity and model."""

import json
from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any, NamedTuple

import typer

from firmtwin.core.errors import InputError
from firmtwin.core.wording import quoted
from firmtwin.feeds.files import ReadOptions
from firmtwin.feeds.files.labels import firm_name
from firmtwin.runs.firm_settings import parse_settings
from firmtwin.runs.profiles import FirmSettings
from firmtwin.runs.settings_file import read_firm_settings

_PANEL = "The firms: N for every firm, or FIRM=N for one; a flag may be repeated"


def _flag(help: str, metavar: str = "[FIRM=]N") -> Any:
    return typer.Option(help=help, metavar=metavar, rich_help_panel=_PANEL)


UnitCost = Annotated[list[str] | None, _flag("The cost of making one unit.")]
Capacity = Annotated[list[str] | None, _flag("The most units that the warehouse holds.")]
MaxProduction = Annotated[list[str] | None, _flag("The most units made in a period.")]
HoldingCost = Annotated[list[str] | None, _flag("The cost of a unit in stock at a period's end.")]
AnalysisCost = Annotated[list[str] | None, _flag("The cost of counting the stock.")]
ModelOptions = Annotated[list[str] | None, _flag("An option of the model.", "KEY=VALUE")]
FirmsFile = Annotated[Path | None, _flag("The same by firm, in CSV, xlsx, TOML or JSON.", "FILE")]


class GivenSettings(NamedTuple):
    """Settings for every firm, and those for single firms, which take precedence."""

    defaults: FirmSettings
    per_firm: dict[str, dict[str, Any]]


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
