"""CSV, TSV and their kin."""

import csv
import io
import re
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from itertools import chain, islice
from typing import IO

from firmtwin.core.errors import InputError
from firmtwin.core.wording import quoted
from firmtwin.feeds.files.bounds import BATCH_CELLS, MAX_COLUMNS, check_count
from firmtwin.feeds.files.grid import Grid
from firmtwin.feeds.files.vocabulary import count_roles

_DELIMITERS = "\t;|,"  # A tie goes to the first: commas also stand in numbers and names.
_NAMED = {"tab": "\t", "\\t": "\t", "space": " ", "comma": ",", "semicolon": ";"}
_SEP_LINE = re.compile(r'"?sep=(.)"?[,;\t ]*(?=[\r\n])', re.IGNORECASE)
_SAMPLE_CHARACTERS = 2**18
_SAMPLE_ROWS = 120
_LONGEST_LINE = 2**23
_LEAST_BATCH_ROWS = 200


def delimited_grid(
    open_: Callable[[], IO[str]], encoding: str, delimiter: str | None, lines: int = 0
) -> Grid:
    """Split text into cells. A `sep=` line leaves an empty row, so that rows keep their numbers."""
    with open_() as file:
        sample = file.read(_SAMPLE_CHARACTERS)
    skipped = len(sample) - len(sample.lstrip("\ufeff"))
    if declared := _SEP_LINE.match(sample, skipped):
        skipped, delimiter = declared.end(), delimiter or declared[1]
    between = _checked(delimiter) if delimiter else _detect(sample[skipped:])

    def read(strict: bool) -> Iterator[list[str]]:
        with open_() as file:
            file.read(skipped)
            yield from _reader(iter(partial(file.readline, _LONGEST_LINE), ""), between, strict)

    def rest() -> Iterator[list[list[str]]]:
        return islice(_batches(_rows(read)), 1, None)

    first, *more = islice(chain(_batches(_rows(read)), [[]]), 2)
    format = "tsv" if between == "\t" else "csv"
    longer = rest if any(more) else None
    return Grid(format, first, encoding=encoding, delimiter=between, rest=longer, length=lines)


def _checked(delimiter: str) -> str:
    delimiter = _NAMED.get(delimiter.lower(), delimiter)
    if len(delimiter) != 1 or delimiter in '"\r\n':
        raise InputError(f"delimiter: give one character or 'tab', not {quoted(delimiter)}")
    return delimiter


def _reader(lines: Iterable[str], delimiter: str, strict: bool) -> Iterator[list[str]]:
    return csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=strict)


def _detect(sample: str) -> str:
    """The delimiter that shows the most known headers, then the most rows of one width."""

    def fit(delimiter: str) -> tuple[int, int]:
        try:
            lines = io.StringIO(sample, newline="")
            rows = list(islice(_reader(lines, delimiter, strict=False), _SAMPLE_ROWS))
        except csv.Error:
            return 0, 0
        widths = Counter(len(row) for row in rows if len(row) > 1)
        roles = max(map(count_roles, rows), default=0)
        return roles if roles > 1 else 0, max(widths.values(), default=0)

    fits = {delimiter: fit(delimiter) for delimiter in _DELIMITERS}
    best = max(fits, key=fits.__getitem__)
    if fits[best][1] > 1 or fits[best][0]:
        return best
    roles, alike = fit(" ")  # Columns that are lined up with spaces.
    return " " if roles or alike > 0.9 * min(_SAMPLE_ROWS, sample.count("\n")) > 2 else ","


def _batches(rows: Iterator[list[str]]) -> Iterator[list[list[str]]]:
    batch: list[list[str]] = []
    cells = 0
    for row in rows:
        if len(row) > MAX_COLUMNS:
            check_count(len(row), MAX_COLUMNS, "columns")
        batch.append(row)
        if (cells := cells + len(row) + 1) > BATCH_CELLS and len(batch) >= _LEAST_BATCH_ROWS:
            yield batch
            batch, cells = [], 0
    if batch:
        yield batch


def _rows(read: Callable[[bool], Iterator[list[str]]]) -> Iterator[list[str]]:
    """Text after a closing quote is harmless. A quote left open would swallow the rows below."""
    done = 0
    try:
        for row in read(True):
            yield row
            done += 1
        return
    except csv.Error:
        pass
    try:
        for row in islice(read(False), done, None):
            if any("\n" in cell or "\r" in cell for cell in row):
                raise InputError(f'row {done + 1}: a quote (") is opened and never closed')
            yield row
            done += 1
    except csv.Error:
        raise InputError(
            f'row {done + 1}: a cell is too long, or a quote (") is never closed'
        ) from None
