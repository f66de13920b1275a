"""Keeps foreign web pages out: Host against DNS rebinding, Origin against forged requests."""

from urllib.parse import urlsplit

from starlette.datastructures import Headers

from firmtwin.core.errors import ForbiddenError
from firmtwin.service.settings import Settings, is_loopback


def _hostname(url: str) -> str:
    try:
        return urlsplit(url).hostname or ""
    except ValueError:
        return ""


class Site:
    """The names under which a service is at home."""

    def __init__(self, settings: Settings) -> None:
        self._hosts = set(settings.allowed_hosts)
        # On a network we cannot know every name of this machine, and the token keeps pages out.
        self._any_host = bool(settings.token) and not (is_loopback(settings.host) or self._hosts)
        self._origins: set[str] = set()
        if settings.url:
            url = urlsplit(settings.url.lower())
            self._hosts.add(url.hostname or "")
            # Behind a proxy that rewrites Host, this is the only trace of our public address.
            self._origins.add(f"{url.scheme}://{url.netloc}")

    def check(self, headers: Headers) -> None:
        """Refuse a request that another site's page made a browser send."""
        host = headers.get("host", "").lower()
        name = _hostname(f"//{host}")
        if not (self._any_host or is_loopback(name) or name in self._hosts):
            raise ForbiddenError(f"the Host {host[:80]!r} is not in FIRMTWIN_ALLOWED_HOSTS")
        origin = headers.get("origin")
        own = {f"http://{host}", f"https://{host}", *self._origins}
        if origin is not None and origin.lower() not in own:
            raise ForbiddenError(
                f"the Origin {origin[:80]!r} is another site; behind a proxy, set FIRMTWIN_URL"
            )
        # An image or a script carries no Origin. Following a link to us is allowed.
        is_foreign = headers.get("sec-fetch-site") in ("cross-site", "same-site")
        if is_foreign and headers.get("sec-fetch-dest") != "document":
            raise ForbiddenError("a page of another site cannot load this")
