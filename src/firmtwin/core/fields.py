"""The base class and field types of every record that crosses a boundary."""

import unicodedata
from collections import Counter
from collections.abc import Iterable
from typing import Annotated, Any

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field

from firmtwin.core.limits import (
    MAX_LEAD_TIME,
    MAX_MONEY,
    MAX_NAME_LENGTH,
    MAX_SHELF_LIFE,
    MIN_FIGURE,
)


class Frozen(BaseModel):
    """Immutable, with no unknown key and no NaN or infinity."""

    model_config = ConfigDict(
        frozen=True,
        extra="forbid",
        allow_inf_nan=False,
        json_schema_serialization_defaults_required=True,
    )

    def part(self, base: type[BaseModel]) -> dict[str, Any]:
        """The values of the fields that a base class declares."""
        return {name: getattr(self, name) for name in base.__pydantic_fields__}


def _check_name(name: str) -> str:
    if name != name.strip():
        raise ValueError("a name cannot start or end with a space")
    if any(unicodedata.category(character) in ("Cc", "Cs") for character in name):
        raise ValueError("a name cannot hold control characters")
    return unicodedata.normalize("NFC", name)


def check_names_differ(names: Iterable[str]) -> None:
    """Refuse two firms with one name."""
    for name, count in Counter(names).most_common(1):
        if count > 1:
            raise ValueError(f"{count} firms have the name {name!r}")


def check_not_tiny(figure: float) -> float:
    """Refuse a figure that the models could not tell from 0."""
    if 0 < abs(figure) < MIN_FIGURE:
        raise ValueError(f"{figure:g} is too small: the least apart from 0 is {MIN_FIGURE:g}")
    return figure


def _whole(value: Any) -> Any:
    return int(value) if isinstance(value, float) and value.is_integer() else value


WHOLE = BeforeValidator(_whole)
"""For a strict integer: JSON does not tell 10.0 from 10."""

Name = Annotated[str, Field(min_length=1, max_length=MAX_NAME_LENGTH), AfterValidator(_check_name)]
Cost = Annotated[float, Field(ge=0, le=MAX_MONEY, strict=True), AfterValidator(check_not_tiny)]
LeadTime = Annotated[int, Field(ge=0, le=MAX_LEAD_TIME, strict=True), WHOLE]
ShelfLife = Annotated[int, Field(ge=1, le=MAX_SHELF_LIFE, strict=True), WHOLE]
ServiceLevel = Annotated[float, Field(gt=0, lt=1, strict=True)]
Quantity = int | float
"""Whole units in a simulation, any number in a feed."""
