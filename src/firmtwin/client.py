"""A typed client of the orchestrator's HTTP API."""

import json
import time
from collections.abc import Iterable, Iterator, Mapping
from os import PathLike
from pathlib import Path
from typing import Any, Self, TypeVar
from urllib.parse import quote

import httpx
from pydantic import BaseModel
from pydantic_core import to_json

from firmtwin.core.errors import FirmtwinError, InputError
from firmtwin.lookahead import Lookahead
from firmtwin.market.scenarios.schema import Scenario
from firmtwin.runs.records import RoundRecord
from firmtwin.runs.scorecard import Scorecard
from firmtwin.service.outgoing import http_client
from firmtwin.web.schemas import ComingAdvice, Correction, FirmBeliefs, Receipt, Run

__all__ = ["ApiError", "Client"]

M = TypeVar("M", bound=BaseModel)

_Rows = Iterable[Mapping[str, Any] | BaseModel] | Mapping[str, Any]

_PAGE = 1000
_PLAN_FILES = {".csv": "plan.csv", ".xlsx": "plan.xlsx", ".html": "report.html"}
_LOOK_SECONDS = 0.1


class ApiError(FirmtwinError):
    """The twin refused a request or a run failed. `status` is None if there was no refusal."""

    def __init__(self, detail: str, status: int | None = None) -> None:
        super().__init__(detail)
        self.status = status


