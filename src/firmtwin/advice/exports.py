"""The plan as a file: CSV, a workbook or a report."""

from collections.abc import Iterable
from decimal import Decimal
from os import PathLike
from pathlib import Path

from firmtwin.advice.production_plan import ProductionPlan
from firmtwin.core.errors import InputError
from firmtwin.runs.csv_export import csv_line

FORMATS = ("xlsx", "csv", "html")
MAX_ROWS = 2**20 - 1
"""Of a plan: what the sheet of a workbook holds below its header."""


def exported(plan: ProductionPlan, format: str) -> bytes:
    """The file's content, in one of `FORMATS`."""
    # Imported here, so that a plan that is only printed does not wait for them.
    if format == "xlsx":
        from firmtwin.advice.workbook import workbook

        return workbook(plan)
    if format == "html":
        from firmtwin.advice.report import report

        return report(plan).encode(errors="replace")
    lines = [csv_line(["period", "firm", *plan.figure_names, "notes"])]
    for row in plan.rows():
        figures = (_no_exponent(row[name]) for name in plan.figure_names)
        lines.append(csv_line([row["period"], row["firm"], *figures, " ".join(row["notes"])]))
    text = "".join(lines)
    return text.encode("utf-8" if text.isascii() else "utf-8-sig")  # Excel needs the mark.


def _no_exponent(value: float | None) -> str | None:
    return None if value is None else f"{Decimal(repr(value)):f}"


def check_target(out: str | PathLike[str], inputs: Iterable[object]) -> Path:
    """Refuse, before any work is done, a file that cannot be written or must not be."""
    path = Path(out)
    try:
        if path.is_dir():
            raise InputError(f"--out: {path} is a folder; name a file")
        if not path.parent.is_dir():
            raise InputError(f"--out: there is no folder {path.parent}")
        read = [Path(each) for each in inputs if isinstance(each, str | PathLike)]
        if path.exists() and any(each.exists() and path.samefile(each) for each in read):
            raise InputError(f"--out: {path} is an input, and would be overwritten")
    except OSError as error:
        raise InputError(f"--out: {path}: {error.strerror}") from None
    return path


def format_of(path: Path) -> str:
    """The format that a file's name asks for."""
    if (format := path.suffix.lower().removeprefix(".")) not in FORMATS:
        raise InputError(f"--out: the name must end in .xlsx, .csv or .html, and {path} does not")
    return format


def save(plan: ProductionPlan, path: Path) -> None:
    """Write the file. A former one stays as it is unless the new content is ready."""
    content = exported(plan, format_of(path))
    try:
        path.write_bytes(content)
    except OSError as error:
        raise InputError(f"--out: {path}: {error.strerror}") from None
