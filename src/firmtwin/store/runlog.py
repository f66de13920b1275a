"""Reading a run from the store."""

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import cached_property, lru_cache
from typing import Any, TypeVar

import redis
from pydantic import BaseModel

from firmtwin.core.errors import FirmtwinError, NotFoundError
from firmtwin.firm.interface import Decision
from firmtwin.firm.profile import FirmProfile
from firmtwin.market.scenarios.schema import STORED
from firmtwin.market.settlement import Settlement
from firmtwin.store import keys
from firmtwin.store.keys import FirmLogName, LogName
from firmtwin.store.messages import MARKET, ORCHESTRATOR, Changed
from firmtwin.store.packing import BASE, deflate, inflate, unpack
from firmtwin.store.spec import RUN_ID, LastDecision, RunSpec, RunState
from firmtwin.store.transaction import Transaction, entry_id

M = TypeVar("M", bound=BaseModel)

_FIRST_PAGE, _LARGEST_PAGE, _PAGE_BYTES = 16, 1000, 2**20

_Place = tuple[LogName, int | None, int]
"""A log, its firm if it has one, and a round."""
_Fields = dict[str, str]


@lru_cache(maxsize=32)
def _parse_spec(stored: str) -> RunSpec:
    return RunSpec.model_validate_json(stored, context=STORED)


