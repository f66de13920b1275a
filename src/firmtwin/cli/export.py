"""`firmtwin export`: a stored run as a file."""

import os
from pathlib import Path
from typing import Annotated

import typer

from firmtwin.cli.console import err
from firmtwin.cli.store_options import Data, RedisUrl, chosen_store
from firmtwin.core.errors import InputError
from firmtwin.store.archive import export_run
from firmtwin.store.runlog import RunLog


def export(
    run: Annotated[str, typer.Argument(help="The run's id.")],
    out: Annotated[Path | None, typer.Option(help="Default: RUN.firmtwin.gz.")] = None,
    data: Data = None,
    redis: RedisUrl = None,
) -> None:
    """Write a run to a file that `firmtwin import` reads. Its twin may be running or stopped."""
    with chosen_store(data, redis, create=False) as client:
        log = RunLog(client, run)
        log.state()
        out = out or Path(f"{run}.firmtwin.gz")
        if out.exists() and not out.is_file():
            raise InputError(f"cannot write {out}: it is not a plain file")
        # An earlier export stays whole until this one is.
        partial = out.with_name(f".{out.name}.{os.getpid()}.partial")
        try:
            with partial.open("wb") as file:
                rounds = export_run(log, file)
                file.flush()
                os.fsync(file.fileno())
            partial.replace(out)
        except OSError as error:
            raise InputError(f"cannot write {out}: {error.strerror}") from None
        finally:
            partial.unlink(missing_ok=True)
    err.print(f"Exported {rounds:,} rounds of run {run}.")
    print(out)
