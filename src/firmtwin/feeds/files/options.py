"""What a user can say about how to read a file."""

import shlex
from collections.abc import Mapping
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field, ValidationError

from firmtwin.core.errors import InputError, as_input_error
from firmtwin.core.fields import Frozen, Name
from firmtwin.core.limits import MAX_MONEY, MIN_FIGURE
from firmtwin.feeds.files.grid import NoRowsError


def _as_list(value: Any) -> Any:
    return [value] if isinstance(value, str) else value


def _as_text(value: Any) -> Any:
    return ",".join(map(str, value)) if isinstance(value, list | tuple) else value


_Names = Annotated[list[str], BeforeValidator(_as_list)]


class ReadOptions(Frozen):
    """The same names serve as flags, Python keywords and query parameters. Unset means detect."""

    period_column: _Names = Field([], description="The period's column, or several: year,month.")
    firm_column: Annotated[str | None, BeforeValidator(_as_text)] = Field(
        None, description="The column that names the firm, or several: product,store."
    )
    sales_column: str | None = Field(None, description="The column of units sold.")
    price_column: str | None = Field(None, description="The column of the price per unit.")
    production_column: str | None = Field(None, description="The column of units made.")
    stock_column: str | None = Field(None, description="The column of the closing stock.")
    unit_cost_column: str | None = Field(None, description="The column of the cost per unit.")
    revenue_column: str | None = Field(
        None, description="The column of sales in money; the price is then revenue / units."
    )
    on_order_column: str | None = Field(None, description="The column of units still to arrive.")
    price: float | None = Field(
        None, ge=MIN_FIGURE, le=MAX_MONEY, description="The price of every unit sold."
    )
    drivers: _Names = Field([], description="Columns that move demand, such as a promotion.")
    every: Literal["day", "week", "month", "quarter"] | None = Field(
        None, description="day, week, month or quarter: add the rows up to these periods."
    )
    gaps: Literal["zero", "unknown"] | None = Field(
        None, description="What a period with no row sold: zero for order lines, else unknown."
    )
    order_lines: bool | None = Field(
        None, description="yes or no: whether the rows are order lines, to be added up by day."
    )
    last_period: Literal["whole", "partial"] | None = Field(
        None, description="whole or partial: whether the last period is over in the data."
    )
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
    repeats: Literal["refuse", "sum", "last"] | None = Field(
        None, description="refuse, sum or last: differing rows for one period and firm."
    )

    @property
    def chooses_firms(self) -> bool:
        """Whether some firms are to be left out."""
        return bool(self.only_firms or self.ignore_firms)


class OptionsNeededError(InputError):
    """The file can be read once it is given `options`, the likeliest of those that would do."""

    def __init__(self, problem: str, **options: str | list[str]) -> None:
        super().__init__(problem)
        self.problem, self.options = problem, options

    def __str__(self) -> str:
        return f"{self.problem}\nThese options read it: {shlex.join(self.flags())}"

    def flags(self) -> list[str]:
        """The options as the words of a command."""
        return [
            word
            for name, values in self.options.items()
            for value in ([values] if isinstance(values, str) else values)
            for word in (f"--{name.replace('_', '-')}", value)
        ]


def placed(place: str, error: InputError) -> InputError:
    """The same error, opening with the file, sheet or cell that it is about."""
    if isinstance(error, OptionsNeededError):
        return OptionsNeededError(f"{place}: {error.problem}", **error.options)
    return (NoRowsError if isinstance(error, NoRowsError) else InputError)(f"{place}: {error}")


def parse_options(values: Mapping[str, Any]) -> ReadOptions:
    """Check the options; the error names each wrong one."""
    try:
        return ReadOptions.model_validate(values)
    except ValidationError as error:
        raise as_input_error(error) from None
