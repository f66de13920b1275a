"""`firmtwin reproduce`: the paper's experiments, figures and claims."""

import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer
from rich import box
from rich.table import Column, Table

from firmtwin.cli import console
from firmtwin.core.errors import InputError
from firmtwin.core.limits import MAX_SEED

if TYPE_CHECKING:
    from firmtwin.reproduce.findings import TextTable

_MOST_SEEDS, _MOST_JOBS = 1000, 64
_WIDEST_UNWRAPPED = 20
"""A scenario's name has no space at which to wrap."""


def reproduce(
    out: Annotated[
        Path, typer.Option(help="The report: an .html file, or a folder for report.html.")
    ] = Path("reproduction"),
    seeds: Annotated[int, typer.Option(min=2, max=_MOST_SEEDS, help="How many to run.")] = 20,
    first_seed: Annotated[int, typer.Option(min=0, max=MAX_SEED - _MOST_SEEDS)] = 0,
    jobs: Annotated[
        int | None, typer.Option(min=1, max=_MOST_JOBS, help="Processes; one a core by default.")
    ] = None,
) -> None:
    """Compare the authors' runs with ours, judge the paper's claims, and write a report."""
    names_file = out.suffix.lower() in (".html", ".htm")
    path = out if names_file else out / "report.html"
    with _writing(path):  # Fail now, and not after the runs.
        path.parent.mkdir(parents=True, exist_ok=True)
        with path.open("a") if path.exists() else tempfile.TemporaryFile(dir=path.parent):
            pass
    # Imported here, so that help and refusals do not wait for matplotlib and river.
    from firmtwin.reproduce import authors_runs, findings, report, trials

    _print(findings.agreement_table())
    print(authors_runs.CREDIT)
    chosen = range(first_seed, first_seed + seeds)
    runs = trials.run_each(findings.TRIALS, chosen, jobs or -1)
    results = trials.collect(
        findings.TRIALS, console.with_progress(runs, len(findings.TRIALS) * seeds, "Runs")
    )
    page = report.render(results, chosen)
    with _writing(path):
        path.write_text(page, encoding="utf-8")

    _print(findings.collapse_table(results))
    _print(findings.control_table(results))
    print(f"{findings.CALIBRATION}\n")
    claims = findings.claims_table(results)
    print(f"{claims.title}, on seeds {chosen[0]} to {chosen[-1]}\n")
    for number, (statement, criterion, measured, verdict) in enumerate(claims.rows, start=1):
        print(f"{number}. {statement}: {verdict}")
        print(f"   holds when: {criterion}\n   measured:   {measured}")
    _print(findings.precision_table(results))
    _print(findings.boom_table(results))
    _print(findings.ablation_table(results))
    print(f"Report: {path}")


@contextmanager
def _writing(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise InputError(f"--out: cannot write {path}: {error.strerror}") from None


def _print(table: "TextTable") -> None:
    # A narrow terminal wraps a cell, and never cuts it short.
    columns = [Column(name, overflow="fold") for name in table.columns]
    columns[0].no_wrap = max(len(row[0]) for row in table.rows) <= _WIDEST_UNWRAPPED
    shown = Table(*columns, box=box.SIMPLE_HEAD, pad_edge=False, collapse_padding=True)
    for row in table.rows:
        shown.add_row(*row)
    print(f"\n{table.title}")
    console.out.print(shown)
