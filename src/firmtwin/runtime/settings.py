"""A service's settings, from FIRMTWIN_* environment variables."""

import ipaddress
import re
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, Field, SecretStr, ValidationError, model_validator
from pydantic_settings import BaseSettings, SettingsConfigDict, SettingsError

from firmtwin.errors import InputError, as_input_error

DEFAULT_DATA = Path(".firmtwin")
DEFAULT_PORT = 8000
SERVICE_NAME = r"^[A-Za-z0-9][A-Za-z0-9_.-]{0,63}$"


def _check_token(token: SecretStr) -> SecretStr:
    if not re.fullmatch(r"[!-~]+", token.get_secret_value()):
        raise ValueError("a token is printable ASCII with no spaces")
    return token


_Token = Annotated[SecretStr, AfterValidator(_check_token)]


def is_loopback(host: str) -> bool:
    """Whether only this machine can reach the address."""
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"


class Settings(BaseSettings):
    """See docs/operations.md for what each one means."""

    model_config = SettingsConfigDict(env_prefix="FIRMTWIN_", env_ignore_empty=True, frozen=True)

    redis: SecretStr = SecretStr("redis://127.0.0.1:6379")
    data: Path = DEFAULT_DATA
    name: Annotated[str, Field(pattern=SERVICE_NAME)] | None = None
    lease_seconds: Annotated[float, Field(ge=1, le=3600)] = 10
    log_level: Literal["debug", "info", "warning", "error"] = "info"

    host: str = "127.0.0.1"
    port: Annotated[int, Field(ge=0, le=65535)] | None = None
    url: str | None = None
    socket_fd: int | None = None
    """A listening socket that `firmtwin up` hands down, so that the port outlives a restart."""
    private_network: bool = False
    allowed_hosts: list[str] = []

    token: _Token | None = None
    read_token: _Token | None = None
    firm_tokens: dict[str, _Token] = {}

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


def load_settings(**flags: Any) -> Settings:
    """The environment, overridden by the flags that were given."""
    try:
        return Settings(**{name: value for name, value in flags.items() if value is not None})
    except ValidationError as error:
        raise as_input_error(error) from None
    except SettingsError as error:
        raise InputError(f"{error}: it must be JSON") from None
