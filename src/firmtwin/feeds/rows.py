"""A feed's rows and periods, and the one validation that every source goes through."""

import operator
import re
from collections.abc import Iterable, Mapping
from numbers import Real
from typing import Annotated, Any, Self

from pydantic import (
    BeforeValidator,
    Field,
    ValidationError,
    ValidationInfo,
    field_validator,
    model_validator,
)
from pydantic_core import from_json

from firmtwin.core.errors import InputError, describe_problems
from firmtwin.core.fields import Frozen, Name, check_not_tiny
from firmtwin.core.limits import MAX_MONEY
from firmtwin.core.wording import quoted
from firmtwin.feeds.periods import period_label

FIGURES = ("sales", "price", "production", "stock", "unit_cost", "revenue", "on_order")
LONE_FIRM = "firm"
"""The name of the one firm in a feed that names none."""
MAX_DRIVERS = 32
_UNSIGNED = ("production", "stock", "unit_cost", "on_order")  # Returns and power prices go below 0.
_PLAIN_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?", re.ASCII)


def check_figure(field: str, value: float) -> float:
    """Refuse what no market gives: NaN, an absurd size, or a negative count or cost."""
    if not abs(value) <= MAX_MONEY:
        raise InputError(f"{quoted(value)} is not a finite number within ±{MAX_MONEY:g}")
    if value < 0 and field in _UNSIGNED:
        raise InputError(f"{field} cannot be negative, got {value:g}")
    try:
        check_not_tiny(value)
    except ValueError as error:
        raise InputError(str(error)) from None
    return value + 0.0  # A float, and never -0.0.


def _as_figure(value: Any, info: ValidationInfo) -> float | None:
    if isinstance(value, str):
        value = value.strip() or None
        if value and _PLAIN_NUMBER.fullmatch(value):
            value = float(value)
    if value is None:
        return None
    if isinstance(value, bool) or not isinstance(value, Real):
        raise InputError(f"{quoted(value)} is not a plain number such as 1234.5")
    number: Any = value
    return float(check_figure(info.field_name or "", number))


def _as_name(value: Any) -> Any:
    """Systems often know a firm by a number."""
    if isinstance(value, int) and not isinstance(value, bool) and abs(value) < 10**30:
        return str(value)
    return value.strip() if isinstance(value, str) else value


_Figure = Annotated[float | None, BeforeValidator(_as_figure)]
_Label = Annotated[str, BeforeValidator(period_label, json_schema_input_type=str | float)]
_Firm = Annotated[Name, BeforeValidator(_as_name)]


def _as_drivers(value: Any) -> Any:
    """A stream's fields are text, so the drivers may come as JSON. A null driver is unobserved."""
    if isinstance(value, str):
        value = from_json(value.strip() or "{}")
    if not isinstance(value, Mapping):
        return {} if value is None else value
    flags = {name: int(v) if isinstance(v, bool) else v for name, v in value.items()}
    return {name: number for name, number in flags.items() if number not in (None, "")}


_Drivers = Annotated[
    dict[Name, Annotated[float, BeforeValidator(_as_figure)]],
    Field(max_length=MAX_DRIVERS, exclude_if=operator.not_),
    BeforeValidator(_as_drivers),
]


def _is_none(value: object) -> bool:
    return value is None


class FeedRow(Frozen):
    """One firm in one period. None means unobserved, never zero.

    >>> FeedRow(period="2025-01-06", sales=42, revenue=210).price
    5.0
    """

    period: _Label
    firm: _Firm = LONE_FIRM
    sales: _Figure
    price: _Figure = None
    production: _Figure = None
    stock: _Figure = None
    unit_cost: _Figure = None
    revenue: _Figure = Field(None, exclude_if=_is_none)
    """Where no price is given, the price is revenue / sales."""
    on_order: _Figure = Field(None, exclude_if=_is_none)
    drivers: _Drivers = {}
    partial: bool = Field(False, exclude_if=operator.not_)
    """The row covers only a part of its period, so its sales are recorded and not learned."""

    @model_validator(mode="after")
    def _price_from_revenue(self) -> Self:
        if self.price is None and self.revenue is not None and (sales := self.sales or 0.0) > 0:
            vars(self)["price"] = check_figure("price", self.revenue / sales)
        return self


class PlannedRow(Frozen):
    """What is known ahead of one firm's coming period: a row with no sales."""

    period: _Label
    firm: _Firm = LONE_FIRM
    price: _Figure = None
    unit_cost: _Figure = None
    drivers: _Drivers = {}


class Period(Frozen):
    """The rows of one period, one a firm, sorted by firm."""

    label: str
    rows: list[FeedRow]
    ahead: list[PlannedRow] = Field([], exclude_if=operator.not_)
    """What was known of the next period when this one was sealed."""

    @field_validator("rows")
    @classmethod
    def _by_firm(cls, rows: list[FeedRow]) -> list[FeedRow]:
        if len({row.firm for row in rows}) < len(rows):
            raise ValueError("a period has one row for each firm")
        return sorted(rows, key=lambda row: row.firm)


_FIELDS = tuple(FeedRow.model_fields)
_SHARED_STATE = {
    "__pydantic_fields_set__": set(_FIELDS),
    "__pydantic_extra__": None,
    "__pydantic_private__": None,
}


def checked_row(*values: object) -> FeedRow:
    """A row of values, in field order, that have passed `period_label`, `Name` and `check_figure`.

    A file checks each distinct cell once, and its rows share one set of field names.
    """
    row = FeedRow.__new__(FeedRow)
    # As unpickling does it: `model_construct` takes several times as long.
    row.__setstate__({"__dict__": dict(zip(_FIELDS, values, strict=True)), **_SHARED_STATE})
    return row


def parse_row(fields: Mapping[str, Any], lone_firm: str = LONE_FIRM) -> FeedRow | PlannedRow:
    """Check one row: a JSON object, or the text fields of a stream entry.

    A row with no key `sales` is for a coming period, and one with no `firm` is `lone_firm`'s.
    """
    if not isinstance(fields, Mapping):
        raise InputError(f"a row is an object of period, firm, sales, price; got {quoted(fields)}")
    # A row that tells what happened, and lacks only its sales, is a slip and not a plan.
    kind = PlannedRow if fields.keys() <= PlannedRow.model_fields.keys() else FeedRow
    try:
        return kind.model_validate({"firm": lone_firm, **fields})
    except ValidationError as error:
        raise InputError(describe_problems(error.errors()).replace("\n", "; ")) from None


def parse_rows(
    batch: Iterable[Mapping[str, Any]], lone_firm: str = LONE_FIRM
) -> list[FeedRow | PlannedRow]:
    """Check a batch, whole or not at all. The error counts rows from 1."""
    rows = []
    for number, fields in enumerate(batch, start=1):
        try:
            rows.append(parse_row(fields, lone_firm))
        except InputError as error:
            raise InputError(f"row {number}: {error}") from None
    return rows
