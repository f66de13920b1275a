"""Runs the store and every service as processes on this machine."""

import json
import re
import signal
import socket
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress

from firmtwin.core.errors import UnavailableError
from firmtwin.launch.children import Child, stop_all
from firmtwin.launch.embedded import EmbeddedStore
from firmtwin.launch.sockets import address_of, listen
from firmtwin.service.settings import Settings
from firmtwin.store.connection import Client, StoreError, connect, explain
from firmtwin.store.directory import (
    GONE,
    STARTING,
    allow_a_first_run,
    check_writable,
    forget_service,
    list_services,
    run_ids,
)
from firmtwin.store.formats import check_store_format
from firmtwin.store.messages import MARKET, ORCHESTRATOR
from firmtwin.store.runlog import all_runs

_WATCH_SECONDS = 0.2
_STOP_SECONDS = 4
_STOP_SIGNALS = (signal.SIGINT, signal.SIGTERM, signal.SIGHUP)


class Supervisor:
    """A whole twin. Ports stay ours across restarts, so a request waits and is not refused."""

    def __init__(
        self, settings: Settings, agents: int, tell: Callable[[str], None], *, may_add: bool
    ) -> None:
        """With `may_add`, it also starts the agents of an earlier `up` that still have firms."""
        self._settings, self._may_add = settings, may_add
        self._agents = [f"agent-{number}" for number in range(1, agents + 1)]
        self._store = None if settings.external_redis() else EmbeddedStore(settings.data)
        self._tell = tell
        self._children: list[Child] = []
        self._is_stopping = False
        self.address = ""
        self.was_empty = False

    @contextmanager
    def running(self) -> Iterator[Client]:
        """Start everything and wait until it is ready. A stop signal ends `watch`."""
        with ExitStack() as stack:
            stack.enter_context(_on_stop_signals(self._note_signal))
            front = stack.enter_context(listen(self._settings.host, self._settings.port or 0))
            self.address = address_of(front)
            url = self._settings.redis.get_secret_value()
            if self._store:
                self._children.append(stack.enter_context(self._store.running(self._nap)))
                url = self._store.url()
            client = stack.enter_context(connect(url))
            self._prepare(client)
            services: list[Child] = []
            stack.callback(stop_all, services, _STOP_SECONDS)
            for name in (ORCHESTRATOR, MARKET, *self._agents):
                is_front = name == ORCHESTRATOR
                listener = front if is_front else stack.enter_context(self._listen(name))
                own_url = (is_front and self._settings.url) or address_of(listener)
                services.append(self._service(name, url, own_url, listener.fileno()))
                services[-1].start()
            self._children += services
            self._wait_until_ready(client)
            yield client

    def _listen(self, name: str) -> socket.socket:
        """Ports that the user has fixed are there to be scraped, so they share the twin's host."""
        if (first := self._settings.service_ports) is None:
            return listen("127.0.0.1", 0)
        number = 0 if name == MARKET else int(name.removeprefix("agent-"))
        return listen(self._settings.host, first + number, "--service-ports")

    def _wait_until_ready(self, client: Client) -> None:
        """Return once each of our services works, stands by or has said why it cannot."""
        while True:
            for child in self._children:
                if (child.exit_status() or 0) > 0:
                    raise UnavailableError(f"{child.name} did not start; see its message above")
            self._revive()
            try:
                pids = {s.pid for s in list_services(client) if s.problem not in (STARTING, GONE)}
            except StoreError:
                pids = set()
            if all(child.pid in pids for child in self._children if child.name != "store"):
                return
            self._nap(_WATCH_SECONDS / 4)

    def watch(self) -> None:
        """Restart whatever dies, until a stop signal."""
        while True:
            self._nap(_WATCH_SECONDS)
            self._revive()

    def _note_signal(self, *_: object) -> None:
        # An exception raised here would be swallowed during a fork, or cut the clean-up short.
        self._is_stopping = True

    def _nap(self, seconds: float) -> None:
        time.sleep(seconds)
        if self._is_stopping:
            raise SystemExit(0)

    def _revive(self) -> None:
        for child in self._children:
            if (status := child.revive()) is None:
                continue
            cause = f"signal {-status}" if status < 0 else f"exit status {status}"
            if child.name == "store" and self._store and status > 0:
                cause = self._store.last_words() or cause
            with suppress(OSError):  # Standard error may be a file on the disk that is full.
                self._tell(f"{child.name} stopped ({cause}); restarting it")

    def _prepare(self, client: Client) -> None:
        try:
            check_store_format(client)
            check_writable(client)  # Now, or a server that takes no writes would be a silent wait.
            self.was_empty = not run_ids(client)
            if self.was_empty:
                allow_a_first_run(client)
            self._recall_agents(client)
        except StoreError as error:
            raise UnavailableError(explain(error)) from None

    def _recall_agents(self, client: Client) -> None:
        """An earlier `up` on this store may have had more agents than this one."""
        hosting = {host for _, state in all_runs(client) for host in state.hosts}
        problems = {s.name: s.problem for s in list_services(client) if not s.standby}
        for name in sorted({*hosting, *problems} - {*self._agents}):
            if not re.fullmatch(r"agent-[0-9]{1,2}", name) or problems.get(name, GONE) != GONE:
                continue
            if name not in hosting:
                forget_service(client, name)
            elif self._may_add:
                self._agents.append(name)
            else:
                self._tell(f"{name} has firms and is not started: POST /services/{name}/move")

    def _service(self, name: str, store_url: str, own_url: str, socket_fd: int) -> Child:
        settings = self._settings
        shares_host = name == ORCHESTRATOR or settings.service_ports
        values = {
            "name": name,
            "redis": store_url,
            "data": settings.data.resolve(),
            "host": settings.host if shares_host else "127.0.0.1",
            "url": own_url,
            "socket_fd": socket_fd,
            "start": settings.start or "",
            "feeds": settings.feeds or "",
            "expected_agents": json.dumps(self._agents),
        }
        role = name if name in (ORCHESTRATOR, MARKET) else "agent"
        return Child(
            name,
            # -P keeps the working folder off the path, so a user's random.py shadows nothing.
            [sys.executable, "-P", "-m", "firmtwin", "serve", role],
            {f"FIRMTWIN_{key.upper()}": str(value) for key, value in values.items()},
            [socket_fd],
        )


@contextmanager
def _on_stop_signals(stop: Callable[..., None]) -> Iterator[None]:
    before = {each: signal.getsignal(each) for each in _STOP_SIGNALS}
    for each in _STOP_SIGNALS:
        if each != signal.SIGHUP or before[each] != signal.SIG_IGN:  # Honour nohup.
            signal.signal(each, stop)
    try:
        yield
    finally:
        for each, handler in before.items():
            signal.signal(each, handler)