class RunLog:
    """One run's keys. Raises NotFoundError wherever the run turns out not to exist."""

    def __init__(self, client: redis.Redis, run: str) -> None:
        self.id = run
        if not re.fullmatch(RUN_ID, run):
            raise self.missing()
        # redis-py types each reply as "awaitable or not", which no caller could narrow.
        self.client: Any = client
        self.keys = keys.RunKeys(run)

    def missing(self) -> NotFoundError:
        """The error for a run that does not exist."""
        return NotFoundError(f"there is no run {self.id[:80]!r}")

    def lost(self, what: str) -> FirmtwinError:
        """The error for an entry that should be in the log, unless the whole run was deleted."""
        if not self.client.exists(self.keys.state):
            return self.missing()
        return FirmtwinError(f"{what} is missing from the store")

    @cached_property
    def spec(self) -> RunSpec:
        """The run's constants."""
        if (stored := self.client.get(self.keys.spec)) is None:
            raise self.missing()
        return _parse_spec(stored)

    def forget_spec(self) -> None:
        """Read it again when next asked: a change of the state's version may have come with it."""
        vars(self).pop("spec", None)

    def state(self) -> RunState:
        """The run's state as it is now."""
        if not (stored := self.client.hgetall(self.keys.state)):
            raise self.missing()
        return RunState.model_validate(stored)

    def firm_index(self, name: str) -> int:
        """Where a firm stands in the run's list."""
        if name not in self.spec.firms:
            raise NotFoundError(f"run {self.id} has no firm {name[:80]!r}")
        return self.spec.firms.index(name)

    def profiles(self, firms: Iterable[int] | None = None) -> list[FirmProfile]:
        """The profiles of some firms, or of all."""
        wanted = list(range(len(self.spec.firms)) if firms is None else firms)
        stored = self.client.hmget(self.keys.profiles, wanted) if wanted else []
        if None in stored:
            raise self.missing()
        return [FirmProfile.model_validate_json(profile) for profile in stored]

    def last_decisions(self) -> dict[int, LastDecision]:
        """The last decision of each firm that has made one."""
        stored = self.client.hgetall(self.keys.decided)
        return {int(firm): LastDecision.parse(last) for firm, last in stored.items()}

    def decided(self, state: RunState | None = None) -> dict[int, int]:
        """For each firm that has decided at all, the last round whose decision holds."""
        state = state or self.state()
        return {firm: last.valid_round(state) for firm, last in self.last_decisions().items()}

    def latest_decisions(self, firms: Iterable[int]) -> dict[int, Decision]:
        """The last decision in the log of each of the firms that has one."""
        stored = self.client.hmget(self.keys.decided, firms) if (firms := list(firms)) else []
        last = {f: LastDecision.parse(each) for f, each in zip(firms, stored, strict=True) if each}
        return self._parsed(Decision, [("decisions", f, each.round) for f, each in last.items()])

    def settlement(self) -> Settlement:
        """That of the last settled round, which the orchestrator may have yet to record."""
        if (stored := self.client.get(self.keys.settlement)) is None:
            raise self.lost("the last settlement")
        return Settlement.model_validate_json(stored)

    def count_set_aside(self) -> int:
        """How many entries of the run's source were not taken."""
        return int(self.client.hlen(self.keys.set_aside))

    def clear_set_aside(self) -> None:
        """Forget them."""
        self.client.unlink(self.keys.set_aside)

    def entries(
        self, log: LogName, firm: int | None = None, *, start: int = 0, stop: int
    ) -> Iterator[tuple[int, str]]:
        """The rounds from `start` up to `stop` of a log, each with its JSON as last corrected."""
        count = _FIRST_PAGE
        while start < stop:
            page = self.client.xrange(self.keys.log(log, firm), start, stop - 1, count=count)
            found = {(log, firm, int(entry.id.partition("-")[0])): entry.fields for entry in page}
            for (_, _, round), text in self._texts(found):
                start = round + 1
                yield round, text
            if len(page) < count:
                return
            count = min(_PAGE_BYTES // len(text) + 1, _LARGEST_PAGE)

    def entries_at(self, log: LogName, firm: int | None, rounds: Sequence[int]) -> list[str | None]:
        """The JSON of each of the rounds, or None where the log has a gap."""
        places = [(log, firm, round) for round in rounds]
        return list(map(dict(self._texts(self._fetch(places))).get, places))

    def read(
        self, kind: type[M], log: LogName, firm: int | None = None, *, start: int = 0, stop: int
    ) -> Iterator[M]:
        """The same entries, parsed."""
        entries = self.entries(log, firm, start=start, stop=stop)
        return (kind.model_validate_json(body) for _, body in entries)

    def read_one(
        self, kind: type[M], log: LogName, firm: int | None = None, *, round: int
    ) -> M | None:
        """One round's entry, if there is one."""
        return next(self.read(kind, log, firm, start=max(round, 0), stop=round + 1), None)

    def read_across(
        self, kind: type[M], log: FirmLogName, firms: Iterable[int], *, round: int
    ) -> dict[int, M]:
        """One round's entry of each of the firms that has one."""
        return self._parsed(kind, [(log, firm, round) for firm in firms])

    def _parsed(self, kind: type[M], places: Sequence[_Place]) -> dict[int, M]:
        texts = self._texts(self._fetch(places))
        return {firm or 0: kind.model_validate_json(text) for (_, firm, _), text in texts}

    def _fetch(self, places: Sequence[_Place]) -> dict[_Place, _Fields]:
        if not places:
            return {}
        with self.client.pipeline(transaction=False) as pipeline:
            for log, firm, round in places:
                pipeline.xrange(self.keys.log(log, firm), entry_id(round), entry_id(round))
            pages = pipeline.execute()
        return {place: page[0].fields for place, page in zip(places, pages, strict=True) if page}

    def _texts(self, found: Mapping[_Place, _Fields]) -> Iterator[tuple[_Place, str]]:
        """Each entry's JSON: its revision if it has one, or else itself, inflated."""
        if not found:
            return
        revisions = self.client.hmget(self.keys.revised, list(map(_field, found)))
        base_of = {at: (*at[:2], int(base)) for at in found if (base := found[at].get(BASE))}
        wanted = set(base_of.values())
        held = {**found, **self._fetch([place for place in wanted if place not in found])}
        if not wanted <= held.keys():
            raise self.lost("an entry of the log")
        bases = {place: unpack(held[place]) for place in wanted}
        for (place, fields), revision in zip(found.items(), revisions, strict=True):
            base = bases[base_of[place]] if place in base_of else ""
            yield place, inflate(revision) if revision else unpack(fields, base)

    def revise(
        self, transaction: Transaction, log: LogName, firm: int | None, round: int, entry: BaseModel
    ) -> None:
        """Have every later read give this in place of the round's entry."""
        field = _field((log, firm, round))
        transaction.do("HSET", self.keys.revised, field, deflate(entry.model_dump_json()))

    def change(self, transaction: Transaction, state: RunState, **fields: Any) -> Transaction:
        """Change the state out of turn, and tell every service that works on the run."""
        transaction.expect(self.keys.state, "version", state.version)
        transaction.set_fields(self.keys.state, version=state.version + 1, **fields)
        return self.announce(transaction, [*state.hosts, *fields.get("hosts", [])])

    def announce(self, transaction: Transaction, agents: Iterable[str]) -> Transaction:
        """Have the orchestrator, the market and these agents read the state again."""
        for service in (ORCHESTRATOR, MARKET, *sorted(set(agents))):
            transaction.send(service, Changed(run=self.id))
        return transaction


def _field(place: _Place) -> str:
    return ":".join(str(part) for part in place if part is not None)


def all_runs(client: Any) -> Iterator[tuple[RunLog, RunState]]:
    """Every run with its state, oldest first."""
    for run in client.zrange(keys.RUNS, 0, -1):
        log = RunLog(client, run)
        try:
            state = log.state()
        except NotFoundError:
            continue  # It was deleted just now.
        yield log, state
