"""CSV, TSV and their kin."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterator
from itertools import islice

from firmtwin.core.errors import InputError
from firmtwin.core.wording import quoted
from firmtwin.feeds.files.bounds import MAX_CELLS, MAX_COLUMNS, MAX_ROWS, check_count
from firmtwin.feeds.files.grid import Grid
from firmtwin.feeds.files.vocabulary import count_roles

_DELIMITERS = "\t;|,"  # A tie goes to the first: commas also stand in numbers and names.
_NAMED = {"tab": "\t", "\\t": "\t", "space": " ", "comma": ",", "semicolon": ";"}
_SEP_LINE = re.compile(r'"?sep=(.)"?[,;\t ]*(?=[\r\n])', re.IGNORECASE)
_SAMPLE_CHARACTERS = 2**18
_SAMPLE_ROWS = 120
_ROOM_FOR_TITLES = 1000


def delimited_grid(text: str, encoding: str, delimiter: str | None) -> Grid:
    """Split text into cells. A `sep=` line leaves an empty row, so that rows keep their numbers."""
    lines = max(text.count("\n"), text.count("\r"))
    if lines > MAX_ROWS + _ROOM_FOR_TITLES:
        check_count(lines, MAX_ROWS, "rows")
    if declared := _SEP_LINE.match(text):
        text, delimiter = text[declared.end() :], delimiter or declared[1]
    delimiter = _checked(delimiter) if delimiter else _detect(text[:_SAMPLE_CHARACTERS])
    check_count(text.count(delimiter), MAX_CELLS, "cells")
    rows = _split(text, delimiter)
    check_count(max(map(len, rows), default=0), MAX_COLUMNS, "columns")
    return Grid("tsv" if delimiter == "\t" else "csv", rows, encoding=encoding, delimiter=delimiter)


def _checked(delimiter: str) -> str:
    delimiter = _NAMED.get(delimiter.lower(), delimiter)
    if len(delimiter) != 1 or delimiter in '"\r\n':
        raise InputError(f"delimiter: give one character or 'tab', not {quoted(delimiter)}")
    return delimiter


def _reader(text: str, delimiter: str, strict: bool) -> Iterator[list[str]]:
    lines = io.StringIO(text, newline="")
    return csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=strict)


def _detect(sample: str) -> str:
    """The delimiter that shows the most known headers, then the most rows of one width."""

    def fit(delimiter: str) -> tuple[int, int]:
        try:
            rows = list(islice(_reader(sample, delimiter, strict=False), _SAMPLE_ROWS))
        except csv.Error:
            return 0, 0
        widths = Counter(len(row) for row in rows if len(row) > 1)
        roles = max(map(count_roles, rows), default=0)
        return roles if roles > 1 else 0, max(widths.values(), default=0)

    fits = {delimiter: fit(delimiter) for delimiter in _DELIMITERS}
    best = max(fits, key=fits.__getitem__)
    if fits[best][1] > 1 or fits[best][0]:
        return best
    return " " if fit(" ")[0] else ","


def _split(text: str, delimiter: str) -> list[tuple[str, ...]]:
    rows: list[tuple[str, ...]] = []
    seen: dict[str, str] = {}  # Names, dates and prices repeat, and are kept once.
    try:
        for row in _reader(text, delimiter, strict=True):
            rows.append(tuple(map(seen.setdefault, row, row)))
    except csv.Error:
        return _split_leniently(text, delimiter, len(rows))
    return rows


def _split_leniently(text: str, delimiter: str, first_fault: int) -> list[tuple[str, ...]]:
    """Text after a closing quote is harmless. A quote left open would swallow the rows below."""
    reader = _reader(text, delimiter, strict=False)
    rows: list[tuple[str, ...]] = []
    try:
        for row in reader:
            if len(rows) >= first_fault and any("\n" in cell or "\r" in cell for cell in row):
                raise InputError(f'row {len(rows) + 1}: a quote (") is opened and never closed')
            rows.append(tuple(row))
    except csv.Error:
        raise InputError(
            f'row {len(rows) + 1}: a cell is too long, or a quote (") is never closed'
        ) from None
    return rows
