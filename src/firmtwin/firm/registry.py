"""Firm models by name: the built-in ones, and those that other packages register."""

from collections.abc import Callable, Mapping
from functools import cache
from importlib.metadata import EntryPoint, entry_points
from itertools import chain, count
from typing import Any

from pydantic import JsonValue, ValidationError

from firmtwin.core.errors import InputError, describe_problems
from firmtwin.firm.interface import FirmModel
from firmtwin.firm.profile import FirmProfile

ENTRY_POINT_GROUP = "firmtwin.models"
EXTERNAL = "external"
"""The model of a firm that a person or a program plays from outside."""

ModelClass = Callable[[FirmProfile], FirmModel]

# Loaded on first use: river takes a second to import, and only agents need it.
_BUILT_IN = {
    "adaptive": "firmtwin.firm.adaptive:AdaptiveFirm",
    "base-stock": "firmtwin.firm.rules:BaseStockFirm",
    "best-reply": "firmtwin.firm.reacting_rules:BestReplyFirm",
    EXTERNAL: "firmtwin.firm.external:ExternalFirm",
    "imitate": "firmtwin.firm.reacting_rules:ImitatingFirm",
    "paper": "firmtwin.firm.paper:PaperFirm",
    "published": "firmtwin.firm.published:PublishedFirm",
    "static": "firmtwin.firm.rules:StaticFirm",
    "trigger": "firmtwin.firm.reacting_rules:TriggerFirm",
}
# The orchestrator only checks options. Loading these models would cost it hundreds of megabytes.
_OPTIONS = {
    "adaptive": "firmtwin.firm.adaptive.options:AdaptiveOptions",
    "paper": "firmtwin.firm.paper.options:Options",
}
_SIMULATION_ONLY = {"best-reply", EXTERNAL, "imitate", "published", "trigger"}
_given_classes: dict[str, ModelClass] = {}
"""Classes that a program passed in place of a name. Only this process knows them."""


@cache
def _models() -> dict[str, EntryPoint]:
    plugged_in = {point.name: point for point in entry_points(group=ENTRY_POINT_GROUP)}
    return plugged_in | {
        name: EntryPoint(name, target, ENTRY_POINT_GROUP) for name, target in _BUILT_IN.items()
    }


def model_names() -> list[str]:
    """Every model that a scenario or a feed can name."""
    return sorted(_models())


def name_of(model: Any) -> Any:
    """The name under which a model's class is known from now on. Anything else passes through."""
    if not isinstance(model, type):
        return model
    if not all(callable(getattr(model, method, None)) for method in ("decide", "observe")):
        raise InputError(f"{model.__name__} is no model: it needs the methods decide and observe")
    # A notebook defines one class many times, and runs of the earlier ones may still be going.
    names = chain([model.__name__], (f"{model.__name__}-{number}" for number in count(2)))
    name = next(n for n in names if n not in _models() and _given_classes.get(n, model) is model)
    _given_classes[name] = model
    return name


def check_model_name(name: str) -> str:
    """Return the name, or say which names there are."""
    if name not in _models() and name not in _given_classes:
        raise InputError(f"unknown model {name[:80]!r}; choose from {', '.join(model_names())}")
    return name


def model_class(name: str) -> ModelClass:
    """The class registered under a name."""
    loaded: ModelClass = _given_classes.get(name) or _models()[check_model_name(name)].load()
    return loaded


def is_simulation_only(name: str) -> bool:
    """Whether the model needs what only a simulated market tells it."""
    if name in _BUILT_IN:  # Known without the wait for an import.
        return name in _SIMULATION_ONLY
    return bool(getattr(model_class(name), "simulation_only", False))


def check_fits_a_feed(name: str) -> None:
    """Refuse a model that cannot work on real data."""
    if is_simulation_only(name):
        raise InputError(f"model: {name!r} plays only in a simulated market; use 'adaptive'")


def check_options(name: str, options: Mapping[str, JsonValue]) -> None:
    """Refuse options that the model does not declare, or values that it does not take."""
    if not options:
        return
    if name in _OPTIONS:
        declared = EntryPoint(name, _OPTIONS[name], ENTRY_POINT_GROUP).load()
    else:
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
