"""The market service: the simulated market, or real data in its place."""

from fastapi import FastAPI

from firmtwin.service.process import Service
from firmtwin.service.settings import Settings
from firmtwin.service.sources import load_sources
from firmtwin.service.worker import Worker
from firmtwin.store.runlog import RunLog
from firmtwin.store.spec import RunState
from firmtwin.web import observations
from firmtwin.web.app import create_app
from firmtwin_market.clearing import Clearing
from firmtwin_market.sources.poll import Poll
from firmtwin_market.sources.reader import Reader
from firmtwin_market.sources.stream import Stream


class Market(Worker[Clearing]):
    """Settles the rounds of every run."""

    def new_part(self, log: RunLog, state: RunState) -> Clearing:
        return Clearing(self, log, state)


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
