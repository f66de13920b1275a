"""`firmtwin serve`: one service, for containers and other hosts."""

from pathlib import Path
from typing import Annotated

import typer

from firmtwin.cli.store_options import Data, RedisUrl
from firmtwin.runtime import serving
from firmtwin.runtime.settings import load_settings


def serve(
    role: Annotated[serving.ServiceRole, typer.Argument(help="Which service to run.")],
    name: Annotated[
        str | None, typer.Option(help="An agent's stable id. Default: agent-HOSTNAME.")
    ] = None,
    redis: RedisUrl = None,
    data: Data = None,
    host: Annotated[str | None, typer.Option(help="Default: 127.0.0.1.")] = None,
    port: Annotated[
        int | None, typer.Option(help="Default: 8000 for the orchestrator, else a free one.")
    ] = None,
    feeds: Annotated[Path | None, typer.Option(help="The market's sources, as TOML.")] = None,
) -> None:
    """Run one service against a Redis server, for example an agent on another host."""
    settings = load_settings(name=name, redis=redis, data=data, host=host, port=port, feeds=feeds)
    serving.serve(role, settings)
