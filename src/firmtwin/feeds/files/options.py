"""What a user can say about how to read a file."""

from collections.abc import Mapping
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field, ValidationError

from firmtwin.core.errors import as_input_error
from firmtwin.core.fields import Frozen, Name


def _as_list(value: Any) -> Any:
    return [value] if isinstance(value, str) else value


_Names = Annotated[list[str], BeforeValidator(_as_list)]


class ReadOptions(Frozen):
    """The same names serve as flags, Python keywords and query parameters. Unset means detect."""

    period_column: _Names = Field([], description="The period's column, or several: year,month.")
    firm_column: str | None = Field(None, description="The column that names the firm.")
    sales_column: str | None = Field(None, description="The column of units sold.")
    price_column: str | None = Field(None, description="The column of the price per unit.")
    production_column: str | None = Field(None, description="The column of units made.")
    stock_column: str | None = Field(None, description="The column of the closing stock.")
    unit_cost_column: str | None = Field(None, description="The column of the cost per unit.")
    ignore_columns: _Names = Field([], description="Columns to leave out.")
    only_firms: _Names = Field([], description="Read these firms and no others.")
    ignore_firms: _Names = Field([], description="Firms to leave out.")
    firm_name: Name | None = Field(None, description="The firm of a file that names none.")
    layout: Literal["long", "wide", "across"] | None = Field(
        None, description="long, wide (a column per firm) or across (a column per period)."
    )
    sheet: str | None = Field(
        None, coerce_numbers_to_str=True, description="The workbook's sheet, by name or from 1."
    )
    header_row: int | None = Field(None, ge=1, description="The row of the headers, from 1.")
    decimal: Literal[".", ","] | None = Field(None, description="The decimal mark: '.' or ','.")
    date_order: Literal["dmy", "mdy", "ymd"] | None = Field(
        None, description="dmy, mdy or ymd: the order in a date such as 03/04/24."
    )
    period_numbers: Literal["plain", "excel"] | None = Field(
        None, description="plain if the period 45296 is a count, excel if it is a date."
    )
    delimiter: str | None = Field(None, description="The character between cells, or 'tab'.")
    encoding: str | None = Field(None, description="The text's encoding, such as cp1252.")
    missing: _Names = Field([], description="More spellings of an empty cell, such as -999.")
    repeats: Literal["refuse", "sum"] = Field(
        "refuse", description="refuse or sum: differing rows for one period and firm."
    )


def parse_options(values: Mapping[str, Any]) -> ReadOptions:
    """Check the options; the error names each wrong one."""
    try:
        return ReadOptions.model_validate(values)
    except ValidationError as error:
        raise as_input_error(error) from None
