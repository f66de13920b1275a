"""One answer of a polled source: a short table, in which a bad row must not hold up the others."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from firmtwin.core.errors import InputError
from firmtwin.core.limits import MAX_FIRMS
from firmtwin.core.wording import quoted
from firmtwin.feeds.files.account import file_feed, settled_options
from firmtwin.feeds.files.column_settings import SETTINGS
from firmtwin.feeds.files.contents import Contents, FoundTable
from firmtwin.feeds.files.data_rows import DataRows
from firmtwin.feeds.files.dates import ORDERS, day_and_clock, spelled_label
from firmtwin.feeds.files.figures import FigureReader
from firmtwin.feeds.files.formats import read_grids
from firmtwin.feeds.files.grid import NoRowsError, cell_text
from firmtwin.feeds.files.json_records import records_grid
from firmtwin.feeds.files.names import firm_name
from firmtwin.feeds.files.options import ReadOptions, placed
from firmtwin.feeds.files.plans import planned_rows
from firmtwin.feeds.files.reading import only_feed, opener
from firmtwin.feeds.files.table import Table
from firmtwin.feeds.rows import FeedRow, PlannedRow


class Answer(NamedTuple):
    """The rows as `parse_row` takes them, the rows set aside with the reason, and the options."""

    rows: list[dict[str, Any]]
    set_aside: list[tuple[str, str]]
    options: ReadOptions
    """With the decimal mark and date order that were proved so far. Pass them on to the next."""


def read_answer(
    body: bytes | Sequence[Mapping[str, Any]], options: ReadOptions, charset: str | None = None
) -> Answer:
    """Read a table or JSON records. A period that is not over is held back until it is.

    >>> first = read_answer(b"date;units\\r25/01/2024;1,5\\r02/02/2024;?!", ReadOptions())
    >>> [reason[:21] for _, reason in first.set_aside]
    ["row 3, column 'units'"]
    >>> read_answer(b"date;units\\r09/02/2024;7", first.options).rows[0]["period"]
    '2024-02-09'
    """
    set_aside: list[tuple[str, str]] = []
    try:
        if isinstance(body, bytes):
            # A mark in the text outranks the server's word, which is often only its default.
            marked = body.startswith((b"\xef\xbb\xbf", b"\xff\xfe", b"\xfe\xff"))
            encoding = options.encoding or (None if marked else charset)
            grids = read_grids(opener(body), options.model_copy(update={"encoding": encoding}), [])
        else:
            grids = [records_grid(list(body), "json")]
        found = only_feed([grid.whole() for grid in grids], options)
        bad = dict(_faults(found)) if found.layout != "across" else {}
        set_aside = [(_as_text(found.table, row), bad[row]) for row in sorted(bad)]
        table = found.table.keeping([row for row in range(len(found.table.rows)) if row not in bad])
        if not table.rows:
            return Answer([], set_aside, options)
    except NoRowsError:
        return Answer([], set_aside, options)
    found = replace(found, table=table)
    contents = Contents(found, MAX_FIRMS)
    rows: list[FeedRow | PlannedRow] = []
    if np.isnan(contents.rows.values["sales"]).all():
        rows += planned_rows(contents.rows, contents.firms, contents.labels)
    else:
        feed = file_feed(found, contents, MAX_FIRMS)
        rows += [row for period in feed.periods[:-1] for row in period.rows]
        # More lines may yet come for the last day of a list of orders.
        is_open = contents.roles.lines and options.last_period != "whole"
        rows += [row for row in feed.periods[-1].rows if not (row.partial or is_open)]
        rows += feed.coming
    is_named = found.roles.layout == "wide" or contents.naming.columns or options.firm_name
    fields = [row.model_dump(exclude=None if is_named else {"firm"}) for row in rows]
    kept = {"last_period": options.last_period}
    return Answer(fields, set_aside, settled_options(found, contents).model_copy(update=kept))


def _as_text(table: Table, row: int) -> str:
    cells = zip(table.headers, map(cell_text, table.rows[row]), strict=False)
    return ", ".join(f"{header}={text}" for header, text in cells if text)


def _faults(found: FoundTable) -> Iterator[tuple[int, str]]:
    """Each row that is wrong whatever the other rows say, and why."""
    table, roles, options = found.table, found.roles, found.options
    width, delimiter = len(found.grid.rows[found.header]), found.grid.delimiter
    data = DataRows(table, roles, width, delimiter if found.layout == roles.layout else None)
    rows = data.holding_data(table)
    for one in (one for one in roles.series if one.figure not in SETTINGS):
        cells, reasons = table.column(one.column), {}
        for cell in set(cells):
            try:
                FigureReader(found.grid, options).read(one.figure, [cell], lambda _: "")
            except InputError as error:
                reasons[cell] = str(error)
        yield from (
            (i, table.place(i, one.column) + reasons[cells[i]]) for i in rows if cells[i] in reasons
        )
    for column in (part.column for part in roles.period if part.part is None):
        texts = table.texts(column)
        orders: Iterable[str] = [options.date_order] if options.date_order else ORDERS
        days = {text: day_and_clock(text)[0] if roles.lines else text for text in set(texts)}
        wrong = {
            text for text, day in days.items() if not any(spelled_label(day, o) for o in orders)
        }
        # Where most are "wrong", they are a layout or a spelling that only the whole column shows.
        if 2 * sum(texts[i] in wrong for i in rows) <= len(rows) or len(rows) == 1:
            for i in (i for i in rows if texts[i] in wrong and (texts[i] or not roles.lines)):
                yield i, f"{table.place(i, column)}: {quoted(texts[i])} is not a period"
    if roles.firm is not None and not roles.lines and sum(n.is_main for n in roles.names) == 1:
        texts = table.texts(roles.firm)
        for i in rows:
            try:
                firm_name(texts[i])
            except InputError as error:
                yield i, str(placed(table.place(i, roles.firm), error))
    yield from data.slipped(table.keeping(rows), rows)
