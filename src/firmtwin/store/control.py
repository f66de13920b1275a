"""Changes to a run that is under way. Any orchestrator may make them, a standby too."""

import contextlib
import time
from collections import Counter
from collections.abc import Mapping, Sequence
from functools import partial
from itertools import cycle, islice

import redis

from firmtwin.core.errors import ConflictError, NotFoundError
from firmtwin.store import keys
from firmtwin.store.capacity import check_room
from firmtwin.store.directory import forget_service, list_services, ready_agents
from firmtwin.store.runlog import RunLog, all_runs
from firmtwin.store.transaction import Transaction, retrying


def pause(log: RunLog) -> None:
    """Tick no more rounds. One that is under way is still recorded."""

    def attempt() -> None:
        if not (state := log.state()).finished:
            log.change(_small_write(log), state, paused=True, allowed=0).commit()

    retrying(attempt)


def resume(log: RunLog) -> None:
    """Go on. A failed run tries its round again."""

    def attempt() -> None:
        if (state := log.state()).finished:
            return
        if state.error:
            check_room(log.client, log.spec)
        transaction = _small_write(log).expect(log.keys.state, "finished", "false")
        transaction.do("SADD", keys.LIVE_RUNS, log.id)
        log.change(transaction, state, paused=False, error="", moved_at=time.time()).commit()

    retrying(attempt)


def step(log: RunLog) -> int:
    """Allow one more round, and pause after it. Returns the number of rounds then done."""

    def attempt() -> int:
        state = log.state()
        if state.finished:
            raise ConflictError(f"run {log.id} has finished; a fork can make it longer")
        if state.error:
            raise ConflictError(f"run {log.id} has failed ({state.error}); resume tries it again")
        allowed = max(state.ticked, state.allowed if state.paused else 0) + 1
        if log.spec.live and allowed > state.sealed:
            raise ConflictError(f"run {log.id} has no complete period to step through")
        transaction = _small_write(log)
        log.change(transaction, state, paused=True, allowed=allowed, moved_at=time.time()).commit()
        return allowed

    return retrying(attempt)


def rename(log: RunLog, name: str) -> None:
    """Give the run another label. Its id stays."""

    def attempt() -> None:
        state = log.state()
        log.forget_spec()
        renamed = log.spec.model_copy(update={"name": name})
        transaction = Transaction(log.client).do("SET", log.keys.spec, renamed.model_dump_json())
        log.change(transaction, state).commit()

    retrying(attempt)
    log.forget_spec()


def delete(log: RunLog) -> None:
    """Remove a run and all that it stored. Its forks have copies of their own."""
    state, spec = log.state(), log.spec
    transaction = _small_write(log).do_for_all("UNLINK", items=log.keys.all(len(spec.firms)))
    transaction.do("ZREM", keys.RUNS, log.id).do("SREM", keys.LIVE_RUNS, log.id)
    if spec.live and spec.live.source:
        transaction.do("SREM", keys.source_runs(spec.live.source), log.id)
    log.announce(transaction, state.hosts).commit()


def spread(firms: int, agents: Sequence[str], load: Mapping[str, int]) -> list[str]:
    """An agent of its own for each firm while there are enough, the least loaded first."""
    by_load = sorted(set(agents), key=lambda agent: (load.get(agent, 0), len(agent), agent))
    return list(islice(cycle(by_load), firms))


def move_firms(client: redis.Redis, agent: str, to: str | None) -> dict[str, dict[str, str]]:
    """Move every firm of an agent service; the new hosts rebuild them from the log."""
    others = [name for name in ready_agents(client) if name != agent and to in (None, name)]
    hosting = [log for log, state in all_runs(client) if agent in state.hosts]
    listed = [s for s in list_services(client) if s.name == agent and s.role == "agent"]
    if not (hosting or listed):
        raise NotFoundError(f"there is no agent service {agent[:80]!r}")
    if not others:
        raise ConflictError(f"{to} is not another ready agent" if to else "no other agent is ready")
    moved = {}
    for log in hosting:
        with contextlib.suppress(NotFoundError):
            moved[log.id] = retrying(partial(_move, log, agent, others))
    forget_service(client, agent)
    return moved


def _move(log: RunLog, agent: str, others: list[str]) -> dict[str, str]:
    state = log.state()
    leaving = [firm for firm, host in enumerate(state.hosts) if host == agent]
    new_hosts = dict(zip(leaving, spread(len(leaving), others, Counter(state.hosts)), strict=True))
    hosts = [new_hosts.get(firm, host) for firm, host in enumerate(state.hosts)]
    log.change(_small_write(log), state, hosts=hosts, moved_at=time.time()).commit()
    return {log.spec.firms[firm]: host for firm, host in new_hosts.items()}


def _small_write(log: RunLog) -> Transaction:
    """Pausing and deleting must work when the store is full: they are the way out."""
    return Transaction(log.client, despite_full_memory=True)
