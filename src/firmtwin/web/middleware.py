"""The checks that every request passes before any route sees it: site, token and body."""

import asyncio
import re
from collections import defaultdict
from contextlib import AsyncExitStack
from urllib.parse import quote, urlsplit

from starlette.concurrency import run_in_threadpool
from starlette.datastructures import MutableHeaders
from starlette.requests import ClientDisconnect, Request
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from firmtwin.core.errors import FirmtwinError
from firmtwin.core.limits import MAX_JSON_BYTES, MAX_JSON_SECONDS
from firmtwin.service.settings import Settings
from firmtwin.web.access import Caller, identify
from firmtwin.web.bodies import check_json, is_a_file
from firmtwin.web.problems import refusal
from firmtwin.web.receiving import Exchange, body_chunks, peek
from firmtwin.web.sites import Site

HEALTH_PATHS = ("/healthz", "/readyz")
_TAKES_A_FILE = re.compile(r"/replays|/runs/[^/]+/files")
"""These routes read their own body, under the limit for files."""
_TAKES_ROWS = re.compile(r"/runs/[^/]+/(observations|corrections)")

_SMALL_BODY_BYTES = 2**14
_LARGE_BODIES_AT_ONCE = 2
_SAFE_HEADERS = [(b"x-content-type-options", b"nosniff"), (b"x-frame-options", b"DENY")]


class RequestGuard:
    """ASGI middleware. Being outermost, it also guards the docs and the dashboard's files."""

    def __init__(self, app: ASGIApp, settings: Settings) -> None:
        self._app, self._settings, self._site = app, settings, Site(settings)
        self._prefix = urlsplit(settings.url or "").path.rstrip("/")
        self._turns: defaultdict[Caller, asyncio.Semaphore] = defaultdict(
            lambda: asyncio.Semaphore(_LARGE_BODIES_AT_ONCE)
        )

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if self._prefix and scope.get("path", "").startswith(f"{self._prefix}/"):
            _reroute(scope, scope["path"].removeprefix(self._prefix))  # The proxy has left it on.
        if scope["type"] == "websocket":
            await send({"type": "websocket.close"})
        elif scope["type"] == "lifespan" or scope["path"] in HEALTH_PATHS:
            await self._app(scope, receive, send)
        else:
            await self._serve(scope, Exchange(scope, receive, send))

    async def _serve(self, scope: Scope, exchange: Exchange) -> None:
        async def send(message: Message) -> None:
            if message["type"] == "http.response.start":
                message["headers"] = [*message.get("headers", []), *_SAFE_HEADERS]
                if message["status"] == 307:
                    _redirect_relatively(MutableHeaders(scope=message))
            await exchange.send(message)

        request = Request(scope, exchange.receive)
        try:
            async with AsyncExitStack() as held:
                try:
                    receive = await self._admit(request, held)
                except FirmtwinError as error:
                    answer = refusal(error)
                else:
                    return await self._app(scope, receive, send)
            await answer(scope, exchange.receive, send)
        except ClientDisconnect:
            return None

    async def _admit(self, request: Request, held: AsyncExitStack) -> Receive:
        """Raise, or return the channel from which the route reads the body."""
        self._site.check(request.headers)
        request.state.caller = identify(request.headers.get("authorization", ""), self._settings)
        path = request.scope["path"]
        if request.method not in ("POST", "PUT", "PATCH") or _TAKES_A_FILE.fullmatch(path):
            return request.receive
        is_declared_json = "application/json" in request.headers.get("content-type", "")
        if _TAKES_ROWS.fullmatch(path) and path.endswith("/observations") and not is_declared_json:
            start, request = await peek(request, _SMALL_BODY_BYTES, MAX_JSON_SECONDS)
            if is_a_file(start):
                _reroute(request.scope, f"{path.removesuffix('/observations')}/files")
                return request.receive
        unread = [{"type": "http.request", "body": await self._checked_json(request, held)}]
        # `curl -d` labels JSON as a form. Foreign forms have been kept out by their Origin.
        MutableHeaders(scope=request.scope)["content-type"] = "application/json"

        async def receive() -> Message:
            return unread.pop() if unread else await request.receive()

        return receive

    async def _checked_json(self, request: Request, held: AsyncExitStack) -> bytes:
        """Large bodies take turns, each token's apart, so a crowd of them cannot fill memory."""
        received, is_large = bytearray(), False
        async for chunk in body_chunks(request, MAX_JSON_BYTES, MAX_JSON_SECONDS):
            received += chunk
            if len(received) > _SMALL_BODY_BYTES and not is_large:
                await held.enter_async_context(self._turns[request.state.caller])
                is_large = True
        body, holds_rows = bytes(received), bool(_TAKES_ROWS.fullmatch(request.scope["path"]))
        if is_large:
            await run_in_threadpool(check_json, body, holds_rows=holds_rows)
        elif body:
            check_json(body, holds_rows=holds_rows)
        return body


def _reroute(scope: Scope, path: str) -> None:
    scope["path"], scope["raw_path"] = path, quote(path).encode()


def _redirect_relatively(headers: MutableHeaders) -> None:
    """The router drops a trailing slash by a full URL, which would lack a proxy's path prefix."""
    target = urlsplit(headers["location"])
    if not target.path.endswith("/"):
        query = f"?{target.query}" if target.query else ""
        headers["location"] = f"../{target.path.rpartition('/')[2]}{query}"
