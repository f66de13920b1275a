"""The operator's poll and stream sources. Only this file, never a request, holds a URL."""

import os
import re
from pathlib import Path
from typing import Annotated, Any, Literal, Self

import httpx
from pydantic import AfterValidator, Field, SecretStr, TypeAdapter, ValidationError, model_validator

from firmtwin.core.config_files import read_table
from firmtwin.core.errors import InputError, describe_problems
from firmtwin.core.fields import Frozen
from firmtwin.feeds.files.options import parse_options
from firmtwin.store.connection import connect
from firmtwin.store.spec import SOURCE_NAME, Seconds


def _from_environment(text: SecretStr) -> SecretStr:
    """Fill in ${NAME}, so that the file need hold no credential."""

    def value(match: re.Match[str]) -> str:
        if match[1] not in os.environ:
            raise ValueError(f"the environment variable {match[1]} is not set")
        return os.environ[match[1]]

    return SecretStr(re.sub(r"\$\{(\w+)\}", value, text.get_secret_value()))


def _check_http(url: SecretStr) -> SecretStr:
    try:
        parsed = httpx.URL(url.get_secret_value())
    except httpx.InvalidURL:
        raise ValueError("not a valid URL") from None
    if parsed.scheme not in ("http", "https") or not parsed.host:
        raise ValueError("must start with http:// or https://")
    return url


def _check_redis(url: SecretStr) -> SecretStr:
    connect(url.get_secret_value())
    return url


def _check_header(value: SecretStr) -> SecretStr:
    if not re.fullmatch(r"[!-~]([ -~]*[!-~])?", value.get_secret_value()):
        raise ValueError("a header is one line of ASCII, with no space at either end")
    return value


_HeaderName = Annotated[str, Field(pattern=r"^[A-Za-z0-9_-]+$")]
_Secret = Annotated[SecretStr, AfterValidator(_from_environment)]


class PollSource(Frozen, extra="allow"):
    """A URL that the market service reads again and again. Other keys are a file's read options."""

    kind: Literal["poll"]
    url: Annotated[_Secret, AfterValidator(_check_http)]
    headers: dict[_HeaderName, Annotated[_Secret, AfterValidator(_check_header)]] = {}
    every: Seconds = 60
    timeout: Seconds = 10
    cursor_parameter: str | Literal[False] = "after"
    """Empty or false sends the URL as it is, as a signed one must be."""
    ca_file: Path | None = None

    def read_options(self) -> dict[str, Any]:
        """The options that were given. `every` is taken, so that option is `period_length` here."""
        options = dict(self.model_extra or {})
        if "period_length" in options:
            options["every"] = options.pop("period_length")
        return options

    @model_validator(mode="after")
    def _options_are_known(self) -> Self:
        parse_options(self.read_options())
        return self


class StreamSource(Frozen):
    """A Redis stream that the user's own system writes."""

    kind: Literal["stream"]
    stream: Annotated[str, Field(min_length=1)]
    url: Annotated[_Secret, AfterValidator(_check_redis)] | None = None
    """By default the twin's own store."""


SourceConfig = PollSource | StreamSource
_SOURCES: TypeAdapter[dict[str, SourceConfig]] = TypeAdapter(
    dict[
        Annotated[str, Field(pattern=SOURCE_NAME)],
        Annotated[SourceConfig, Field(discriminator="kind")],
    ]
)


def load_sources(path: Path | None) -> dict[str, SourceConfig]:
    """The sources in a TOML file, one table each."""
    try:
        return _SOURCES.validate_python(read_table(path)) if path else {}
    except ValidationError as error:
        raise InputError(f"{path}: {describe_problems(error.errors())}") from None
