"""Workbooks: xlsx, xlsb, xls and ods, read by calamine in a process of its own."""

import json
import subprocess
import sys
from pathlib import Path
from typing import Any

from firmtwin.core.errors import InputError
from firmtwin.core.wording import listed, quoted
from firmtwin.feeds.files.bounds import MAX_CELLS, MAX_COLUMNS, check_count
from firmtwin.feeds.files.grid import Cell, Grid

_WORKER = Path(__file__).with_name("workbook_worker.py")
_MOST_SECONDS = 180
_SIGNS_OF_SIZE = ("memory allocation", "capacity overflow", "limit exceeded")


def workbook_grids(data: bytes, format: str, sheet: str | None) -> list[Grid]:
    """The sheet that is asked for, or else every visible one."""
    book, *sheets = map(json.loads, _run_worker(data, sheet or "").splitlines())
    if not sheets:
        wanted = f"no sheet is named {quoted(sheet)}" if sheet else "no sheet is visible"
        raise InputError(f"{wanted}; give --sheet with one of {listed(book['names'])}")
    return [_grid(format, **sheet) for sheet in sheets]


def _grid(format: str, name: str, rows: list[list[Any]], merged: list[list[list[int]]]) -> Grid:
    check_count(max(map(len, rows), default=0), MAX_COLUMNS, "columns")
    cells: list[tuple[Cell, ...]] = [
        tuple(str(cell).upper() if type(cell) is bool else cell for cell in row) for row in rows
    ]
    down = [(left, top, bottom) for (top, left), (bottom, right) in merged if left == right]
    return Grid(format, cells, sheet=name, merged=down)


def _run_worker(data: bytes, sheet: str) -> bytes:
    # -P keeps this folder off the path, where its modules would hide the standard library's.
    command = [sys.executable, "-P", str(_WORKER), str(MAX_CELLS), json.dumps(sheet[:200])]
    try:
        done = subprocess.run(command, input=data, capture_output=True, timeout=_MOST_SECONDS)
    except subprocess.TimeoutExpired:
        raise InputError(f"the workbook takes more than {_MOST_SECONDS} s to read") from None
    if done.returncode == 0:
        return done.stdout
    cause = done.stderr.decode(errors="replace").strip()
    if done.returncode < 0 or any(sign in cause for sign in _SIGNS_OF_SIZE):
        raise InputError(
            f"too large: the workbook spans more than the limit of {MAX_CELLS:,} cells, or needs "
            "more than 2 GB; delete stray cells far from the table, or save the sheet as CSV"
        )
    if "password" in cause.lower():
        raise InputError("the workbook is protected by a password; save a copy without one")
    raise InputError(f"the workbook is damaged, or is not one: {quoted(cause.split(chr(10))[-1])}")
