"""A service's settings, from FIRMTWIN_* environment variables."""

import ipaddress
import json
import re
from pathlib import Path
from typing import Annotated, Any, Literal, Self
from urllib.parse import urlsplit

from pydantic import (
    AfterValidator,
    BeforeValidator,
    Field,
    SecretStr,
    ValidationError,
    model_validator,
)
from pydantic_settings import BaseSettings, NoDecode, SettingsConfigDict, SettingsError

from firmtwin.core.errors import InputError, describe_problems
from firmtwin.core.fields import Name

DEFAULT_DATA = Path(".firmtwin")
DEFAULT_PORT = 8000
SERVICE_NAME = r"^[A-Za-z0-9][A-Za-z0-9_.-]{0,63}$"


def _check_token(token: SecretStr) -> SecretStr:
    if not re.fullmatch(r"[!-~]+", token.get_secret_value()):
        raise ValueError("a token is printable ASCII with no spaces")
    return token


def _check_redis(url: SecretStr) -> SecretStr:
    """A bare / ? or # in a password turns its start into a host, which errors would then show."""
    if re.match(r"rediss?://[^/?#]*[/?#].*@", url.get_secret_value(), re.IGNORECASE | re.DOTALL):
        raise ValueError("the Redis URL is not valid: percent-encode / ? # and @ in the password")
    return url


def _check_url(url: str) -> str:
    parts = urlsplit(url)
    if parts.scheme not in ("http", "https") or not parts.hostname or "@" in url or parts.query:
        raise ValueError("give http(s)://HOST[:PORT], with no password: every reader sees it")
    return url


def _as_list(names: Any) -> Any:
    if not isinstance(names, str):
        return names
    return json.loads(names) if names.lstrip().startswith("[") else names.replace(",", " ").split()


def _check_host(name: str) -> str:
    if not re.fullmatch(r"[\w.-]+|\[?[0-9a-fA-F]*:[0-9a-fA-F]*:[0-9a-fA-F:.]*\]?", name):
        raise ValueError("give a host's name or address, with no scheme, port or *")
    return name.lower().strip("[]")


_Host = Annotated[str, AfterValidator(_check_host)]
_Token = Annotated[SecretStr, AfterValidator(_check_token)]


def is_loopback(host: str) -> bool:
    """Whether only this machine can reach the address."""
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"


class Settings(BaseSettings):
    """See docs/operations.md and docs/security.md for what each one means."""

    model_config = SettingsConfigDict(env_prefix="FIRMTWIN_", env_ignore_empty=True, frozen=True)

    redis: Annotated[SecretStr, AfterValidator(_check_redis)] = SecretStr("redis://127.0.0.1:6379")
    data: Path = DEFAULT_DATA
    name: Annotated[str, Field(pattern=SERVICE_NAME)] | None = None
    lease_seconds: Annotated[float, Field(ge=1, le=3600)] = 10
    model_seconds: Annotated[float, Field(gt=0, le=86_400)] = 60
    log_level: Literal["debug", "info", "warning", "error"] = "info"

    host: str = "127.0.0.1"
    port: Annotated[int, Field(ge=0, le=65535)] | None = None
    service_ports: Annotated[int, Field(ge=1, le=65_400)] | None = None
    """Under `up`, the market's port, which those of the agents follow."""
    url: Annotated[str, AfterValidator(_check_url)] | None = None
    socket_fd: int | None = None
    """A listening socket that `firmtwin up` hands down, so that the port outlives a restart."""
    private_network: bool = False
    allowed_hosts: Annotated[list[_Host], NoDecode, BeforeValidator(_as_list)] = []

    token: _Token | None = None
    read_token: _Token | None = None
    firm_tokens: dict[Name, _Token] = {}

    feeds: Path | None = None
    start: str | None = None
    expected_agents: list[Annotated[str, Field(pattern=SERVICE_NAME)]] = []

    @model_validator(mode="after")
    def _is_safe(self) -> Self:
        tokens = [t for t in (self.token, self.read_token, *self.firm_tokens.values()) if t]
        if tokens and not self.token:
            raise ValueError("a read-only or firm token needs the operator's: set FIRMTWIN_TOKEN")
        if len(set(tokens)) < len(tokens):
            raise ValueError("two tokens are the same")
        if not (is_loopback(self.host) or self.token or self.private_network):
            raise ValueError(
                f"listening on {self.host} lets other machines in, which needs a token: "
                "set FIRMTWIN_TOKEN"
            )
        return self

    def external_redis(self) -> str | None:
        """The server that the user named, if any."""
        return self.redis.get_secret_value() if "redis" in self.model_fields_set else None


def _as_given(place: tuple[int | str, ...], flags: dict[str, Any]) -> list[str]:
    """The flag or variable at fault, without the keys below it, where a token may have strayed."""
    return [
        f"--{name.replace('_', '-')}" if flags.get(name) is not None else f"FIRMTWIN_{name.upper()}"
        for name in map(str, place[:1])
    ]


def load_settings(**flags: Any) -> Settings:
    """The environment, overridden by the flags that were given."""
    try:
        return Settings(**{name: value for name, value in flags.items() if value is not None})
    except ValidationError as error:
        problems = [{**each, "loc": _as_given(each["loc"], flags)} for each in error.errors()]
        raise InputError(describe_problems(problems)) from None
    except SettingsError as error:
        raise InputError(f"{error}: it must be JSON") from None
