"""The checks that every request passes before any route sees it: Host, Origin, token and size."""

from urllib.parse import urlsplit

from starlette.datastructures import MutableHeaders
from starlette.requests import ClientDisconnect, Request
from starlette.responses import Response
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from firmtwin.errors import FirmtwinError, ForbiddenError
from firmtwin.limits import MAX_JSON_BYTES
from firmtwin.runtime.settings import Settings, is_loopback
from firmtwin.runtime.web.access import identify
from firmtwin.runtime.web.bodies import check_nesting, read_body
from firmtwin.runtime.web.problems import problem, refusal

HEALTH_PATHS = ("/healthz", "/readyz")
FILE_PATHS = ("/replays",)
"""These routes read their own body, under the limit for files."""

_SAFE_HEADERS = [(b"x-content-type-options", b"nosniff"), (b"x-frame-options", b"DENY")]


def _hostname(url: str) -> str:
    try:
        return urlsplit(url).hostname or ""
    except ValueError:
        return ""


class Door:
    """ASGI middleware. Being outermost, it also guards the docs and the dashboard's files."""

    def __init__(self, app: ASGIApp, settings: Settings) -> None:
        self._app, self._settings = app, settings
        self._hosts = {host.lower() for host in settings.allowed_hosts}
        # On a network we cannot know every name of this machine, and the token keeps pages out.
        self._any_host = bool(settings.token) and not (is_loopback(settings.host) or self._hosts)
        if settings.url:
            self._hosts.add(_hostname(settings.url))

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http" or scope["path"] in HEALTH_PATHS:
            await self._app(scope, receive, send)
            return

        async def send_safely(message: Message) -> None:
            if message["type"] == "http.response.start":
                message["headers"] = [*message.get("headers", []), *_SAFE_HEADERS]
            await send(message)

        request = Request(scope, receive)
        answer: ASGIApp
        try:
            self._check_site(request)
            answer = self._identify(request) or self._app
            if answer is self._app and request.method == "POST" and scope["path"] not in FILE_PATHS:
                receive = await _with_checked_json(request)
        except FirmtwinError as error:
            answer = refusal(error)
        except ClientDisconnect:
            return
        await answer(scope, receive, send_safely)

    def _check_site(self, request: Request) -> None:
        host = request.headers.get("host", "").lower()
        name = _hostname(f"//{host}")
        if not (self._any_host or is_loopback(name) or name in self._hosts):
            raise ForbiddenError(f"the Host {host[:80]!r} is not in FIRMTWIN_ALLOWED_HOSTS")
        origin = request.headers.get("origin")
        if origin is not None and origin.lower() not in (f"http://{host}", f"https://{host}"):
            raise ForbiddenError("the request's Origin is another site")

    def _identify(self, request: Request) -> Response | None:
        request.state.caller = identify(request.headers.get("authorization", ""), self._settings)
        if request.state.caller:
            return None
        return problem(
            401,
            "a token is needed: send `Authorization: Bearer TOKEN`, or in a browser give the "
            "token as the password",
            {"WWW-Authenticate": 'Basic realm="firmtwin: the token is the password"'},
        )


async def _with_checked_json(request: Request) -> Receive:
    body = await read_body(request, MAX_JSON_BYTES)
    check_nesting(body)
    # `curl -d` labels JSON as a form. Foreign forms have been kept out by their Origin.
    MutableHeaders(scope=request.scope)["content-type"] = "application/json"
    unread: list[Message] = [{"type": "http.request", "body": body}]

    async def receive() -> Message:
        return unread.pop() if unread else await request.receive()

    return receive
