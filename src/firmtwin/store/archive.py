"""A run as a file: gzipped JSON Lines, a header and then every log entry, as last corrected."""

import gzip
import io
import json
import re
import zlib
from collections import Counter
from collections.abc import Iterable, Iterator
from typing import BinaryIO

import redis
from pydantic import BaseModel, Field, StrictInt, ValidationError

from firmtwin.core.errors import InputError, describe_problems
from firmtwin.feeds.rows import Period
from firmtwin.firm.interface import Belief, Decision, Outcome
from firmtwin.firm.profile import FirmProfile
from firmtwin.market.scenarios.schema import STORED
from firmtwin.runs.records import RoundRecord
from firmtwin.store.formats import check_format
from firmtwin.store.keys import FIRM_LOGS, LogName
from firmtwin.store.new_run import FeedExtras, LogEntry, NewRun, feed_of, history
from firmtwin.store.runlog import RunLog
from firmtwin.store.set_aside import SetAside
from firmtwin.store.spec import FORMAT, RUN_ID, RunSpec

_LONGEST_LINE = 64 * 2**20
_ENTRY_TYPES: dict[LogName, type[BaseModel]] = {
    "periods": Period,
    "records": RoundRecord,
    "decisions": Decision,
    "outcomes": Outcome,
    "beliefs": Belief,
}


class _Header(FeedExtras):
    firmtwin_format: int
    id: str
    spec: RunSpec
    profiles: list[FirmProfile]
    rounds: int = Field(ge=0)
    periods: int = Field(ge=0)
    finished: bool
    paused: bool
    set_aside: dict[str, str]


class _Line(BaseModel):
    log: LogName
    firm: StrictInt | None
    round: StrictInt
    body: str


def export_run(log: RunLog, file: BinaryIO) -> int:
    """Write a run as of its last recorded round, which is returned. The run may be going on."""
    state, feed = feed_of(log)
    header = _Header(
        firmtwin_format=FORMAT,
        id=log.id,
        spec=log.spec,
        profiles=log.profiles(),
        rounds=state.committed,
        periods=state.sealed,
        finished=state.finished,
        paused=state.paused or bool(state.error),
        set_aside=log.client.hgetall(log.keys.set_aside),
        **dict(feed),
    )
    entries = history(
        log, state, rounds=header.rounds, periods=header.periods, with_next_decisions=True
    )
    with gzip.GzipFile("", "wb", 6, file, mtime=0) as packed:
        packed.write(header.model_dump_json().encode() + b"\n")
        for entry in entries:
            packed.write(json.dumps(entry._asdict()).encode() + b"\n")
    return header.rounds


def import_run(client: redis.Redis, file: BinaryIO, id: str | None = None) -> RunLog:
    """Store an exported run, whole or not at all, under its own id or another."""
    try:
        with io.BufferedReader(gzip.GzipFile(fileobj=file)) as packed:
            lines = iter(lambda: packed.readline(_LONGEST_LINE), b"")
            return _store(client, _header(next(lines, b"{}")), lines, id)
    except InputError:
        raise
    except ValidationError as error:
        raise InputError(f"the export is damaged: {describe_problems(error.errors())}") from None
    except (EOFError, OSError, zlib.error, ValueError, RecursionError) as error:
        raise InputError(f"not a whole firmtwin export: {error}") from None


def _header(line: bytes) -> _Header:
    fields = json.loads(line)
    if not (isinstance(fields, dict) and isinstance(fields.get("firmtwin_format"), int)):
        raise ValueError("it has no header")
    check_format(fields["firmtwin_format"], "the export")
    header = _Header.model_validate_json(line, context=STORED)
    spec = header.spec
    profiled = [profile.name for profile in header.profiles]
    simulated = [firm.name for firm in spec.scenario.firms] if spec.scenario else spec.firms
    if not (spec.firms and profiled == simulated == spec.firms):
        raise InputError("the export is damaged: its lists of firms differ")
    most = spec.scenario.rounds if spec.scenario else header.periods
    if header.rounds > most or (not spec.live and spec.rounds != most):
        raise InputError("the export is damaged: its numbers of rounds do not agree")
    for entry in header.set_aside.values():
        SetAside.model_validate_json(entry)
    return header


def _store(client: redis.Redis, header: _Header, lines: Iterable[bytes], id: str | None) -> RunLog:
    if not re.fullmatch(RUN_ID, id := header.id if id is None else id):
        raise InputError("a run's id is 1 to 64 letters, digits, - and _")
    with NewRun(client, header.spec, header.profiles, id=id, is_live=not header.finished) as run:
        run.add(_checked(header, lines))
        for digest, entry in header.set_aside.items():
            run.closing.do("HSET", run.log.keys.set_aside, digest, entry)
        return run.publish(paused=header.paused, feed=header)


def _checked(header: _Header, lines: Iterable[bytes]) -> Iterator[LogEntry]:
    counts: Counter[tuple[LogName, int | None]] = Counter()
    last: dict[tuple[LogName, int | None], int] = {}
    firms = range(len(header.profiles))
    for line in lines:
        entry = LogEntry(**dict(_Line.model_validate_json(line)))
        parsed = _ENTRY_TYPES[entry.log].model_validate_json(entry.body)
        stop = {"periods": header.periods, "decisions": header.rounds + 1}.get(entry.log)
        log = entry.log, entry.firm
        in_turn = last.get(log, -1) < entry.round < (header.rounds if stop is None else stop)
        in_turn &= getattr(parsed, "round", entry.round) == entry.round
        if not in_turn or entry.firm not in (firms if entry.log in FIRM_LOGS else [None]):
            raise InputError(f"the export is damaged: {entry.log} {entry.round} is out of place")
        counts[log] += 1
        last[log] = entry.round
        yield entry
    # Decisions and beliefs have gaps where a firm missed a deadline; these logs never do.
    by_round = {counts["records", None], *(counts["outcomes", firm] for firm in firms)}
    if by_round != {header.rounds} or counts["periods", None] != header.periods:
        raise InputError("the export is damaged: rounds are missing")
