"""From a file, a data frame or rows to a feed."""

import gc
import io
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from os import PathLike
from pathlib import Path
from typing import Any, TypeAlias

from pydantic import BaseModel

from firmtwin.core.errors import InputError
from firmtwin.core.limits import MAX_FIRMS
from firmtwin.core.wording import listed, quoted
from firmtwin.feeds.files.account import file_feed
from firmtwin.feeds.files.bounds import MAX_FILE_BYTES, MAX_SERIES, check_size
from firmtwin.feeds.files.column_roles import column_roles
from firmtwin.feeds.files.contents import Contents, FoundTable
from firmtwin.feeds.files.decoding import Opener
from firmtwin.feeds.files.formats import read_grids
from firmtwin.feeds.files.frames import frame_grid
from firmtwin.feeds.files.grid import Grid
from firmtwin.feeds.files.json_records import records_grid
from firmtwin.feeds.files.options import OptionsNeededError, ReadOptions, parse_options, placed
from firmtwin.feeds.files.pivots import unpivoted
from firmtwin.feeds.files.reshaping import has_periods_across, turned, unstacked
from firmtwin.feeds.files.table import Table, find_table
from firmtwin.feeds.files.understanding import FileFeed

Source: TypeAlias = Any
"""A path, a file's bytes, an open file, a data frame of pandas, polars or Arrow, or rows."""

_MOST_ATTEMPTS = 8


def read_feed(
    source: Source, options: ReadOptions | None = None, *, max_firms: int = MAX_SERIES
) -> FileFeed:
    """Read sales in any form that `Source` lists. A file's format is told from its content.

    What is ambiguous raises `OptionsNeededError`, with all the options that it takes.

    >>> till = [("R1", "2025-03-03", 2), ("R2", "2025-03-03", 1), ("R3", "2025-03-05", 4)]
    >>> feed = read_feed({"receipt": r, "date": d, "item": "Loaf", "qty": n} for r, d, n in till)
    >>> feed.panel.labels, feed.panel.history("Loaf").sales.tolist()
    (['2025-03-03', '2025-03-04', '2025-03-05'], [3.0, 0.0, 4.0])
    """
    try:
        grids, warnings = _grids_of(source), list[str]()
        with _no_cycle_collection():
            read = grids(options or ReadOptions(), warnings)
            return _read_or_explain(read, options or ReadOptions(), warnings, max_firms)
    except OSError as error:
        raise InputError(f"{source}: {error.strerror}") from None
    except InputError as error:
        raise (
            placed(str(source), error) if isinstance(source, str | PathLike) else error
        ) from None


def read_file(path: str | PathLike[str], options: ReadOptions | None = None) -> FileFeed:
    """Read a file for a run, and so within a run's limits. The error names the file."""
    return read_feed(path, options, max_firms=MAX_FIRMS)


def read_bytes(data: bytes, options: ReadOptions | None = None) -> FileFeed:
    """Read a file's content for a run, and so within a run's limits."""
    return read_feed(data, options, max_firms=MAX_FIRMS)


def opener(source: str | PathLike[str] | bytes) -> Opener:
    """Opens a file or its content, within the limit on size."""
    if not isinstance(source, bytes):
        path = Path(source)
        try:
            check_size(path.stat().st_size, MAX_FILE_BYTES, "the file is")
            with path.open("rb") as file:
                if path.is_file():
                    return lambda: path.open("rb")
                source = file.read(MAX_FILE_BYTES + 1)  # A pipe can be read only once.
        except OSError as error:
            raise InputError(error.strerror) from None
    data = source
    check_size(len(data), MAX_FILE_BYTES, "the file is")
    return lambda: io.BytesIO(data)


def _grids_of(source: Source) -> Callable[[ReadOptions, list[str]], list[Grid]]:
    if hasattr(type(source), "read"):
        content = source.read(MAX_FILE_BYTES + 1)
        source = content.encode() if isinstance(content, str) else content
    if isinstance(source, str | PathLike | bytes | bytearray):
        open_ = opener(bytes(source) if isinstance(source, bytearray) else source)
        return lambda options, warnings: read_grids(open_, options, warnings)
    if (grid := frame_grid(source)) is None:
        if not isinstance(source, Iterable):
            raise InputError(f"give a path, a data frame or rows, not {quoted(source)}")
        if isinstance(source, Mapping):
            rows: Any = {
                k: v if isinstance(v, str) or not isinstance(v, Iterable) else list(v)
                for k, v in source.items()
            }
        else:
            rows = list(map(_as_record, source))
        grid = records_grid(rows, "rows")
    return lambda options, warnings: [grid]


