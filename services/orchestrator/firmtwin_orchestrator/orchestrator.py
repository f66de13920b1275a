"""The orchestrator's worker: a coordinator for each run, and where their firms go."""

import time
from collections import Counter

from firmtwin.service import metrics
from firmtwin.service.settings import Settings
from firmtwin.service.worker import Worker
from firmtwin.store.connection import Client
from firmtwin.store.control import spread
from firmtwin.store.directory import ready_agents
from firmtwin.store.lease import Lease
from firmtwin.store.runlog import RunLog
from firmtwin.store.spec import RunState
from firmtwin_orchestrator.coordinator import Coordinator
from firmtwin_orchestrator.starting import start_first_run

_START_UP_SECONDS = 30
"""For this long, the agents that start along with the orchestrator count as present."""


class Orchestrator(Worker[Coordinator]):
    """Coordinates every live run."""

    def __init__(self, settings: Settings, client: Client, lease: Lease) -> None:
        super().__init__(client, lease)
        self._settings = settings
        self._started_at = time.monotonic()
        metrics.FEED_LAG.set_function(self._feed_lag)

    def new_part(self, log: RunLog, state: RunState) -> Coordinator:
        return Coordinator(self, log, state, self._place)

    def on_leading(self) -> None:
        start_first_run(self.client, self._settings)
        for coordinator in self.parts.values():
            coordinator.clock.start_waiting()  # No firm could report while the store was away.

    def _place(self, firms: int) -> list[str]:
        agents = ready_agents(self.client)
        if not agents or time.monotonic() - self._started_at < _START_UP_SECONDS:
            agents += self._settings.expected_agents
        load = Counter(host for part in self.parts.values() for host in part.state.hosts)
        return spread(firms, agents, load)

    def _feed_lag(self) -> float:
        states = [part.state for part in list(self.parts.values())]
        return sum(max(state.sealed - state.committed, 0) for state in states)
