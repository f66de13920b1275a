"""The text of a setting, `KEY=V1,V2`: where in a scenario the key points, and its values."""

import contextlib
import difflib
import re
import tomllib
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from firmtwin.core.errors import InputError
from firmtwin.market.scenarios.schema import FirmSpec, MarketSpec

FIRM_COUNT_KEYS = ("firms", "firms.count")

_FIRM_FIELDS = [field for field in FirmSpec.model_fields if field != "name"]
_MARKET_FIELDS = list(MarketSpec.model_fields)
_BY_ROUND = ("max_price", "slope", "customers", "price", "plan")


@dataclass(frozen=True)
class Setting:
    key: str
    values: dict[str, Any]
    """By their text, as typed."""


@dataclass(frozen=True)
class Target:
    """A place in a scenario. With `firm`, the path starts at that firm, or at each for "*"."""

    path: tuple[str | int, ...]
    firm: int | str | None = None


def parse_setting(text: str) -> Setting:
    key, equals, listed = (part.strip() for part in text.partition("="))
    if not (key and equals):
        raise InputError(f"--set {text[:80]!r}: write KEY=V1,V2, as in market.max_price=30,45")
    values: dict[str, Any] = {}
    seen = set()
    for item in _split(listed):
        if not item:
            raise InputError(f"--set {key[:80]}: a value is empty")
        value = _parse_value(key, item)
        identity = value if isinstance(value, int | float) else repr(value)
        if identity in seen:
            raise InputError(f"--set {key[:80]}: the value {item[:80]} is given twice")
        seen.add(identity)
        values[item] = value
    return Setting(key, values)


def _split(text: str) -> list[str]:
    """At the commas that are outside brackets, so that a schedule is one value."""
    items, start, depth = [], 0, 0
    for position, character in enumerate(text):
        depth += (character in "{[") - (character in "}]")
        if character == "," and depth == 0:
            items.append(text[start:position].strip())
            start = position + 1
    return [*items, text[start:].strip()]


def _parse_value(key: str, text: str) -> Any:
    for number in (int, float):
        with contextlib.suppress(ValueError):
            return number(text)
    if text.lower() in ("true", "false"):
        return text.lower() == "true"
    if text[0] not in "{[\"'":
        return text
    try:
        return _rounds_as_numbers(tomllib.loads(f"value = {text}")["value"])
    except (ValueError, RecursionError):
        raise InputError(
            f"--set {key[:80]}: cannot read {text[:80]!r}; write a schedule as {{0=30,15=45}}"
        ) from None


def _rounds_as_numbers(value: Any) -> Any:
    if not isinstance(value, dict):
        return value
    return {int(key) if key.isdecimal() else key: item for key, item in value.items()}


def find_target(key: str, firm_names: Sequence[str]) -> Target:
    """Where a key points. A firm's name may hold dots, and wins over a position that it spells."""
    text = re.sub(r"^firms\[(\d+|\*)\]", r"firms.\1", unicodedata.normalize("NFC", key))
    if text == "rounds":
        return Target(("rounds",))
    if path := _path(text.removeprefix("market."), _MARKET_FIELDS):
        return Target(("market", *path))
    text = text.removeprefix("firms.")
    if path := _path(text.removeprefix("*."), _FIRM_FIELDS):
        return Target(path, "*")
    positions = [(str(i), i) for i in range(len(firm_names))]
    for label, firm in [*((name, i) for i, name in enumerate(firm_names)), *positions]:
        if text.startswith(f"{label}.") and (path := _path(text[len(label) + 1 :], _FIRM_FIELDS)):
            return Target(path, firm)
    raise InputError(f"unknown key {key[:80]!r}; {_hint(text, firm_names)}")


def _path(text: str, fields: list[str]) -> tuple[str | int, ...]:
    """A field, an option or one round of a schedule; empty if the text is none of them."""
    field, dot, rest = text.partition(".")
    if field not in fields:
        return ()
    if not dot:
        return (field,)
    if field in _BY_ROUND and re.fullmatch(r"[0-9]{1,9}", rest):
        return field, int(rest)
    return (field, rest) if field == "options" and rest else ()


def _hint(text: str, firm_names: Sequence[str]) -> str:
    firm, _, field = text.rpartition(".")
    if field in ("seed", "seeds"):
        return "seeds come from --seeds and --first-seed"
    if field in _FIRM_FIELDS and firm != "market":
        return f"no firm is named {firm[:80]!r}; choose from {', '.join(firm_names[:10])}"
    keys = ["rounds", "firms", *_MARKET_FIELDS, *_FIRM_FIELDS]
    if close := difflib.get_close_matches(field[:80], keys, n=1, cutoff=0.75):
        return f"did you mean {close[0]}?"
    return f"choose from {', '.join(keys)}; a model's option is options.NAME"
