"""Rows from a URL."""

import time
from datetime import UTC, datetime
from email.utils import parsedate_to_datetime

import httpx
from pydantic_core import from_json

from firmtwin.core.errors import InputError
from firmtwin.core.limits import MAX_JSON_BYTES
from firmtwin.feeds.files import read_bytes
from firmtwin.service.sources import PollSource
from firmtwin_market.sources.interface import Batch, SourceEntry, SourceError

_LONGEST_RETRY_AFTER = 86_400


class Poll:
    """GET URL?after=CURSOR gives an array of rows, {"rows": [...], "cursor": ...}, or a file."""

    def __init__(self, config: PollSource) -> None:
        self.interval = config.every
        self._config = config
        self._url = httpx.URL(config.url.get_secret_value())
        headers = {name: value.get_secret_value() for name, value in config.headers.items()}
        # Redirects are not followed: they would carry the credentials to a host nobody chose.
        self._http = httpx.Client(headers=headers, timeout=config.timeout)

    def read(self, cursor: str) -> Batch:
        url = (
            self._url.copy_set_param(self._config.cursor_parameter, cursor) if cursor else self._url
        )
        try:
            body, media_type = self._get(url)
        except httpx.TimeoutException:
            raise SourceError(f"no answer within {self._config.timeout:g} s") from None
        except httpx.HTTPError as error:
            raise SourceError(f"the request failed ({type(error).__name__})") from None
        text = body.removeprefix(b"\xef\xbb\xbf").lstrip()
        is_header_alone = "csv" in media_type and b"\n" not in text.rstrip()
        if not text or is_header_alone:
            return Batch([], cursor)
        return _json_batch(text, cursor) if text.startswith((b"[", b"{")) else _file_batch(body)

    def _get(self, url: httpx.URL) -> tuple[bytes, str]:
        give_up = time.monotonic() + self._config.timeout
        with self._http.stream("GET", url) as response:
            if not response.is_success:
                wait = _seconds(response.headers.get("retry-after", ""))
                raise SourceError(f"the server answered HTTP {response.status_code}", wait)
            body = bytearray()
            for chunk in response.iter_bytes():
                body += chunk
                if len(body) > MAX_JSON_BYTES:
                    raise SourceError(
                        f"the answer is over {MAX_JSON_BYTES // 2**20} MB; serve it in pages"
                    )
                if time.monotonic() > give_up:  # httpx times each read, not the whole answer.
                    raise httpx.ReadTimeout("too slow")
        return bytes(body), response.headers.get("content-type", "")


def _json_batch(text: bytes, cursor: str) -> Batch:
    try:
        answer = from_json(text)
    except ValueError as error:
        raise SourceError(f"the answer is not valid JSON: {error}") from None
    if isinstance(answer, list):
        return Batch([SourceEntry(row) for row in answer], None)
    if not isinstance(answer.get("rows"), list):
        raise SourceError('the answer is neither an array of rows nor {"rows": [...]}')
    entries = [SourceEntry(row) for row in answer["rows"]]
    if "cursor" not in answer:
        return Batch(entries, None)
    if not isinstance(answer["cursor"], str | int | None):
        raise SourceError("the answer's cursor is neither text nor a whole number")
    return Batch(entries, cursor if answer["cursor"] is None else str(answer["cursor"]))


def _file_batch(body: bytes) -> Batch:
    try:
        periods = read_bytes(body).periods
    except InputError as error:
        raise SourceError(f"the answer cannot be read as a table: {error}") from None
    return Batch([SourceEntry(row.model_dump()) for p in periods for row in p.rows], None)


def _seconds(retry_after: str) -> float:
    """Retry-After is a number of seconds or a date."""
    try:
        if retry_after.strip().isdigit():
            wait = float(retry_after)
        else:
            moment = parsedate_to_datetime(retry_after)
            wait = (moment.replace(tzinfo=moment.tzinfo or UTC) - datetime.now(UTC)).total_seconds()
    except ValueError:
        return 0
    return min(max(wait, 0), _LONGEST_RETRY_AFTER)
