"""One answer of a polled server: its rows, its cursor and its link to the next page."""

import json
from collections.abc import Mapping
from contextlib import suppress
from typing import Any, NamedTuple

from pydantic_core import from_json

from firmtwin.core.errors import InputError
from firmtwin.feeds.files import ReadOptions
from firmtwin.feeds.files.answers import read_answer
from firmtwin_market.sources.interface import SourceEntry, SourceError

_ROW_KEYS = ("rows", "data", "results", "items", "records", "value")


class Page(NamedTuple):
    """What one answer holds."""

    entries: list[SourceEntry]
    settled: Mapping[str, Any]
    """The read options that this page and earlier ones have proved, such as the date order."""
    envelope: Mapping[str, Any] = {}
    """The JSON object around the rows."""

    def cursor(self) -> str | None:
        cursor = self.envelope.get("cursor")
        if not isinstance(cursor, str | int | None):
            raise SourceError("the answer's cursor is neither text nor a whole number")
        return None if cursor is None else str(cursor)

    def next_link(self) -> str | None:
        """As Django REST framework, JSON:API, HAL and OData give it."""
        links = self.envelope.get("links") or self.envelope.get("_links")
        link = self.envelope.get("next") or self.envelope.get("@odata.nextLink")
        link = link or (links.get("next") if isinstance(links, dict) else None)
        link = link.get("href") if isinstance(link, dict) else link
        if link and not isinstance(link, str):
            raise SourceError("the answer's `next` is no link")
        return link or None


def read_page(
    body: bytes, charset: str | None, given: Mapping[str, Any], settled: Mapping[str, Any]
) -> Page:
    """JSON rows are read as pushed ones are; a table, or JSON with `given` options, as a file."""
    text = _decoded(body, given.get("encoding") or charset).strip()
    if not text:
        return Page([], settled)
    if text[0] not in "[{":
        return _table(body, charset, given, settled)
    rows, envelope = _json_rows(text, given.get("period_column", "period"))
    objects = [row for row in rows if isinstance(row, dict)]
    if not (given and objects):
        return Page([SourceEntry(row) for row in rows], settled, envelope)
    page = _table(objects, None, given, settled)
    others = [SourceEntry(row) for row in rows if not isinstance(row, dict)]
    return Page(page.entries + others, page.settled, envelope)


def _decoded(body: bytes, charset: str | None) -> str:
    """Unicode shows itself, and servers often mislabel it; other text needs its charset."""
    for encoding in filter(None, (json.detect_encoding(body), charset)):
        with suppress(UnicodeError, LookupError):
            return body.decode(encoding)
    return body.decode(errors="surrogateescape")


def _json_rows(text: str, period_key: str | list[str]) -> tuple[list[Any], Mapping[str, Any]]:
    try:
        answer = from_json(text.encode(errors="surrogateescape"))
    except ValueError as error:
        lines = [line.strip() for line in text.replace("\r", "\n").split("\n") if line.strip()]
        rows = [_json_line(line) for line in lines]
        if not any(isinstance(row, dict) for row in rows[:2]) or lines[0][0] != "{":
            raise SourceError(f"the answer is not valid JSON: {error}") from None
        return rows, {}
    if isinstance(answer, list):
        return answer, {}
    for key in _ROW_KEYS:
        if isinstance(answer.get(key), list):
            return answer[key], answer
    if answer.keys() >= ({period_key} if isinstance(period_key, str) else {*period_key}):
        return [answer], {}  # JSON Lines of one line.
    raise SourceError('the answer is neither an array of rows nor {"rows": [...]}')


def _json_line(line: str) -> Any:
    try:
        return from_json(line.encode(errors="surrogateescape"))
    except ValueError:
        return line


def _table(
    body: bytes | list[dict[str, Any]],
    charset: str | None,
    given: Mapping[str, Any],
    settled: Mapping[str, Any],
) -> Page:
    try:
        answer = read_answer(body, ReadOptions.model_validate({**settled, **given}), charset)
    except InputError as error:
        raise SourceError(f"the answer cannot be read as a table: {error}") from None
    entries = [SourceEntry(row) for row in answer.rows]
    entries += [SourceEntry(row, refusal=reason) for row, reason in answer.set_aside]
    return Page(entries, answer.options.model_dump(exclude_unset=True, exclude={*given}))
