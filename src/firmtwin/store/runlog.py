"""Reading a run from the store."""

import re
from collections.abc import Iterable, Iterator
from functools import cached_property, lru_cache
from typing import Any, TypeVar

import redis
from pydantic import BaseModel

from firmtwin.core.errors import FirmtwinError, NotFoundError
from firmtwin.firm.profile import FirmProfile
from firmtwin.market.scenarios.schema import STORED
from firmtwin.store import keys
from firmtwin.store.keys import FirmLogName, LogName
from firmtwin.store.messages import MARKET, ORCHESTRATOR, Changed
from firmtwin.store.spec import RUN_ID, RunSpec, RunState
from firmtwin.store.transaction import BODY, Transaction, entry_id

M = TypeVar("M", bound=BaseModel)

_FIRST_PAGE, _LARGEST_PAGE, _PAGE_BYTES = 16, 1000, 2**20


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

    def decided(self) -> dict[int, int]:
        """For each firm that has decided at all, the last round on which it did."""
        stored = self.client.hgetall(self.keys.decided)
        return {int(firm): int(round) for firm, round in stored.items()}

    def entries(
        self, log: LogName, firm: int | None = None, *, start: int = 0, stop: int
    ) -> Iterator[tuple[int, str]]:
        """The rounds from `start` up to `stop` of a log, each with its JSON."""
        count = _FIRST_PAGE
        while start < stop:
            page = self.client.xrange(self.keys.log(log, firm), start, stop - 1, count=count)
            for entry in page:
                start = int(entry.id.partition("-")[0]) + 1
                yield start - 1, entry.fields[BODY]
            if len(page) < count:
                return
            count = min(_PAGE_BYTES // len(page[-1].fields[BODY]) + 1, _LARGEST_PAGE)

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
        firms = list(firms)
        with self.client.pipeline(transaction=False) as pipeline:
            for firm in firms:
                pipeline.xrange(self.keys.log(log, firm), entry_id(round), entry_id(round))
            pages = pipeline.execute()
        return {
            firm: kind.model_validate_json(page[0].fields[BODY])
            for firm, page in zip(firms, pages, strict=True)
            if page
        }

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


def all_runs(client: Any) -> Iterator[tuple[RunLog, RunState]]:
    """Every run with its state, oldest first."""
    for run in client.zrange(keys.RUNS, 0, -1):
        log = RunLog(client, run)
        try:
            state = log.state()
        except NotFoundError:
            continue  # It was deleted just now.
        yield log, state
