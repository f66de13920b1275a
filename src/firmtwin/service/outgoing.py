"""HTTP requests that the twin makes: their proxy, their trust, and their faults in words.

No message holds a URL, a host or a credential: users of the API see them.
"""

import ipaddress
import socket
import ssl
from contextlib import suppress
from pathlib import Path
from typing import Any
from urllib.request import getproxies_environment

import httpx

from firmtwin.core.errors import InputError


def http_client(url: str | httpx.URL, ca_file: Path | None = None, **options: Any) -> httpx.Client:
    """A client for one origin.

    httpx would set up every proxy of the environment, and fail on one that this URL never uses.
    """
    try:
        trust = (
            ssl.create_default_context(cafile=ca_file) if ca_file else httpx.create_ssl_context()
        )
    except OSError:
        raise InputError(f"{'ca_file' if ca_file else 'SSL_CERT_FILE'} is no PEM file") from None
    name, proxy = _proxy_for(httpx.URL(url))
    try:
        return httpx.Client(proxy=proxy, verify=trust, trust_env=False, **options)
    except (ValueError, httpx.InvalidURL):
        raise InputError(
            f"{name} is no http, https or socks5 URL: mend it, or put the host in NO_PROXY"
        ) from None


def _proxy_for(url: httpx.URL) -> tuple[str, str | None]:
    """The variable that applies, and its value. NO_PROXY takes names, addresses and networks."""
    proxies = getproxies_environment()
    kind = url.scheme if url.scheme in proxies else "all"
    if kind not in proxies or any(_exempts(each, url) for each in proxies.get("no", "").split(",")):
        return "", None
    proxy = proxies[kind]
    return f"{kind.upper()}_PROXY", proxy if "://" in proxy else f"http://{proxy}"


def _exempts(entry: str, url: httpx.URL) -> bool:
    entry = entry.strip().lower().rpartition("://")[2]
    with suppress(ValueError):
        network = ipaddress.ip_network(entry.strip("[]"), strict=False)
        return ipaddress.ip_address(url.host) in network
    domain = f".{entry.lstrip('*.')}"
    names = (url.host, f"{url.host}:{url.port}")
    return entry == "*" or (domain != "." and any(f".{name}".endswith(domain) for name in names))


def explain_request(error: httpx.HTTPError) -> str:
    """Why a request got no answer."""
    cause: BaseException | None = error
    while cause:
        if isinstance(cause, ssl.SSLCertVerificationError):
            why = cause.verify_message.partition(", certificate is not valid for")[0]
            return (
                f"the server's certificate is not trusted ({why}); "
                "name a private authority's certificate with ca_file or SSL_CERT_FILE"
            )
        if isinstance(cause, ssl.SSLError):
            return f"TLS with the server failed ({cause.reason})"
        if isinstance(cause, socket.gaierror):
            return "the name of the server, or of its proxy, does not resolve"
        if isinstance(cause, ConnectionRefusedError):
            return "the server, or its proxy, refused the connection"
        cause = cause.__cause__ or cause.__context__
    if isinstance(error, httpx.ProxyError):
        return "the proxy refused the request"
    return f"the request failed ({type(error).__name__})"
