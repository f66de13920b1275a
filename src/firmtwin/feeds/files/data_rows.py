"""Tells rows of data from notes, totals and repeated headers, and finds rows that have slipped."""

import re
from collections import Counter
from collections.abc import Sequence
from itertools import pairwise

from firmtwin.core.errors import InputError
from firmtwin.core.wording import quoted
from firmtwin.feeds.files.column_roles import ColumnRoles
from firmtwin.feeds.files.dates import could_be_period
from firmtwin.feeds.files.grid import Cell, cell_text
from firmtwin.feeds.files.numerals import is_number, read_numeral
from firmtwin.feeds.files.table import Table
from firmtwin.feeds.files.vocabulary import (
    FIGURE_ROLES,
    count_roles,
    is_summary,
    mentions_total,
    role_of,
)

_COMMENT = re.compile(r"#(?![#A-Z])|//|# ")
_ROWS_NAMED = 3


def data_rows(table: Table, plan: ColumnRoles, warnings: list[str]) -> Table:
    """The table without the rows that hold no data. Each of those is counted in a warning."""
    doubtful: set[int] = set()
    labels = [part.column for part in plan.period] + ([] if plan.firm is None else [plan.firm])
    for column in labels:
        cells = table.column(column)
        odd = {cell for cell in set(cells) if not _is_label(cell, column != plan.firm)}
        doubtful.update(i for i, cell in enumerate(cells) if odd and cell in odd)
    doubtful.update(i for i, row in enumerate(table.rows) if str(row[0])[:1] == "#" and labels[0])
    dropped = sorted(i for i in doubtful if _is_not_data(table, plan, i))
    if not dropped:
        return table
    kept = sorted(set(range(len(table.rows))).difference(dropped))
    if not kept:
        first = next(filter(None, map(cell_text, table.rows[0])))
        raise InputError(f"no row has a period and a number; the first starts with {quoted(first)}")
    for index in dropped:
        if kept[0] < index < kept[-1]:
            _check_same_header(table, index)
    examples = (
        f"{table.row_name(i)} ({quoted(next(filter(None, map(cell_text, table.rows[i])), ''))})"
        for i in dropped[:_ROWS_NAMED]
    )
    more = f" and {len(dropped) - _ROWS_NAMED:,} more" if len(dropped) > _ROWS_NAMED else ""
    warnings.append(f"left out as notes, totals or headers: {', '.join(examples)}{more}")
    return table.keeping(kept)


def check_widths(
    table: Table, plan: ColumnRoles, width: int, delimiter: str, warnings: list[str]
) -> None:
    """In delimited text, one delimiter too many or too few moves values under other headers."""
    widths = Counter(map(len, table.rows))
    if set(widths) == {width}:
        return
    usual = widths.most_common(1)[0][0]
    vital = ("price",) if plan.layout == "wide" else ("price", "sales")
    needed = max((one.column for one in plan.series if one.figure in vital), default=0)
    read = max(one.column for one in plan.series)
    short = []
    for index, row in enumerate(table.rows):
        if len(row) <= needed:
            raise InputError(
                f"{table.row_name(index)} has {len(row)} cells, but the header has {width}: "
                f"{table.column_name(needed)} is missing, as if the row were cut short"
            )
        if len(row) > width and _has_slipped(row, table.headers[:width], usual, delimiter):
            raise InputError(
                f"{table.row_name(index)} has {len(row)} cells, but the header has {width}; "
                f"a number or a name that holds {quoted(delimiter)} must stand in quotes"
            )
        if len(row) <= read:
            short.append(index)
    if short:
        warnings.append(
            f"rows with too few cells were read as ending in empty ones: {len(short):,}, "
            f"from {table.row_name(short[0])}"
        )


def _has_slipped(row: Sequence[Cell], headers: list[str], usual: int, delimiter: str) -> bool:
    texts = [cell_text(cell) for cell in row]
    named = max(i for i, header in enumerate(headers) if header) + 1
    if any(texts[named:]):
        return True
    splits = (re.fullmatch(r"\d{1,3},\d{3}(\.\d+)?", f"{a},{b}") for a, b in pairwise(texts))
    return delimiter == "," and len(row) > usual and any(splits)


def _is_label(cell: Cell, is_period: bool) -> bool:
    text = cell_text(cell)
    return could_be_period(text) if is_period else bool(text)


def _is_not_data(table: Table, plan: ColumnRoles, index: int) -> bool:
    row = table.rows[index]

    def text(column: int | None) -> str:
        return cell_text(row[column]) if column is not None and column < len(row) else ""

    periods = [text(part.column) for part in plan.period]
    firm = text(plan.firm)
    dated = could_be_period(periods[0]) or any(map(could_be_period, periods[1:]))
    if _COMMENT.match(text(0)) and (plan.period[0].column == 0 or not dated):
        return True
    if not any(is_number(text(one.column)) for one in plan.series):
        return not dated or (plan.firm is not None and not firm)
    if [text(i) for i in range(len(table.headers))] == table.headers:
        return True
    if any(is_summary(period) or mentions_total(period) for period in periods):
        return True
    if any(periods):
        return False
    # With no period: a total, unless it is one line of a period that is written only once.
    is_last = index == len(table.rows) - 1 or not any(map(is_number, table.rows[index + 1]))
    labels = [
        text(i)
        for i in range(len(row))
        if i != plan.firm and role_of(table.headers[i]) not in FIGURE_ROLES
    ]
    if any(is_summary(label) or mentions_total(label) for label in [firm, *labels]):
        return is_last or is_summary(firm) or not firm
    return is_last and not firm and _is_sum(table, plan, index)


def _is_sum(table: Table, plan: ColumnRoles, index: int) -> bool:
    """A last row with no label is a total if its sales are the sum of those above."""
    column = next(one.column for one in plan.series if one.figure == "sales")
    numerals = [read_numeral(cell_text(cell)) for cell in table.column(column)[: index + 1]]
    for mark in ".,":
        *above, total = (numeral.values.get(mark, 0.0) if numeral else 0.0 for numeral in numerals)
        if len(above) > 1 and abs(sum(above) - total) < 1e-6 * abs(total):
            return True
    return False


def _check_same_header(table: Table, index: int) -> None:
    """Rows under another header may have their columns in another order."""
    row = table.rows[index]
    texts = [" ".join(cell_text(cell).split()).casefold() for cell in row]
    same = all(a == b.casefold() for a, b in zip(texts, table.headers, strict=False))
    if (
        count_roles(row) > 1
        and not same
        and texts not in [[t.casefold() for t in level] for level in table.levels]
    ):
        raise InputError(
            f"{table.row_name(index)} starts a second table with other headers; "
            "keep one table in a file or sheet"
        )
