"""Round records as CSV that is safe to open in a spreadsheet."""

import csv
import io
import re
from collections.abc import Iterable, Iterator
from typing import Any

from firmtwin.runs.records import RoundRecord

_FORMULA_STARTS = tuple("=+-@\uff1d\uff0b\uff0d\uff20")  # Excel takes the full-width forms too.
_NUMBER = re.compile(r"-\d+(\.\d+)?(e[+-]?\d+)?", re.ASCII)

_FIRM_COLUMNS = {
    "sales": ("sales",),
    "production": ("production",),
    "stock": ("stock",),
    "analysis": ("analysis",),
    "profit": ("profit",),
    "advised_production": ("advice", "production"),
    "advised_analysis": ("advice", "analysis"),
    "price_forecast": ("price_forecast",),
    "price_low": ("price_interval", "low"),
    "price_high": ("price_interval", "high"),
    "sales_forecast": ("sales_forecast",),
    "sales_low": ("sales_interval", "low"),
    "sales_high": ("sales_interval", "high"),
    "believed_stock": ("belief", "stock_mean"),
    "believed_stock_low": ("belief", "stock_interval", "low"),
    "believed_stock_high": ("belief", "stock_interval", "high"),
    "reduce": ("belief", "reduce"),
    "max_price": ("belief", "max_price"),
    "best_response": ("belief", "best_response"),
    "overflow": ("overflow",),
    "shrinkage": ("shrinkage",),
    "missed": ("missed",),
}


def text_cell(value: object) -> str:
    """A cell's text. What a spreadsheet would run as a formula gets a leading apostrophe."""
    if value is None:
        return ""
    if isinstance(value, bool):
        return "true" if value else "false"
    text = str(value)
    is_formula = text.startswith(("\t", "\r", "\n")) or text.lstrip().startswith(_FORMULA_STARTS)
    return f"'{text}" if is_formula and not _NUMBER.fullmatch(text) else text


def csv_line(values: Iterable[object]) -> str:
    """One line of safe cells, with its line end."""
    cells = [text_cell(value) for value in values]
    # Where the list separator is a semicolon, a bare "a;=1" would be split into a formula.
    splits = any(";" in cell or "\t" in cell for cell in cells)
    line = io.StringIO()
    csv.writer(line, quoting=csv.QUOTE_ALL if splits else csv.QUOTE_MINIMAL).writerow(cells)
    return line.getvalue()


def records_csv(records: Iterable[RoundRecord]) -> Iterator[str]:
    """The header, then a line for each round and firm. What is not known is an empty cell."""
    yield csv_header()
    for record in records:
        yield from record_lines(record)


def csv_header() -> str:
    """The first line of an export."""
    return csv_line(["round", "period", "firm", "price", "customers", *_FIRM_COLUMNS, "events"])


def record_lines(record: RoundRecord) -> Iterator[str]:
    """One round of an export."""
    for name, firm in record.firms.items():
        figures = (_follow(firm, path) for path in _FIRM_COLUMNS.values())
        events = " ".join(event.message for event in firm.events)
        market = (record.price, record.customers)
        yield csv_line([record.round, record.period, name, *market, *figures, events])


def _follow(value: Any, path: tuple[str, ...]) -> Any:
    for name in path:
        value = None if value is None else getattr(value, name)
    return value
