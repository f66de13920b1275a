"""One process of the twin: its settings, its lease, and the threads that do its work."""

import logging
import os
import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from firmtwin.service.settings import Settings
from firmtwin.service.worker import Worker
from firmtwin.store.connection import Client, connect
from firmtwin.store.directory import Role, ServiceInfo
from firmtwin.store.lease import Lease

Task = Callable[[threading.Event], None]
"""Runs until the event is set."""

logger = logging.getLogger(__name__)


class Service:
    """What a service's routes and threads share."""

    def __init__(
        self,
        role: Role,
        settings: Settings,
        make_worker: Callable[[Client, Lease], Worker[Any]],
    ) -> None:
        self.settings = settings
        url = settings.redis.get_secret_value()
        name = settings.name if role == "agent" and settings.name else role
        info = ServiceInfo(name=name, role=role, url=settings.url or "", pid=os.getpid())
        # Requests have a pool of their own, so no crowd of readers can hold up a round.
        self.client: Any = connect(url)
        working_client = connect(url)
        self.lease = Lease(working_client, info, settings.lease_seconds)
        self.worker = make_worker(working_client, self.lease)
        self.tasks: list[Task] = [self.lease.keep_alive, self.worker.run]
        self._has_broken = False

    def problem(self) -> str | None:
        """Why the service cannot work now."""
        return "a thread of the service has died" if self._has_broken else self.worker.problem

    @contextmanager
    def running(self) -> Iterator[None]:
        """Run the tasks. Stopping needs no care: every write is atomic."""
        stopping = threading.Event()
        for task in self.tasks:
            threading.Thread(target=self._run, args=(task, stopping), daemon=True).start()
        try:
            yield
        finally:
            stopping.set()

    def _run(self, task: Task, stopping: threading.Event) -> None:
        try:
            task(stopping)
        except BaseException:
            logger.exception("a thread has died; stopping so that the service is restarted")
            self._has_broken = True
            os.kill(os.getpid(), signal.SIGTERM)