class Client:
    """One twin. Wherever a run is asked for, its id will do. Keywords are those of the route.

    `token` is the twin's FIRMTWIN_TOKEN, its read-only token or a firm's, and is sent as a bearer
    token. `timeout` is in seconds, and allows for the slowest answer, which is a look-ahead.

        with Client("http://localhost:8000", token="s3cret") as twin:
            run = twin.replay("examples/simulated-weekly.csv", unit_cost=12)
            production = twin.advice(run).firms["Alder"].advice.production
    """

    def __init__(
        self, url: str = "http://127.0.0.1:8000", token: str | None = None, timeout: float = 130
    ) -> None:
        headers = {"Authorization": f"Bearer {token}"} if token else {}
        self._http = http_client(url, base_url=url, headers=headers, timeout=timeout)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        """Close the connections."""
        self._http.close()

    def start(self, scenario: str | Scenario | Mapping[str, Any], **request: Any) -> Run:
        """Start a simulation of a shipped scenario, or of one of your own."""
        return self._post(Run, "/runs", {"scenario": scenario, **request})

    def start_feed(self, firms: Iterable[str | Mapping[str, Any]], **feed: Any) -> Run:
        """Start a run that waits for rows."""
        return self._post(Run, "/runs", {"feed": {"firms": list(firms), **feed}})

    def replay(self, path: str | PathLike[str], **options: Any) -> Run:
        """Start a run on a file. With `live=True` it takes pushed rows afterwards."""
        query = {k: json.dumps(v) if isinstance(v, Mapping) else v for k, v in options.items()}
        return _parse(Run, self._send("POST", "/replays", Path(path).read_bytes(), query))

    def add_file(self, run: Run | str, path: str | PathLike[str], **options: Any) -> Receipt:
        """Add a further file to a run. Pass the rows in `differing` to `correct` to apply them."""
        content = Path(path).read_bytes()
        return _parse(Receipt, self._send("POST", _path(run, "files"), content, options))

    def runs(self) -> list[Run]:
        """Every run, oldest first."""
        return [_parse(Run, each) for each in self._send("GET", "/runs")]

    def run(self, run: Run | str) -> Run:
        """A run as it is now."""
        return _parse(Run, self._send("GET", _path(run)))

    def wait(self, run: Run | str, rounds: int | None = None, timeout: float = 600) -> Run:
        """Return once the run has finished, or has that many rounds."""
        give_up = time.monotonic() + timeout
        while True:
            now = self.run(run)
            if now.status == "finished" or (rounds is not None and now.rounds_done >= rounds):
                return now
            if now.status == "failed":
                raise ApiError(f"run {now.id} has failed: {now.error}")
            if time.monotonic() > give_up:
                raise TimeoutError(
                    f"run {now.id} is still {now.status}. {now.detail or ''}".strip()
                )
            time.sleep(_LOOK_SECONDS)

    def step(self, run: Run | str) -> Run:
        """Play one round and pause."""
        return self._post(Run, _path(run, "step"))

    def pause(self, run: Run | str) -> Run:
        """Start no more rounds."""
        return self._post(Run, _path(run, "pause"))

    def resume(self, run: Run | str) -> Run:
        """Go on after a pause or a failure."""
        return self._post(Run, _path(run, "resume"))

    def rename(self, run: Run | str, name: str) -> Run:
        """Give a run another name. Its id stays."""
        return _parse(Run, self._send("PATCH", _path(run), to_json({"name": name})))

    def delete(self, run: Run | str) -> None:
        """Remove a run for good."""
        self._send("DELETE", _path(run))

    def fork(
        self,
        run: Run | str,
        round: int | None = None,
        changes: Mapping[str, Any] | None = None,
        **request: Any,
    ) -> Run:
        """Branch a run; the fork shares the rounds before `round`, by default all so far."""
        body = {"round": round, "changes": changes or {}, **request}
        return self._post(Run, _path(run, "forks"), body)

    def push(self, run: Run | str, rows: _Rows, *, replace: bool = False) -> Receipt:
        """Store rows for good. After any doubt, push them again: a repeat changes nothing."""
        return self._post(Receipt, _path(run, "observations"), _batch(rows), replace=replace)

    def correct(self, run: Run | str, rows: _Rows) -> Receipt:
        """Replace whole rows of settled periods. The firms learn again from them."""
        return self._post(Receipt, _path(run, "corrections"), _batch(rows))

    def corrections(self, run: Run | str) -> list[Correction]:
        """Every corrected row with what it replaced, oldest first."""
        return [_parse(Correction, each) for each in self._send("GET", _path(run, "corrections"))]

    def withdraw(self, run: Run | str, period: str | float, firm: str | None = None) -> Receipt:
        """Take back the rows of a period that is still open, or only one firm's."""
        query = {"period": period, "firm": firm}
        return _parse(Receipt, self._send("DELETE", _path(run, "observations"), query=query))

    def close_period(self, run: Run | str, period: str | float | None = None) -> Receipt:
        """Settle an open period without the firms that have not reported."""
        return self._post(Receipt, _path(run, "close"), {"period": period})

    def rounds(self, run: Run | str, start: int = 0) -> Iterator[RoundRecord]:
        """The records so far."""
        path = _path(run, "rounds")
        while page := self._send("GET", path, query={"start": start, "limit": _PAGE}):
            yield from (_parse(RoundRecord, each) for each in page)
            start += len(page)

    def beliefs(self, run: Run | str, firm: str, round: int | None = None) -> FirmBeliefs:
        """A firm's belief after a round, by default the latest, and the reasons for its advice."""
        path = _path(run, "firms", firm, "beliefs")
        return _parse(FirmBeliefs, self._send("GET", path, query={"round": round}))

    def advice(self, run: Run | str, wait: float | None = None) -> ComingAdvice:
        """Each firm's advice for the coming period, once it has learned from all before it."""
        return _parse(ComingAdvice, self._send("GET", _path(run, "advice"), query={"wait": wait}))

    def plan(
        self,
        run: Run | str,
        periods: int = 1,
        what_if: Mapping[str, str] | None = None,
        firm: str | None = None,
    ) -> list[dict[str, Any]]:
        """The rows of `firmtwin advise`, for the coming periods."""
        query = _plan_query(periods, what_if) | {"firm": firm}
        return list(self._send("GET", _path(run, "plan"), query=query))

    def save_plan(
        self,
        run: Run | str,
        path: str | PathLike[str],
        periods: int = 1,
        what_if: Mapping[str, str] | None = None,
    ) -> None:
        """Write the plan to a file whose name ends in .xlsx, .csv or .html."""
        if (route := _PLAN_FILES.get(Path(path).suffix.lower())) is None:
            raise InputError(f"{path}: a plan is saved as {', '.join(_PLAN_FILES)}")
        answer = self._request("GET", f"{_path(run)}/{route}", query=_plan_query(periods, what_if))
        Path(path).write_bytes(answer.content)

    def outcome(self, run: Run | str, firm: str) -> dict[str, Any]:
        """What an `external` firm last saw, and the `round` that it is to decide."""
        return dict(self._send("GET", _path(run, "firms", firm, "outcome")))

    def decide(
        self, run: Run | str, firm: str, round: int, production: float, *, analysis: bool = False
    ) -> None:
        """Play an `external` firm's round. After any doubt, decide again in the same way."""
        decision = {"round": round, "production": production, "analysis": analysis}
        content = to_json(decision, fallback=_from_numpy)
        self._send("POST", _path(run, "firms", firm, "decision"), content)

    def look_ahead(
        self, run: Run | str, firm: str, *, round: int | None = None, **request: Any
    ) -> Lookahead:
        """Bands for the coming rounds, under the advice or a `plan`."""
        return self._post(Lookahead, _path(run, "firms", firm, "lookahead"), request, round=round)

    def scorecard(self, run: Run | str) -> Scorecard:
        """How good the forecasts have been."""
        return _parse(Scorecard, self._send("GET", _path(run, "scorecard")))

    def _post(self, kind: type[M], path: str, body: Any = None, **query: Any) -> M:
        content = b"" if body is None else to_json(body, fallback=_from_numpy)
        return _parse(kind, self._send("POST", path, content, query))

    def _send(
        self, method: str, path: str, content: bytes = b"", query: Mapping[str, Any] | None = None
    ) -> Any:
        response = self._request(method, path, content, query)
        return response.json() if response.content else None

    def _request(
        self, method: str, path: str, content: bytes = b"", query: Mapping[str, Any] | None = None
    ) -> httpx.Response:
        params = {name: value for name, value in (query or {}).items() if value is not None}
        try:
            response = self._http.request(method, path, content=content, params=params)
        except httpx.TransportError as error:
            address = self._http.base_url.netloc.decode()
            raise ApiError(f"no answer from {address}: {error}") from error
        if response.is_success:
            return response
        try:
            detail = response.json()["detail"]
        except (ValueError, KeyError, TypeError):
            detail = response.reason_phrase
        raise ApiError(str(detail), response.status_code)


def _path(run: Run | str, *parts: str) -> str:
    # Dots are escaped too, or a firm named ".." would be taken for a step up the path.
    names = ("runs", run if isinstance(run, str) else run.id, *parts)
    return "".join(f"/{quote(name, safe='').replace('.', '%2E')}" for name in names)


def _batch(rows: _Rows) -> list[Any]:
    return [rows] if isinstance(rows, Mapping | BaseModel) else list(rows)


def _plan_query(periods: int, what_if: Mapping[str, str] | None) -> dict[str, Any]:
    changes = [f"{name}={change}" for name, change in (what_if or {}).items()]
    return {"periods": periods, "what_if": changes}


def _parse(kind: type[M], data: Any) -> M:
    """A newer twin may add fields."""
    return kind.model_validate(data, extra="ignore")


def _from_numpy(value: Any) -> Any:
    if not hasattr(value, "tolist"):
        raise TypeError(f"a {type(value).__name__} cannot be sent as JSON")
    return value.tolist()
