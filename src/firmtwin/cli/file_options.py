"""What `replay` and `inspect` share: the file, a flag for each way to read it, and its warnings."""

import functools
import inspect
import io
import shlex
import sys
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import Annotated, Any, get_origin

import typer
from pydantic.fields import FieldInfo
from rich import box
from rich.table import Table

from firmtwin.cli.console import err
from firmtwin.core.errors import InputError
from firmtwin.feeds.files import OptionsNeededError, ReadOptions, parse_options

FileArgument = Annotated[
    Path,
    typer.Argument(
        readable=False, help="CSV, TSV, a workbook, JSON or Parquet; periods or order lines."
    ),
]


def with_read_options(command: Callable[..., None]) -> Callable[..., None]:
    """Give a command a flag for each field of ReadOptions, in place of its parameter `options`."""

    @functools.wraps(command)
    def with_flags(**values: Any) -> None:
        flags = {name: values.pop(name) for name in ReadOptions.model_fields}
        given = {name: value for name, value in flags.items() if value is not None}
        if isinstance(sys.stdout, io.TextIOWrapper):
            sys.stdout.reconfigure(encoding="utf-8")  # Names may be in any script, in any locale.
        try:
            command(**values, options=parse_options(given))
        except OptionsNeededError as error:
            whole = shlex.join(["firmtwin", *sys.argv[1:], *error.flags()])
            raise InputError(f"{error.problem}\nThis command reads it:\n  {whole}") from None

    flags = {name: _flag(field) for name, field in ReadOptions.model_fields.items()}
    return add_flags(with_flags, "options", flags)


def add_flags(
    command: Callable[..., None], replaced: str, flags: Mapping[str, Any]
) -> Callable[..., None]:
    """Show typer the flags, each a name and its annotation, in place of one parameter."""
    parameters = [p for p in inspect.signature(command).parameters.values() if p.name != replaced]
    parameters += [
        inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=annotation)
        for name, annotation in flags.items()
    ]
    vars(command)["__signature__"] = inspect.Signature(parameters)
    command.__annotations__ = {p.name: p.annotation for p in parameters}
    return command


def _flag(field: FieldInfo) -> Any:
    kind = list[str] | None if get_origin(field.annotation) is list else str | None
    panel = "How to read the file"
    return Annotated[
        kind, typer.Option(metavar="TEXT", help=field.description, rich_help_panel=panel)
    ]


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
