"""`firmtwin serve`: one service, for containers and other hosts."""

from pathlib import Path
from typing import Annotated

import typer

from firmtwin.cli.store_options import Data, RedisUrl
from firmtwin.launch import serving
from firmtwin.service.settings import Settings, load_settings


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
    serving.serve(role, settings, _build_app)


def _build_app(role: serving.ServiceRole, settings: Settings) -> object:
    """Imports the one service that runs: the other two would only cost memory."""
    if role == "orchestrator":
        from firmtwin_orchestrator.app import build_app
    elif role == "market":
        from firmtwin_market.app import build_app
    else:
        from firmtwin_agent.app import build_app
    return build_app(settings)
