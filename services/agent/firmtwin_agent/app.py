"""The agent service: hosts firms, and answers for their beliefs."""

import importlib
from concurrent.futures import ThreadPoolExecutor
from functools import partial

from fastapi import APIRouter, FastAPI

from firmtwin.core.errors import NotFoundError
from firmtwin.service.process import Service
from firmtwin.service.settings import Settings
from firmtwin.service.worker import Worker
from firmtwin.store.connection import Client
from firmtwin.store.directory import run_ids
from firmtwin.store.lease import Lease
from firmtwin.store.messages import Message, Question
from firmtwin.store.runlog import RunLog
from firmtwin.store.spec import RunState
from firmtwin.web.access import Asker
from firmtwin.web.app import ThisRun, ThisService, create_app
from firmtwin.web.beliefs import BELIEFS_PATH, WhichRound, firm_beliefs
from firmtwin.web.schemas import FirmBeliefs
from firmtwin_agent.answers import answer
from firmtwin_agent.hosted_firms import HostedFirms
from firmtwin_agent.model_threads import ModelThreads
from firmtwin_agent.snapshots import Snapshots

router = APIRouter(tags=["firms"])


class Agent(Worker[HostedFirms]):
    """Hosts the firms that the orchestrator has placed here."""

    def __init__(
        self, settings: Settings, threads: ModelThreads, client: Client, lease: Lease
    ) -> None:
        super().__init__(client, lease)
        self._disk = Snapshots(settings.data / "snapshots" / lease.service.name)
        self._threads = threads
        self._answering = ThreadPoolExecutor(max_workers=1)

    def new_part(self, log: RunLog, state: RunState) -> HostedFirms:
        return HostedFirms(self, log, state, self._disk, self._threads)

    def deliver(self, message: Message) -> None:
        if isinstance(message, Question):
            self._answering.submit(answer, self.client, self._disk, self._threads, message)
        else:
            super().deliver(message)

    def on_leading(self) -> None:
        self._disk.keep_only(set(run_ids(self.client)).__contains__)

    def on_deleted(self, run: str) -> None:
        self._disk.drop(run)


@router.get(BELIEFS_PATH)
def read_beliefs(
    run: ThisRun, firm: str, service: ThisService, caller: Asker, round: WhichRound = None
) -> FirmBeliefs:
    """The distributions, the free energy and the reasons for the advice of a firm hosted here."""
    caller.require_sight_of(firm)
    index, name = run.firm_index(firm), service.lease.service.name
    if run.state().hosts[index : index + 1] != [name]:
        raise NotFoundError(f"{name} does not host {firm!r}; the orchestrator answers for any firm")
    return firm_beliefs(run, firm, round)


def build_app(settings: Settings) -> FastAPI:
    """The app, with its worker."""
    # Now, so that a second of importing never counts against a round's deadline.
    importlib.import_module("firmtwin.forecast.srp")
    threads = ModelThreads(settings.model_seconds)
    service = Service("agent", settings, partial(Agent, settings, threads))
    service.tasks.append(threads.watch)
    return create_app(service, router, description="Hosts firms, each with a model of its own.")
