"""The command line. Each command is the function of its name in the module of its name."""

import importlib
import logging
import os
import sys
from importlib import metadata
from typing import Annotated

import typer

from firmtwin.core.errors import FirmtwinError

COMMANDS = (
    *("advise", "backtest", "fit", "replay", "inspect"),
    *("run", "sweep", "reproduce"),
    *("up", "serve", "export", "import"),
)


def _load(app: typer.Typer, command: str) -> None:
    name = "import_" if command == "import" else command
    app.command(command)(getattr(importlib.import_module(f"firmtwin.cli.{name}"), name))


def _show_version(wanted: bool) -> None:
    if wanted:
        print(f"firmtwin {metadata.version('firmtwin')}")
        raise typer.Exit


def _about(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    """A digital twin of a market of competing firms, each an active-inference agent."""


def main() -> None:
    """Run a command. Bad input is a message on standard error and exit status 2."""
    # The arrays are tiny: BLAS threads would only fight the other processes for the cores.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    if sys.stderr.isatty():
        compiling = logging.getLogger("firmtwin.core.compiled")
        compiling.addHandler(logging.StreamHandler())
        compiling.setLevel(logging.INFO)
        compiling.propagate = False
    app = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False)
    app.callback()(_about)
    try:
        # Only the command that is asked for is imported, which keeps each one quick to start.
        if sys.argv[1:] != ["--version"]:
            for command in [word for word in sys.argv[1:2] if word in COMMANDS] or COMMANDS:
                _load(app, command)
        app(prog_name="firmtwin")
    except FirmtwinError as error:
        print(f"firmtwin: {error}", file=sys.stderr)
        sys.exit(2)
    except KeyboardInterrupt:  # During the imports. Later, Typer ends with the same status.
        sys.exit(130)
