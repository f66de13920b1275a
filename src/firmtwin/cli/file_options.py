"""What `replay` and `inspect` share: the file, a flag for each way to read it, and its warnings."""

import functools
import inspect
import io
import sys
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import Annotated, Any, get_origin

import typer
from rich import box
from rich.table import Table

from firmtwin.cli.console import err
from firmtwin.feeds.files import ReadOptions, parse_options

FileArgument = Annotated[
    Path,
    typer.Argument(readable=False, help="CSV, TSV, a workbook, JSON or JSON Lines; long or wide."),
]


def with_read_options(command: Callable[..., None]) -> Callable[..., None]:
    """Give a command a flag for each field of ReadOptions, in place of its parameter `options`."""

    @functools.wraps(command)
    def with_flags(**values: Any) -> None:
        flags = {name: values.pop(name) for name in ReadOptions.model_fields}
        given = {name: value for name, value in flags.items() if value is not None}
        if isinstance(sys.stdout, io.TextIOWrapper):
            sys.stdout.reconfigure(encoding="utf-8")  # Names may be in any script, in any locale.
        command(**values, options=parse_options(given))

    own = [p for p in inspect.signature(command).parameters.values() if p.name != "options"]
    parameters = [*own, *_flags()]
    vars(with_flags)["__signature__"] = inspect.Signature(parameters)
    with_flags.__annotations__ = {p.name: p.annotation for p in parameters}
    return with_flags


def _flags() -> Iterator[inspect.Parameter]:
    for name, field in ReadOptions.model_fields.items():
        kind = list[str] | None if get_origin(field.annotation) is list else str | None
        flag = typer.Option(
            metavar="TEXT", help=field.description, rich_help_panel="How to read the file"
        )
        yield inspect.Parameter(
            name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=Annotated[kind, flag]
        )


def print_warnings(warnings: Iterable[str]) -> None:
    """One a line, on standard error."""
    for warning in warnings:
        err.print(f"warning: {warning}", soft_wrap=True)


def firm_table(*figures: str) -> Table:
    """An empty table with a row for each firm to come."""
    table = Table(box=box.SIMPLE_HEAD, pad_edge=False, collapse_padding=True)
    table.add_column("firm", overflow="fold")
    for figure in figures:
        table.add_column(figure, justify="right", overflow="fold")
    return table
