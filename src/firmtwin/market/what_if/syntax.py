"""The text of a change: `[FIRM.]FIGURE=VALUE`."""

import re
import unicodedata
from collections.abc import Collection, Iterable, Mapping
from typing import Annotated, NamedTuple

from pydantic import AfterValidator, Field

from firmtwin.core.errors import InputError
from firmtwin.core.limits import MAX_MONEY, MIN_FIGURE
from firmtwin.core.wording import listed, quoted

FIGURES = ("demand", "unit_cost", "price", "sales")
MAX_CHANGES = 100
MAX_PERCENT = 1000
"""No fit says anything of a market ten times the size of the one that it saw."""

_NUMBER = r"(?:\d{1,20}\.?\d{0,20}|\.\d{1,20})"
_PERCENT = re.compile(rf"([+-]{_NUMBER}|0) ?%", re.ASCII)
_EXAMPLES = "demand=-20%, unit_cost=+5%, FIRM.price=-10%, FIRM.price=1.99 or FIRM.sales=+30%"

WhatIfLike = Mapping[str, str | float] | Iterable[str] | str | None


class Change(NamedTuple):
    """A figure's new value: the old one times `factor`, plus `amount`."""

    factor: float = 1.0
    amount: float = 0.0

    def of(self, old: float) -> float:
        """The new value."""
        return old * self.factor + self.amount


def parse_what_if(changes: WhatIfLike) -> dict[str, str | float]:
    """Check changes, given as texts or as a mapping, and return them as a mapping.

    >>> parse_what_if(["demand=-20%", "St. Clair.price=1.99"])
    {'demand': '-20%', 'St. Clair.price': '1.99'}
    """
    if isinstance(changes, Mapping):
        pairs = list(changes.items())
    elif isinstance(changes, Iterable | None):
        pairs = [
            _split(text) for text in ([changes] if isinstance(changes, str) else changes or [])
        ]
    else:
        raise InputError(f"what-if: give changes such as {_EXAMPLES}")
    if len(pairs) > MAX_CHANGES:
        raise InputError(f"what-if: at most {MAX_CHANGES} changes at once")
    checked: dict[str, str | float] = {}
    for text, value in pairs:
        firm, figure = _target(text)
        key = f"{firm}.{figure}" if firm else figure
        if key in checked:
            raise InputError(f"what-if: {quoted(key)} is changed twice")
        _change(key, value)
        checked[key] = value.strip() if isinstance(value, str) else float(value)
    return checked


WhatIf = Annotated[
    dict[str, str | Annotated[float, Field(strict=True)]],
    AfterValidator(parse_what_if),
    Field(description='Changes, as in {"demand": "-20%", "Birch.price": 1.99}.'),
]


def changes_by_firm(what_if: WhatIfLike, firms: Collection[str]) -> dict[str, dict[str, Change]]:
    """For each figure, the change of each firm that has one. A firm's own replaces everyone's."""
    by_figure: dict[str, dict[str, Change]] = {figure: {} for figure in FIGURES}
    for key, value in sorted(parse_what_if(what_if).items(), key=lambda item: "." in item[0]):
        firm, figure = _target(key)
        if firm and firm not in firms:
            raise InputError(f"what-if: no firm is named {quoted(firm)}{_alike(firm, firms)}")
        by_figure[figure] |= dict.fromkeys([firm] if firm else firms, _change(key, value))
    return by_figure


def named_firms(what_if: WhatIfLike) -> set[str]:
    """The firms that the changes name."""
    return {firm for firm, _ in map(_target, parse_what_if(what_if)) if firm}


def _alike(name: str, firms: Collection[str]) -> str:
    alike = [firm for firm in firms if name.casefold() in firm.casefold()]
    return f"; choose from {listed(alike or firms)}"


def _split(text: str) -> tuple[str, str | float]:
    key, equals, value = str(text).rpartition("=")
    if not equals:
        raise InputError(f"what-if: cannot read {quoted(text)}; write {_EXAMPLES}")
    return key, value


def _target(key: str) -> tuple[str, str]:
    firm, dot, figure = unicodedata.normalize("NFC", str(key)).rpartition(".")
    firm, figure = firm.strip(), figure.strip().lower().replace("-", "_")
    if figure not in FIGURES or (dot and not firm):
        raise InputError(f"what-if: cannot change {quoted(key)}; write {_EXAMPLES}")
    return firm, figure


def _change(key: str, value: str | float) -> Change:
    is_price = key.rpartition(".")[2] == "price"
    text = value.strip().replace("\N{MINUS SIGN}", "-") if isinstance(value, str) else ""
    if match := _PERCENT.fullmatch(text):
        percent = float(match[1])
        if not -100 <= percent <= MAX_PERCENT or (is_price and percent == -100):
            raise InputError(
                f"what-if: {quoted(key)} can change by -100% to +{MAX_PERCENT}%, and a price must "
                f"stay above 0; got {text}"
            )
        return Change(1 + percent / 100)
    number = float(text) if re.fullmatch(_NUMBER, text, re.ASCII) else value
    is_price_tag = is_price and not isinstance(number, bool)
    if is_price_tag and isinstance(number, int | float) and MIN_FIGURE <= number <= MAX_MONEY:
        return Change(0.0, float(number))
    raise InputError(
        f"what-if: {quoted(key)} takes a percentage with its sign, such as +5% or -20%"
        f"{', or a new price such as 1.99' * is_price}; got {quoted(value)}"
    )
