"""`firmtwin up`: the whole twin on this machine."""

from pathlib import Path
from typing import Annotated
from urllib.parse import quote

import typer

from firmtwin.cli.console import err
from firmtwin.cli.store_options import Data, RedisUrl
from firmtwin.launch.supervisor import Supervisor
from firmtwin.market.scenarios import load_scenario
from firmtwin.service.settings import DEFAULT_PORT, load_settings
from firmtwin.service.sources import load_sources
from firmtwin.store.connection import Client
from firmtwin.store.directory import run_ids
from firmtwin.store.runlog import RunLog

_USUAL_AGENTS = range(3, 9)
_MOST_AGENTS = 64


def up(
    scenario: Annotated[
        str | None,
        typer.Argument(help="A shipped name or a file, run on an empty store. Default: duopoly."),
    ] = None,
    port: Annotated[int | None, typer.Option(help="Default: 8000. 0 takes a free one.")] = None,
    data: Data = None,
    redis: RedisUrl = None,
    host: Annotated[
        str | None, typer.Option(help="Default: 127.0.0.1. Any other needs FIRMTWIN_TOKEN.")
    ] = None,
    agents: Annotated[
        int | None,
        typer.Option(min=0, max=_MOST_AGENTS, help="Agent services. Default: one a firm, 3 to 8."),
    ] = None,
    feeds: Annotated[Path | None, typer.Option(help="Poll and stream sources, as TOML.")] = None,
    service_ports: Annotated[
        int | None,
        typer.Option(help="The market's port; agent-N takes this plus N. Default: free ones."),
    ] = None,
) -> None:
    """Start the store and every service, and restart any that dies. Ctrl-C stops them all."""
    settings = load_settings(
        start=scenario,
        port=port,
        data=data,
        redis=redis,
        host=host,
        feeds=feeds,
        service_ports=service_ports,
    )
    start = settings.start or "duopoly"
    firms = len(load_scenario(start).firms)
    load_sources(settings.feeds)
    port = DEFAULT_PORT if settings.port is None else settings.port
    settings = settings.model_copy(update={"start": start, "port": port})
    usual = min(max(firms, _USUAL_AGENTS[0]), _USUAL_AGENTS[-1])

    twin = Supervisor(
        settings, usual if agents is None else agents, err.print, may_add=agents is None
    )
    with twin.running() as client:
        if scenario and not twin.was_empty:
            err.print(f"The store already has runs, so {scenario} was not started.")
        print(_welcome(twin.address, client), flush=True)
        twin.watch()


def _welcome(address: str, client: Client) -> str:
    lines = [
        f"firmtwin is up at {address}",
        f"  dashboard  {address}/",
        f"  API        {address}/docs",
    ]
    for run in run_ids(client)[-1:]:
        firm = quote(RunLog(client, run).spec.firms[0], safe="")
        lines.append(f"  try        curl {address}/runs/{run}/firms/{firm}/beliefs")
    return "\n".join(lines)
