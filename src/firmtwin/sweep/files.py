"""The files of a sweep. Each appears whole or not at all."""

import json
import os
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

from firmtwin.core.errors import InputError
from firmtwin.runs.csv_export import csv_line

_NOT_WRITTEN = (".feather", ".gz", ".ods", ".parquet", ".toml", ".tsv", ".xls", ".xlsx", ".zip")


def check_destination(path: Path) -> Path:
    """Refuse, before any work, a file that could not be written at the end."""
    if path.suffix.lower() in _NOT_WRITTEN:
        raise InputError(f"{path}: a sweep writes .csv, .json or .jsonl, not {path.suffix}")
    try:
        real = Path(os.path.realpath(path))
        if real.exists() and not real.is_file():
            raise InputError(f"{path} is not a regular file")
        _draft(real).touch()
        _draft(real).unlink()
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}") from None
    return real


def journal_path(out: Path) -> Path:
    return out.with_name(f"{out.name}.partial")


def write_rows(path: Path, rows: Iterable[dict[str, Any]]) -> None:
    """As CSV, or as JSON if the name says so."""
    lines = {".json": _json, ".jsonl": _json_lines}.get(path.suffix.lower(), _csv)
    try:
        with _draft(path).open("w", encoding="utf-8", newline="") as file:
            file.writelines(lines(map(_rounded, rows)))
            file.flush()
            os.fsync(file.fileno())
        _draft(path).replace(path)
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}") from None
    finally:
        _draft(path).unlink(missing_ok=True)


def _draft(path: Path) -> Path:
    return path.with_name(f".{path.name}.{os.getpid()}.tmp")


def _rounded(row: dict[str, Any]) -> dict[str, Any]:
    """Twelve digits: 0.3 rather than 0.30000000000000004."""
    return {k: float(f"{v:.12g}") if isinstance(v, float) else v for k, v in row.items()}


def _csv(rows: Iterable[dict[str, Any]]) -> Iterator[str]:
    for number, row in enumerate(rows):
        if number == 0:
            yield csv_line(row)
        yield csv_line(row.values())


def _json_lines(rows: Iterable[dict[str, Any]]) -> Iterator[str]:
    return (json.dumps(row, ensure_ascii=False) + "\n" for row in rows)


def _json(rows: Iterable[dict[str, Any]]) -> Iterator[str]:
    yield "[\n"
    for number, line in enumerate(_json_lines(rows)):
        yield ("," if number else " ") + line
    yield "]\n"
