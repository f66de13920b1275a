"""Turns a pivot table into a long one, where a row is more than one firm's periods."""

import re
from collections import Counter
from collections.abc import Callable

from firmtwin.feeds.files.bounds import MAX_ROWS, check_count
from firmtwin.feeds.files.column_kinds import kind_of
from firmtwin.feeds.files.dates import could_be_period, shape_of
from firmtwin.feeds.files.grid import Cell, cell_text, filled_down
from firmtwin.feeds.files.numerals import is_number
from firmtwin.feeds.files.options import ReadOptions
from firmtwin.feeds.files.table import Table
from firmtwin.feeds.files.vocabulary import (
    FIGURE_ROLES,
    PERIOD_ROLES,
    is_summary,
    may_be_total,
    mentions_price,
    mentions_total,
    role_of,
    words_of,
)

_YEAR = re.compile(r"(19|20)\d\d")
_PARTS = {"N": "month", "Qn": "quarter", "Wn": "week"}
_LEAST_PERIODS = 3


def unpivoted(table: Table, whole: Callable[[], Table], options: ReadOptions) -> Table | None:
    """A row for each cell, if periods run across under two rows of headers or beside other facts.

    Those are a column of years, prices or customers, or a title which says that cells are money.
    """
    if options.layout in ("long", "wide") or options.period_column:
        return None
    headers, above = table.headers, table.levels[-1] if table.levels else []
    figure = "revenue" if any(map(_sums_money, [headers[0], *above[:1]])) else "sales"
    cells = _under_two_rows(headers, above, figure)
    is_needed = bool(cells) or figure == "revenue"
    cells = cells or {i: (h, figure) for i, h in enumerate(headers) if _is_dated(h)}
    if len(cells) < _LEAST_PERIODS:
        return None
    labels = [i for i in range(len(headers)) if i not in cells and _is_label(table, i)]
    is_needed |= any(
        table.role(i) in ("year", "price") or table.kind(i) == "customer" for i in labels
    )
    if not is_needed or any(_rules_out(table, i) for i in labels):
        return None
    if options.price_column and options.price_column not in headers:
        return None
    ignored = table.find_all(options.ignore_columns, "ignore_columns")
    labels += [i for i in ignored if i not in labels]  # They stay columns, for the option to name.
    cells = {i: cell for i, cell in cells.items() if i not in ignored}
    return _long(whole(), labels, cells) if cells else None


def _under_two_rows(
    headers: list[str], above: list[str], figure: str
) -> dict[int, tuple[str, str]]:
    """Each column's period and figure: years above months, or periods above several figures."""
    under = [
        (i, top, header)
        for i, (top, header) in enumerate(zip(map(str, filled_down(above)), headers, strict=False))
        if header and _is_dated(top) and not may_be_total(header)
    ]
    if months := {
        i: (f"{header} {top}", figure)
        for i, top, header in under
        if _YEAR.fullmatch(top) and shape_of(header)[0] in _PARTS
    }:
        return months
    counts = Counter(header for *_, header in under)
    figures = {i: (top, header) for i, top, header in under if counts[header] > 1}
    return figures if len({*figures.values()}) == len(figures) else {}


def _long(table: Table, labels: list[int], cells: dict[int, tuple[str, str]]) -> Table:
    periods: dict[tuple[str, int], dict[str, int]] = {}
    for column, (period, figure) in cells.items():
        # A period that heads two columns gives two rows, which are then seen to repeat.
        again = column if figure in periods.get((period, 0), ()) else 0
        periods.setdefault((period, again), {})[figure] = column
    check_count(len(table.rows) * len(periods), MAX_ROWS, "rows")
    figures = list(dict.fromkeys(figure for _, figure in cells.values()))
    rows: list[list[Cell]] = []
    places: list[tuple[int, int]] = []
    # An outline writes the name in its first column only once.
    is_outline = labels[:1] == [0] and table.role(0) != "price"
    names = filled_down(table.column(0)) if is_outline else []
    for index, written in enumerate(table.rows):
        row = [*written, *[""] * len(table.headers)]
        own = [row[i] for i in labels]
        if "" in own and any(_is_subtotal(cell_text(label)) for label in own):
            continue
        if names:
            own[0] = names[index]
        for (period, _), columns in periods.items():
            values = [row[columns[figure]] if figure in columns else "" for figure in figures]
            if any(map(cell_text, values)):
                rows.append([*own, period, *values])
                places.append((index, min(columns.values())))
    part = _PARTS.get(shape_of(next(iter(periods))[0])[0], "period")
    headers = [*(table.headers[i] for i in labels), part, *figures]
    return Table(headers, rows, range(len(rows)), lambda at: table.place(*places[at]))


def _is_label(table: Table, column: int) -> bool:
    """Whether a column holds for each period of its row, as a total or a stock does not."""
    is_amount = table.role(column) in ("sales", "production", "stock")
    is_amount |= table.kind(column) in ("revenue", "value", "quantity", "on_order")
    return bool(table.sample(column)) and not (is_amount or may_be_total(table.headers[column]))


def _is_subtotal(label: str) -> bool:
    """As "Jam Total" is. "Total Care" may be a product, and is judged by its figures."""
    return is_summary(label) or mentions_total(" ".join(words_of(label)[-1:]))


def _is_dated(text: str) -> bool:
    """A plain number may as well be a firm's."""
    return could_be_period(text) and (not is_number(text) or bool(_YEAR.fullmatch(text)))


def _sums_money(title: str) -> bool:
    """As a spreadsheet heads a pivot table: "Sum of Amount"."""
    return words_of(title)[:2] == ("sum", "of") and kind_of(title) == "revenue"


def _rules_out(table: Table, column: int) -> bool:
    """Whether periods run down a column, or its labels name figures such as the price."""
    texts = {cell_text(cell) for cell in table.column(column) if not is_number(cell)}
    if table.role(column) in set(PERIOD_ROLES) - {"year"}:
        return True
    names_figures = any(role_of(text) in FIGURE_ROLES or mentions_price(text) for text in texts)
    return names_figures or 2 * sum(map(could_be_period, texts)) > len(texts)
