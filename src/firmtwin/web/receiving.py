"""Receives a request's body within limits, and lets a refusal reach a client that still sends."""

import asyncio
import contextlib
from collections.abc import AsyncIterator

from starlette.datastructures import Headers
from starlette.requests import ClientDisconnect, Request
from starlette.types import Message, Receive, Scope, Send

from firmtwin.core.errors import TooLargeError, TooSlowError

_LINGER_SECONDS = 30
_LINGER_IDLE_SECONDS = 2


def body_chunks(request: Request, limit: int, seconds: float) -> AsyncIterator[bytes]:
    """The body. One past the limit is refused now by its declared length, or else as it arrives."""
    too_large = TooLargeError(f"the body is larger than the limit of {limit // 2**20} MB")
    if int(request.headers.get("content-length", 0)) > limit:
        raise too_large

    async def chunks() -> AsyncIterator[bytes]:
        stream, size, left = request.stream(), 0, seconds
        clock = asyncio.get_running_loop().time
        while True:
            # Only waiting for the client counts, not the time that its body waits for us.
            started = clock()
            try:
                async with asyncio.timeout(left):
                    chunk = await anext(stream, None)
            except TimeoutError:
                raise TooSlowError(f"the body took over {seconds:g} s to arrive") from None
            left -= clock() - started
            if chunk is None:
                return
            if (size := size + len(chunk)) > limit:
                raise too_large
            yield chunk

    return chunks()


async def peek(request: Request, size: int, seconds: float) -> tuple[bytes, Request]:
    """About the first `size` bytes of the body, and a request whose body is still whole."""
    start, has_more = bytearray(), True
    try:
        async with asyncio.timeout(seconds):
            while has_more and len(start) < size:
                if (message := await request.receive())["type"] == "http.disconnect":
                    raise ClientDisconnect
                start += message.get("body", b"")
                has_more = message.get("more_body", False)
    except TimeoutError:
        raise TooSlowError(f"the body took over {seconds:g} s to arrive") from None
    unread = [{"type": "http.request", "body": bytes(start), "more_body": has_more}]

    async def receive() -> Message:
        return unread.pop() if unread else await request.receive()

    return bytes(start[:size]), Request(request.scope, receive)


class Exchange:
    """A request's two channels. An early answer holds the connection until the client is done.

    Closing on unread data would reset the connection, and many clients would lose the answer.
    """

    def __init__(self, scope: Scope, receive: Receive, send: Send) -> None:
        self._receive, self._send = receive, send
        headers = Headers(scope=scope)
        self._is_unread = (
            "transfer-encoding" in headers or headers.get("content-length", "0") != "0"
        )

    async def receive(self) -> Message:
        """As ASGI's."""
        message = await self._receive()
        if not message.get("more_body"):
            self._is_unread = False
        return message

    async def send(self, message: Message) -> None:
        """As ASGI's."""
        if self._is_unread and message["type"] == "http.response.start":
            message["headers"] = [*message.get("headers", []), (b"connection", b"close")]
        elif self._is_unread and not message.get("more_body"):
            await self._send({**message, "more_body": True})
            await self._discard_the_rest()
            message = {"type": "http.response.body"}
        await self._send(message)

    async def _discard_the_rest(self) -> None:
        with contextlib.suppress(TimeoutError):
            async with asyncio.timeout(_LINGER_SECONDS):
                while self._is_unread:
                    await asyncio.wait_for(self.receive(), _LINGER_IDLE_SECONDS)
