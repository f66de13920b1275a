"""Serves one service's app in this process."""

import asyncio
import gc
import socket
import threading
from collections.abc import Callable
from typing import Any, Literal

import uvicorn

from firmtwin.core.errors import InputError
from firmtwin.launch.embedded import EmbeddedStore
from firmtwin.launch.sockets import address_of, listen
from firmtwin.service.logs import log_as_json
from firmtwin.service.settings import DEFAULT_PORT, Settings
from firmtwin.store.connection import watched_folders
from firmtwin.store.messages import MARKET, ORCHESTRATOR

ServiceRole = Literal["orchestrator", "market", "agent"]
AppBuilder = Callable[[ServiceRole, Settings], Any]

_TICK_SECONDS = 0.5
_STACK_BYTES = 2 * 2**20
"""At the usual 8 MB, the threads of a burst of requests would not fit under a memory cap."""


class _QuietServer(uvicorn.Server):
    async def main_loop(self) -> None:
        """Uvicorn's own wakes ten times a second, which is most of what an idle twin would cost."""
        while not await self.on_tick(0):
            await asyncio.sleep(_TICK_SECONDS)


def serve(role: ServiceRole, settings: Settings, build_app: AppBuilder) -> None:
    """Run until a signal stops the process."""
    name = role if role != "agent" else settings.name or f"agent-{socket.gethostname()}"[:64]
    if role == "agent" and name in (ORCHESTRATOR, MARKET, "store"):
        raise InputError(f"an agent cannot have the name {name!r}")
    if settings.socket_fd is not None:
        listener = socket.socket(fileno=settings.socket_fd)
    else:
        default_port = DEFAULT_PORT if role == ORCHESTRATOR else 0
        listener = listen(settings.host, default_port if settings.port is None else settings.port)
    settings = settings.model_copy(
        update={"name": name, "url": settings.url or address_of(listener)}
    )
    log_as_json(name, settings.log_level)
    store = EmbeddedStore(settings.data)
    if store.is_running() and store.url() == settings.redis.get_secret_value():
        watched_folders.append(store.folder)
    threading.stack_size(_STACK_BYTES)
    app = _frozen_app(role, settings, build_app)
    config = uvicorn.Config(
        app, log_config=None, access_log=False, server_header=False, timeout_graceful_shutdown=1
    )
    _QuietServer(config).run(sockets=[listener])


def _frozen_app(role: ServiceRole, settings: Settings, build_app: AppBuilder) -> Any:
    """What is imported stays for good, so the collector need not search it, now or later."""
    gc.disable()
    try:
        return build_app(role, settings)
    finally:
        gc.freeze()
        gc.enable()
