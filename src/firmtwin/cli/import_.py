"""`firmtwin import`: an exported run into a store."""

from pathlib import Path
from typing import Annotated

import typer

from firmtwin.cli.console import err
from firmtwin.cli.store_options import Data, RedisUrl, chosen_store
from firmtwin.core.errors import InputError
from firmtwin.store.archive import import_run


def import_(
    file: Annotated[Path, typer.Argument(help="What `firmtwin export` wrote.")],
    id: Annotated[str | None, typer.Option(help="Another id than the run's own.")] = None,
    data: Data = None,
    redis: RedisUrl = None,
) -> None:
    """Store an exported run, and print its id. An unfinished run goes on where it was."""
    try:
        source = file.open("rb")
    except OSError as error:
        raise InputError(f"cannot read {file}: {error.strerror}") from None
    with source, chosen_store(data, redis, create=True) as client:
        log = import_run(client, source, id)
        err.print(f"Imported {log.state().inherited:,} rounds.")
    print(log.id)
