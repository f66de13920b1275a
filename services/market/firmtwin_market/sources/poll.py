"""Rows from a URL."""

import time
from collections.abc import Mapping
from datetime import UTC, datetime
from email.utils import parsedate_to_datetime
from functools import cached_property
from typing import Any

import httpx

from firmtwin.core.errors import InputError
from firmtwin.core.limits import MAX_JSON_BYTES, MAX_OPEN_PERIODS, MAX_ROWS_PER_PUSH
from firmtwin.service.outgoing import explain_request, http_client
from firmtwin.service.sources import PollSource
from firmtwin.store.sources import Position
from firmtwin_market.sources.interface import Batch, SourceEntry, SourceError
from firmtwin_market.sources.pages import Page, read_page

_LONGEST_RETRY_AFTER = 86_400
_MOST_EMPTY_PAGES = 3
"""Some servers send an empty page on the way, and some link to a next one for ever."""
_LONGEST_READ_SECONDS = 30
"""After this long the pages so far are stored, so that a long history shows progress."""


class Poll:
    """GET URL?after=CURSOR, and then each next page."""

    def __init__(self, config: PollSource) -> None:
        self.interval = config.every
        self._config, self._options = config, config.read_options()
        self._url = httpx.URL(config.url.get_secret_value())

    @cached_property
    def _http(self) -> httpx.Client:
        """Made on first use, so that a bad proxy or certificate fails this source and no more."""
        config = self._config
        headers = {name: value.get_secret_value() for name, value in config.headers.items()}
        # Redirects are not followed: they would carry the credentials to a host nobody chose.
        return http_client(self._url, config.ca_file, headers=headers, timeout=config.timeout)

    def read(self, position: Position, next_page: str | None) -> Batch:
        """The pages go into one batch, so it does not matter in which order they list periods."""
        url = httpx.URL(next_page) if next_page else self._first_url(position.cursor)
        entries: list[SourceEntry] = []
        settled, visited, empty_pages = position.memory, set(), 0
        pause = time.monotonic() + _LONGEST_READ_SECONDS
        while url not in visited and empty_pages < _MOST_EMPTY_PAGES:
            if _is_full(entries) or time.monotonic() > pause:
                return Batch(entries, None, settled, next_page=str(url))
            visited.add(url)
            try:
                page, link = self._page(url, settled)
                entries, settled = entries + page.entries, page.settled
                if self._config.cursor_parameter and (cursor := page.cursor()) is not None:
                    return Batch(entries, cursor, settled)
                if not (link := link or page.next_link()):
                    # A null cursor means that the server's last one still holds.
                    return Batch(
                        entries, position.cursor if "cursor" in page.envelope else None, settled
                    )
                url = self._followed(url, link)
            except SourceError as error:
                if not entries:
                    raise
                return Batch(entries, None, settled, next_page=str(url), failure=error)
            empty_pages = 0 if page.entries else empty_pages + 1
        return Batch(entries, None, settled)

    def _first_url(self, cursor: str) -> httpx.URL:
        name = self._config.cursor_parameter
        return self._url.copy_set_param(name, cursor) if name and cursor else self._url

    def _followed(self, url: httpx.URL, link: str) -> httpx.URL:
        try:
            target = url.join(link)
        except (httpx.InvalidURL, ValueError):
            raise SourceError("the link to the next page is no valid URL") from None
        if (target.scheme, target.host, target.port) != (url.scheme, url.host, url.port):
            raise SourceError(
                "the link to the next page has another origin (scheme, host or port), "
                "and is not followed, since the credentials would go with it"
            )
        return target.copy_with(userinfo=url.userinfo) if url.userinfo else target

    def _page(self, url: httpx.URL, settled: Mapping[str, Any]) -> tuple[Page, str | None]:
        """A page, and the next one's link if a Link header gives it."""
        try:
            response, body = self._get(url)
        except InputError as error:
            raise SourceError(str(error)) from None
        except httpx.TimeoutException:
            raise SourceError(f"no answer within {self._config.timeout:g} s") from None
        except httpx.HTTPError as error:
            raise SourceError(explain_request(error)) from None
        links = (link for rel, link in response.links.items() if "next" in str(rel).lower().split())
        page = read_page(body, response.charset_encoding, self._options, settled)
        return page, next(links, {}).get("url")

    def _get(self, url: httpx.URL) -> tuple[httpx.Response, bytes]:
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
        return response, bytes(body)


def _is_full(entries: list[SourceEntry]) -> bool:
    """A batch's periods are all open at once, so it stops well short of the limit on those."""
    if len(entries) < MAX_OPEN_PERIODS // 2:
        return False
    periods = {str(each.fields.get("period")) for each in entries if isinstance(each.fields, dict)}
    return len(entries) >= MAX_ROWS_PER_PUSH or len(periods) >= MAX_OPEN_PERIODS // 2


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
