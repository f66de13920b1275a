"""The options that say where a twin's data are."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated

import typer

from firmtwin.core.errors import InputError, UnavailableError
from firmtwin.launch.embedded import EmbeddedStore, opened_store
from firmtwin.service.settings import load_settings
from firmtwin.store.connection import Client, StoreError, explain
from firmtwin.store.formats import check_store_format

Data = Annotated[
    Path | None,
    typer.Option(help="The folder of the embedded store and the snapshots. Default: .firmtwin."),
]
RedisUrl = Annotated[
    str | None,
    typer.Option(
        "--redis",
        metavar="URL",
        help="A Redis server of your own. With a password, prefer FIRMTWIN_REDIS.",
    ),
]


@contextmanager
def chosen_store(data: Path | None, url: str | None, *, create: bool) -> Iterator[Client]:
    """The store that the flags or the environment name, whether or not its twin is running."""
    settings = load_settings(data=data, redis=url)
    external = None if data and not url else settings.external_redis()
    if external is None and not create and not EmbeddedStore(settings.data).folder.exists():
        raise InputError(f"there is no store in {settings.data}: give --data or --redis")
    try:
        with opened_store(settings.data, external) as client:
            check_store_format(client)
            yield client
    except StoreError as error:
        raise UnavailableError(explain(error)) from None
