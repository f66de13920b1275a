"""From a file's bytes to its periods."""

import gc
import json
from collections.abc import Iterator
from contextlib import contextmanager
from os import PathLike
from pathlib import Path
from typing import Any, NamedTuple, TypeAlias

from firmtwin.core.errors import InputError
from firmtwin.core.wording import listed, quoted
from firmtwin.feeds.files.assembly import Assembly
from firmtwin.feeds.files.bounds import MAX_FILE_BYTES, MAX_SERIES, check_size
from firmtwin.feeds.files.column_roles import ColumnRoles, make_plan
from firmtwin.feeds.files.data_rows import check_widths, data_rows
from firmtwin.feeds.files.formats import read_grids
from firmtwin.feeds.files.grid import Grid
from firmtwin.feeds.files.holes import coverage, hole_warnings
from firmtwin.feeds.files.labels import firm_name, row_periods
from firmtwin.feeds.files.options import ReadOptions
from firmtwin.feeds.files.reshaping import has_periods_across, turned, unstacked
from firmtwin.feeds.files.table import Table, find_table
from firmtwin.feeds.files.understanding import FileFeed, Understanding
from firmtwin.feeds.files.wide import Series
from firmtwin.feeds.panel import Panel
from firmtwin.feeds.periods import period_kind

Source: TypeAlias = Any


class _Found(NamedTuple):
    """A table that has the columns of a feed."""

    grid: Grid
    header: int
    table: Table
    layout: str
    plan: ColumnRoles
    warnings: list[str]


def read_file(path: str | PathLike[str], options: ReadOptions | None = None) -> FileFeed:
    """Read a file. The error names it."""
    try:
        return read_bytes(file_bytes(path), options)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def read_feed(
    source: Source, options: ReadOptions | None = None, *, max_firms: int = MAX_SERIES
) -> FileFeed:
    """Read a path, a file's bytes, a data frame or rows."""
    if isinstance(source, str | PathLike):
        return read_file(source, options)
    if hasattr(source, "to_csv"):
        source = source.to_csv(index=False).encode()
    elif not isinstance(source, bytes):
        source = json.dumps(list(source), default=str).encode()
    return read_bytes(source, options)


def file_bytes(path: str | PathLike[str]) -> bytes:
    """A file's content, within the limit on size."""
    try:
        check_size(Path(path).stat().st_size, MAX_FILE_BYTES, "the file is")
        with Path(path).open("rb") as file:
            return file.read(MAX_FILE_BYTES + 1)  # A pipe has no size.
    except OSError as error:
        raise InputError(error.strerror) from None


def read_bytes(data: bytes, options: ReadOptions | None = None) -> FileFeed:
    """Read a file's content. Its format is told from the content alone."""
    options = options or ReadOptions()
    warnings: list[str] = []
    with _no_cycle_collection():
        found = _only_feed(read_grids(data, options, warnings), options)
        try:
            return _read(found, options, warnings + found.warnings)
        except InputError as error:
            raise _in_sheet(found.grid, error) from None


@contextmanager
def _no_cycle_collection() -> Iterator[None]:
    """Rows form no cycles, and the collector would walk all of them again and again."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()


def _in_sheet(grid: Grid, error: InputError) -> InputError:
    return error if grid.sheet is None else InputError(f"sheet {quoted(grid.sheet)}: {error}")


def _only_feed(grids: list[Grid], options: ReadOptions) -> _Found:
    """The one sheet that holds a feed. If none does, the fault of the largest is reported."""
    feeds, faults = [], []
    for grid in sorted(grids, key=lambda grid: -sum(map(len, grid.rows))):
        try:
            feeds.append(_find(grid, options))
        except InputError as error:
            faults.append((grid, error))
    # A sheet whose columns are only unclear is a feed too, and must not be passed over.
    rivals = [found.grid for found in feeds]
    rivals += [grid for grid, error in faults if feeds and str(error).startswith("ambiguous")]
    if len(rivals) > 1:
        names = listed(grid.sheet for grid in grids if any(grid is rival for rival in rivals))
        raise InputError(f"ambiguous: the sheets {names} each hold a feed; choose with --sheet")
    if not feeds:
        grid, fault = faults[0]
        others = f"; the sheets are {listed(g.sheet for g in grids)} (--sheet)" if grids[1:] else ""
        raise InputError(f"{_in_sheet(grid, fault)}{others}")
    if unread := [grid.sheet for grid, _ in faults if grid.rows]:
        feeds[0].warnings.append(f"sheets that hold no feed were not read: {listed(unread)}")
    return feeds[0]


def _find(grid: Grid, options: ReadOptions) -> _Found:
    table, header = find_table(grid, options)
    layout = None
    warnings: list[str] = []
    if has_periods_across(table, options):
        table, layout = turned(table, options, warnings), "across"
        spent: dict[str, object] = {"layout": "across", "firm_column": None, "ignore_columns": []}
        options = options.model_copy(update=spent)
    elif long := unstacked(table):
        table, layout = long, "stacked"
    plan = make_plan(table, options, warnings)
    return _Found(grid, header, table, layout or plan.layout, plan, warnings)


def _read(found: _Found, options: ReadOptions, warnings: list[str]) -> FileFeed:
    grid, plan = found.grid, found.plan
    table = data_rows(found.table, plan, warnings)
    if grid.delimiter and found.layout == plan.layout:
        check_widths(table, plan, len(grid.rows[found.header]), grid.delimiter, warnings)
    labels, date_order = row_periods(table, plan, options, warnings)
    assembly = Assembly(grid, table, plan, options, warnings)
    periods = assembly.periods(labels)
    firms = coverage(periods)
    read = [one for one in assembly.series if not one.firm or firm_name(one.firm) in firms]
    unread = sorted({*plan.ignored, *(one.column for one in set(plan.series).difference(read))})
    understanding = Understanding(
        format=grid.format,
        encoding=grid.encoding,
        delimiter=grid.delimiter,
        sheet=grid.sheet,
        header_row=None if grid.keyed else found.header + 1,
        layout=found.layout,
        columns=_columns(table, plan, read),
        ignored_columns=[table.headers[i] or table.column_name(i) for i in unread],
        decimal=assembly.figures.decimal,
        date_order=date_order,
        period_kind=period_kind(periods[0].label),
        first_period=periods[0].label,
        last_period=periods[-1].label,
        periods=len(periods),
        rows=sum(firm.periods for firm in firms.values()),
        firms=firms,
        warnings=warnings + hole_warnings(periods, firms),
    )
    return FileFeed(Panel.of(periods), understanding)


def _columns(table: Table, plan: ColumnRoles, series: list[Series]) -> dict[str, list[str]]:
    used = [("period", part.column) for part in plan.period]
    used += [] if plan.firm is None else [("firm", plan.firm)]
    columns: dict[str, list[str]] = {}
    for field, index in used + [(one.figure, one.column) for one in series]:
        columns.setdefault(field, []).append(table.headers[index] or table.column_name(index))
    return columns