def _as_record(row: Any) -> Any:
    if isinstance(row, BaseModel):
        return row.model_dump()
    if hasattr(row, "_asdict"):
        return row._asdict()
    return dict(row) if isinstance(row, Mapping) else row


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


def _read_or_explain(
    grids: list[Grid], options: ReadOptions, warnings: list[str], max_firms: int
) -> FileFeed:
    """Where an option is needed, try it and go on, so that one message can give them all."""
    problems: list[str] = []
    needed: dict[str, str | list[str]] = {}
    for _ in range(_MOST_ATTEMPTS):
        try:
            found = only_feed(grids, options)
            with _naming_sheet(found.grid):
                found.warnings[:0] = warnings
                feed = file_feed(found, Contents(found, max_firms), max_firms)
        except OptionsNeededError as error:
            if error.problem in problems:
                break
            problems.append(error.problem)
            for name, value in error.options.items():
                earlier = needed.get(name, [])
                needed[name] = value if isinstance(value, str) else [*earlier, *value]
            lists = {
                n: getattr(options, n) + v for n, v in error.options.items() if isinstance(v, list)
            }
            options = parse_options(options.model_dump(exclude_unset=True) | error.options | lists)
        except InputError as error:
            if not problems:
                raise
            problems.append(
                f"and with {' '.join(OptionsNeededError('', **needed).flags())}: {error}"
            )
            break
        else:
            if not problems:
                return feed
            read = feed.understanding
            problems.append(
                f"With the options below it has {read.periods:,} periods, from {read.first_period} "
                f"to {read.last_period}, of {listed(feed.firms)}."
            )
            raise OptionsNeededError("\n".join(problems), **needed)
    raise InputError("\n".join(problems))


@contextmanager
def _naming_sheet(grid: Grid) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise (
            error if grid.sheet is None else placed(f"sheet {quoted(grid.sheet)}", error)
        ) from None


def only_feed(grids: list[Grid], options: ReadOptions) -> FoundTable:
    """The one sheet that holds a feed. If none does, the fault of the largest is reported."""
    grids = [grid for grid in grids if grid.sheet == options.sheet] or grids
    feeds, faults = [], []
    for grid in sorted(grids, key=lambda grid: -sum(map(len, grid.rows))):
        try:
            with _naming_sheet(grid):
                feeds.append(_find(grid, options))
        except InputError as error:
            faults.append((grid, error))
    # A sheet with prices is the feed, beside others that only have dates and numbers.
    priced = [found for found in feeds if "price" in found.roles.figures]
    unread = [found.grid.sheet for found in feeds if priced and "price" not in found.roles.figures]
    feeds = priced or feeds
    # A sheet whose columns are only unclear is a feed too, and must not be passed over.
    rivals = [found.grid for found in feeds]
    rivals += [grid for grid, error in faults if feeds and ": ambiguous:" in str(error)]
    if len(rivals) > 1:
        names = listed(grid.sheet for grid in grids if any(grid is rival for rival in rivals))
        problem = f"ambiguous: the sheets {names} each hold a feed, and only one can be read"
        raise OptionsNeededError(problem, sheet=str(rivals[0].sheet))
    if not feeds:
        fault = faults[0][1]
        if grids[1:] and not isinstance(fault, OptionsNeededError):
            raise InputError(f"{fault}; the sheets are {listed(g.sheet for g in grids)} (--sheet)")
        raise fault
    if unread := unread + [grid.sheet for grid, _ in faults if grid.rows]:
        feeds[0].warnings.append(f"sheets that hold no feed were not read: {listed(unread)}")
    return feeds[0]


def _find(grid: Grid, options: ReadOptions) -> FoundTable:
    table, header = find_table(grid, options)
    given, layout = options, None
    warnings: list[str] = []

    def whole() -> Table:
        return find_table(grid.whole(), options)[0] if grid.rest else table

    if long := unpivoted(table, whole, options):
        table, layout, options = long, "across", options.model_copy(update={"layout": "long"})
    elif has_periods_across(table, options):
        table, layout = turned(whole(), options, warnings), "across"
        spent: dict[str, object] = {"layout": "across", "firm_column": None, "ignore_columns": []}
        options = options.model_copy(update=spent)
    elif long := unstacked(table, whole):
        table, layout = long, "stacked"
    told = len(warnings)
    roles = column_roles(table, options, warnings)
    if roles.layout == "wide" and table.rest:  # A firm's column may be empty until it enters.
        del warnings[told:]
        roles = column_roles(table := whole(), options, warnings)
    return FoundTable(grid, header, table, layout or roles.layout, roles, given, options, warnings)
