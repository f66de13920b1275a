"""`--out` on the commands that play rounds."""

from collections.abc import Iterable, Iterator
from pathlib import Path

from firmtwin.core.errors import InputError
from firmtwin.runs.csv_export import csv_header, record_lines
from firmtwin.runs.records import RoundRecord


def written(
    records: Iterable[RoundRecord],
    path: Path,
    firms: Iterable[str],
    inputs: Iterable[Path | None],
    *,
    as_csv: bool = False,
) -> Iterator[RoundRecord]:
    """Pass the records through, writing each: as JSON Lines to a .jsonl file, else as CSV."""
    suffix = ".csv" if as_csv else path.suffix.lower()
    is_json = suffix == ".jsonl"
    if suffix in (".json", ".xlsx", ".html"):
        raise InputError(f"--out: {path}: rounds are written as .csv or .jsonl")
    # Excel needs a byte-order mark to show accents.
    encoding = "utf-8" if is_json or all(map(str.isascii, firms)) else "utf-8-sig"
    try:
        if path.exists() and any(read and read.exists() and path.samefile(read) for read in inputs):
            raise InputError(f"--out: {path} is an input, and would be overwritten")
        with path.open("w", encoding=encoding, newline="") as file:
            file.write("" if is_json else csv_header())
            for record in records:
                file.writelines(
                    [record.model_dump_json(), "\n"] if is_json else record_lines(record)
                )
                yield record
    except OSError as error:
        raise InputError(f"--out: {path}: {error.strerror}") from None
