"""Firm models by name: the built-in ones, and those that other packages register."""

from collections.abc import Callable, Mapping
from functools import cache
from importlib.metadata import EntryPoint, entry_points

from pydantic import JsonValue, ValidationError

from firmtwin.core.errors import InputError, describe_problems
from firmtwin.firm.interface import FirmModel
from firmtwin.firm.profile import FirmProfile

ENTRY_POINT_GROUP = "firmtwin.models"

# Loaded on first use: river takes a second to import, and only agents need it.
_BUILT_IN = {
    "adaptive": "firmtwin.firm.adaptive:AdaptiveFirm",
    "base-stock": "firmtwin.firm.rules:BaseStockFirm",
    "paper": "firmtwin.firm.paper:PaperFirm",
    "static": "firmtwin.firm.rules:StaticFirm",
}


@cache
def _models() -> dict[str, EntryPoint]:
    plugged_in = {point.name: point for point in entry_points(group=ENTRY_POINT_GROUP)}
    return plugged_in | {
        name: EntryPoint(name, target, ENTRY_POINT_GROUP) for name, target in _BUILT_IN.items()
    }


def model_names() -> list[str]:
    """Every model that a scenario or a feed can name."""
    return sorted(_models())


def check_model_name(name: str) -> str:
    """Return the name, or say which names there are."""
    if name not in _models():
        raise InputError(f"unknown model {name[:80]!r}; choose from {', '.join(model_names())}")
    return name


def model_class(name: str) -> Callable[[FirmProfile], FirmModel]:
    """The class registered under a name."""
    loaded: Callable[[FirmProfile], FirmModel] = _models()[check_model_name(name)].load()
    return loaded


def check_options(name: str, options: Mapping[str, JsonValue]) -> None:
    """Refuse options that the model does not declare, or values that it does not take."""
    if not options:
        return
    declared = getattr(model_class(name), "Options", None)
    if declared is None:
        raise InputError(f"options: model {name!r} takes none, got {next(iter(options))[:80]!r}")
    try:
        declared.model_validate(options)
    except ValidationError as error:
        problems = ({**p, "loc": ("options", *p["loc"])} for p in error.errors())
        raise InputError(describe_problems(problems)) from None


def build_model(profile: FirmProfile) -> FirmModel:
    """A new model for the firm."""
    return model_class(profile.model)(profile)
