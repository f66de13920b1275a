"""What a user says of the firms beside their feed: costs, capacity and the model."""

from collections.abc import Iterable, Mapping
from typing import Any

from pydantic import ValidationError

from firmtwin.core.errors import InputError, as_input_error
from firmtwin.core.wording import listed, quoted
from firmtwin.runs.profiles import FirmSettings


def parse_settings(values: Mapping[str, Any]) -> FirmSettings:
    """Check one firm's settings; the error names each wrong field."""
    try:
        return FirmSettings.model_validate(values)
    except ValidationError as error:
        raise as_input_error(error) from None


def firm_settings(
    firms: Iterable[str],
    defaults: FirmSettings,
    per_firm: Mapping[str, Mapping[str, Any]],
    from_columns: Mapping[str, Mapping[str, Any]] | None = None,
) -> dict[str, FirmSettings]:
    """Each firm's settings: its columns in the feed, the defaults that were given, then its own."""
    settings = dict.fromkeys(firms, defaults)
    if unknown := [name for name in per_firm if name not in settings]:
        raise InputError(
            f"settings name {listed(unknown)}, but the feed's firms are {listed(settings)}"
        )
    given = defaults.model_dump(exclude_unset=True)
    for name in {**(from_columns or {}), **per_firm}:
        own = per_firm.get(name, {})
        if not isinstance(own, Mapping):
            raise InputError(f"firm {quoted(name)}: give settings such as {{'unit_cost': 4}}")
        # Options belong to a model, so a firm with another model does not inherit them.
        options = defaults.options if own.get("model", defaults.model) == defaults.model else {}
        read = (from_columns or {}).get(name, {})
        try:
            settings[name] = parse_settings({**read, **given, "options": options, **own})
        except InputError as error:
            raise InputError(f"firm {quoted(name)}: {error}") from None
    return settings
