"""A feed's rows and periods, and the one validation that every source goes through."""

import re
from collections.abc import Iterable, Mapping
from numbers import Real
from typing import Annotated, Any

from pydantic import BeforeValidator, ValidationError, ValidationInfo, field_validator

from firmtwin.core.errors import InputError, describe_problems
from firmtwin.core.fields import Frozen, Name, check_not_tiny
from firmtwin.core.limits import MAX_MONEY
from firmtwin.core.wording import quoted
from firmtwin.feeds.periods import period_label

FIGURES = ("sales", "price", "production", "stock", "unit_cost")
_SIGNED = ("sales", "price")  # Net returns, and markets such as power.
_PLAIN_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?", re.ASCII)


def check_figure(field: str, value: float) -> float:
    """Refuse what no market gives: NaN, an absurd size, or a negative count or cost."""
    if not abs(value) <= MAX_MONEY:
        raise InputError(f"{quoted(value)} is not a finite number within ±{MAX_MONEY:g}")
    if value < 0 and field not in _SIGNED:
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


class FeedRow(Frozen):
    """One firm in one period. None means unobserved, never zero."""

    period: Annotated[str, BeforeValidator(period_label, json_schema_input_type=str | float)]
    firm: Annotated[Name, BeforeValidator(_as_name)]
    sales: _Figure
    price: _Figure
    production: _Figure = None
    stock: _Figure = None
    unit_cost: _Figure = None


class Period(Frozen):
    """The rows of one period, one a firm, sorted by firm."""

    label: str
    rows: list[FeedRow]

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


def checked_row(*values: str | float | None) -> FeedRow:
    """A row of values, in field order, that have passed `period_label`, `Name` and `check_figure`.

    A file checks each distinct cell once, and its rows share one set of field names.
    """
    row = FeedRow.__new__(FeedRow)
    # As unpickling does it: `model_construct` takes several times as long.
    row.__setstate__({"__dict__": dict(zip(_FIELDS, values, strict=True)), **_SHARED_STATE})
    return row


def parse_row(fields: Mapping[str, Any]) -> FeedRow:
    """Check one row: a JSON object, or the text fields of a stream entry."""
    if not isinstance(fields, Mapping):
        raise InputError(f"a row is an object of period, firm, sales, price; got {quoted(fields)}")
    try:
        return FeedRow.model_validate(fields)
    except ValidationError as error:
        raise InputError(describe_problems(error.errors()).replace("\n", "; ")) from None


def parse_rows(batch: Iterable[Mapping[str, Any]]) -> list[FeedRow]:
    """Check a batch, whole or not at all. The error counts rows from 1."""
    rows = []
    for number, fields in enumerate(batch, start=1):
        try:
            rows.append(parse_row(fields))
        except InputError as error:
            raise InputError(f"row {number}: {error}") from None
    return rows
