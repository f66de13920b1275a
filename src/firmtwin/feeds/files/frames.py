"""Tables that come with typed columns: data frames of pandas, polars and Arrow, and Parquet."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from datetime import date, time
from decimal import Decimal
from itertools import islice
from numbers import Integral, Real
from typing import Any

from firmtwin.core.errors import InputError
from firmtwin.core.wording import quoted
from firmtwin.feeds.files.bounds import BATCH_CELLS, MAX_COLUMNS, MAX_LINES, check_count
from firmtwin.feeds.files.decoding import Opener
from firmtwin.feeds.files.grid import Cell, Grid

_Columns = Sequence[Sequence[Any]]


def as_cell(value: Any) -> Cell:
    """A Python value as a file would hold it."""
    if type(value) is str or type(value) is float:
        return value if value == value else ""  # Python and pandas write a hole as NaN.
    if type(value) is int:
        return value if abs(value) < 2**53 else str(value) if abs(value) < 10**80 else quoted(value)
    if value is None or type(value).__name__ in ("NAType", "NaTType"):
        return ""
    if isinstance(value, bool | list | dict):
        return quoted(value)
    if isinstance(value, Real | Decimal):
        return as_cell(int(value) if isinstance(value, Integral) else float(value))
    if isinstance(value, date | time):
        return value.isoformat().removesuffix("T00:00:00")
    # A week of pandas is written as its first and last day.
    return str(value).partition("/")[0] if type(value).__name__ == "Period" else str(value)


def frame_grid(frame: Any) -> Grid | None:
    """The grid of a data frame, or None for anything else. No library of frames is imported."""
    library = type(frame).__module__.partition(".")[0]
    if hasattr(frame, "iloc"):
        frame = (
            frame.to_frame("sales" if frame.name is None else frame.name)
            if frame.ndim == 1
            else frame
        )
        if any(frame.index.names) or frame.index.dtype.kind not in "iu":
            index = frame.index.to_frame(index=False)
            labels = [name or "" for name in frame.index.names]
        else:
            index, labels = frame.iloc[:, :0], []
        labels += [" ".join(map(str, x)) if isinstance(x, tuple) else x for x in frame.columns]

        def columns(start: int, size: int) -> _Columns:
            parts = (table.iloc[start : start + size] for table in (index, frame))
            return [column.tolist() for part in parts for _, column in part.items()]

    elif library == "polars" and hasattr(frame, "get_columns"):
        labels = frame.columns

        def columns(start: int, size: int) -> _Columns:
            return [column.to_list() for column in frame.slice(start, size).get_columns()]

    elif library == "pyarrow" and hasattr(frame, "column_names"):
        labels = frame.column_names

        def columns(start: int, size: int) -> _Columns:
            return [column.to_pylist() for column in frame.slice(start, size).columns]

    else:
        return None

    def batches(size: int) -> Iterator[_Columns]:
        return (columns(start, size) for start in range(0, len(frame), size))

    return _grid("frame", labels, len(frame), batches)


def parquet_grid(open_: Opener) -> Grid:
    """The grid of a Parquet file, which is read a batch at a time."""
    try:
        from pyarrow import ArrowException, parquet
    except ImportError:
        raise InputError(
            "this is a Parquet file; install the extra with `pip install 'firmtwin[parquet]'`, "
            "or save it as CSV"
        ) from None

    @contextmanager
    def opened() -> Iterator[Any]:
        try:
            with open_() as file:
                yield parquet.ParquetFile(file)
        except (ArrowException, OSError, OverflowError, UnicodeError) as error:
            raise InputError(f"the Parquet file is damaged: {quoted(str(error))}") from None

    def batches(size: int) -> Iterator[_Columns]:
        with opened() as table:
            for batch in table.iter_batches(size, use_threads=False):
                yield [column.to_pylist() for column in batch.columns]

    with opened() as table:
        labels, length = table.schema_arrow.names, table.metadata.num_rows
    check_count(length, MAX_LINES, "rows")
    labels = ["" if label.startswith("__index_level") else label for label in labels]
    return _grid("parquet", labels, length, batches)


def _grid(
    format: str, labels: list[Any], length: int, batches: Callable[[int], Iterator[_Columns]]
) -> Grid:
    check_count(len(labels), MAX_COLUMNS, "columns")
    size = BATCH_CELLS // max(len(labels), 1) + 1

    def rows() -> Iterator[list[tuple[Cell, ...]]]:
        for columns in batches(size):
            yield list(zip(*(map(as_cell, column) for column in columns), strict=True))

    first = next(rows(), [])
    rest = (lambda: islice(rows(), 1, None)) if len(first) < length else None
    return Grid(format, [tuple(map(as_cell, labels)), *first], keyed=True, rest=rest, length=length)
