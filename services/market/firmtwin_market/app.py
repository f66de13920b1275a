"""The market service: the simulated market, or real data in its place."""

from fastapi import FastAPI

from firmtwin.runtime.runlog import RunLog
from firmtwin.runtime.service import Service
from firmtwin.runtime.settings import Settings
from firmtwin.runtime.sources import load_sources
from firmtwin.runtime.spec import RunState
from firmtwin.runtime.web import observations
from firmtwin.runtime.web.app import create_app
from firmtwin.runtime.worker import Worker
from firmtwin_market.floor import Floor
from firmtwin_market.sources.poll import Poll
from firmtwin_market.sources.reader import Reader
from firmtwin_market.sources.stream import Stream


class Market(Worker[Floor]):
    """Settles the rounds of every run."""

    def new_part(self, log: RunLog, state: RunState) -> Floor:
        return Floor(self, log, state)


def build_app(settings: Settings) -> FastAPI:
    """The app, with its worker and a reader for each of the operator's sources."""
    service = Service("market", settings, Market)
    for name, config in load_sources(settings.feeds).items():
        source = Poll(config) if config.kind == "poll" else Stream(config, service.worker.client)
        service.tasks.append(Reader(name, source, service.worker).run)
        service.lease.service.sources.append(name)
    return create_app(
        service, observations.router, description="Settles each round, simulated or from a feed."
    )
