"""One process acts for a service name at a time.

The holder is named in a hash that every write of a service checks, so a process that has been
replaced cannot write, whatever it believes. Heartbeats decide only when a standby may take over.
"""

import contextlib
import logging
import secrets
import threading
from typing import Any

import redis

from firmtwin.store import keys
from firmtwin.store.directory import STARTING, Heartbeat, ServiceInfo, heartbeat_of
from firmtwin.store.transaction import FencedError, StaleError, Transaction

_BEATS_PER_LEASE = 5
_RETRY_SECONDS = 0.2

logger = logging.getLogger(__name__)


class Lease:
    """This process's claim to a service name, and its entry in the directory."""

    def __init__(self, client: redis.Redis, service: ServiceInfo, seconds: float) -> None:
        self.service = service
        self.instance = secrets.token_hex(8)
        self._client: Any = client
        self.seconds = seconds
        self._heartbeat = Heartbeat(problem=STARTING, subscribed=False)
        self._beating = threading.Lock()
        self._has_started = False

    def acquire(self) -> bool:
        """Take the lease if it is free or its holder is dead."""
        holder = self._client.hget(keys.LEASES, self.service.name)
        if holder == self.instance:
            return True
        if holder and heartbeat_of(self._client, holder):
            return False
        self._beat()
        transaction = self._small_write().expect(keys.LEASES, self.service.name, holder)
        transaction.do("HSET", keys.LEASES, self.service.name, self.instance)
        if not self._has_started:
            self.service.restarts = int(self._client.hget(keys.STARTS, self.service.name) or 0)
            transaction.do("HINCRBY", keys.STARTS, self.service.name, 1)
        transaction.do_for_all("HDEL", keys.SERVICES, items=self._dead_namesakes())
        try:
            transaction.commit()
        except FencedError:
            return False
        if holder:
            logger.info("took over from a process that has stopped or is cut off")
        self._has_started = True
        return True

    def fence(self, transaction: Transaction) -> Transaction:
        """Let the transaction through only while this process holds the lease."""
        return transaction.expect(keys.LEASES, self.service.name, self.instance)

    def write_to(self, run: str, lineage: str, version: int) -> Transaction:
        """A write that holds only under this lease and this version of the run."""
        state = keys.RunKeys(run).state
        transaction = self.fence(Transaction(self._client)).expect(state, "lineage", lineage)
        return transaction.expect(state, "version", version)

    def fail_run(self, run: str, lineage: str | None, cause: str) -> bool:
        """Mark a run as failed, unless it has finished or another has taken its id."""
        state = keys.RunKeys(run).state
        lineage = lineage or self._client.hget(state, "lineage") or "gone"
        transaction = self.fence(self._small_write())
        transaction.expect(state, "lineage", lineage).expect(state, "finished", "false")
        transaction.set_fields(state, error=f"{self.service.name}: {cause}"[:1000])
        transaction.do("HINCRBY", state, "version", 1).do("SREM", keys.LIVE_RUNS, run)
        try:
            transaction.commit()
        except StaleError:
            return False
        return True

    def check(self) -> None:
        """Raise if the lease has passed to another process."""
        if self._client.hget(keys.LEASES, self.service.name) != self.instance:
            raise FencedError(self.service.name)

    def report(self, problem: str | None) -> None:
        """Tell the directory now, if the store can be reached, or else with the next beat."""
        self._heartbeat.problem = problem
        with contextlib.suppress(redis.RedisError):
            self._beat()

    def keep_alive(self, stopping: threading.Event) -> None:
        """Beat until told to stop. A thread of its own does this, so slow is not taken for dead."""
        while not stopping.is_set():
            try:
                with self._client.pubsub() as subscription:
                    self._beat_while_subscribed(subscription, stopping)
            except redis.RedisError:
                stopping.wait(_RETRY_SECONDS)

    def _beat_while_subscribed(self, subscription: Any, stopping: threading.Event) -> None:
        # The kernel closes a killed process's subscription, so its successor need not wait.
        try:
            subscription.subscribe(keys.alive(self.instance))
            self._heartbeat.subscribed = bool(subscription.get_message(timeout=self.seconds))
        except redis.exceptions.NoPermissionError:
            self._heartbeat.subscribed = False
        while not stopping.is_set():
            self._beat()
            if not heartbeat_of(self._client, self.instance):
                return  # The store has dropped the subscription.
            subscription.get_message(timeout=self.seconds / _BEATS_PER_LEASE)

    def _beat(self) -> None:
        with self._beating:
            heartbeat, milliseconds = self._heartbeat.model_dump_json(), int(self.seconds * 1000)
            transaction = self._small_write()
            transaction.do("SET", keys.alive(self.instance), heartbeat, "PX", milliseconds)
            transaction.do("HSET", keys.SERVICES, self.instance, self.service.model_dump_json())
            transaction.commit()

    def _dead_namesakes(self) -> list[str]:
        return [
            instance
            for instance, stored in self._client.hgetall(keys.SERVICES).items()
            if ServiceInfo.model_validate_json(stored).name == self.service.name
            and instance != self.instance
            and not heartbeat_of(self._client, instance)
        ]

    def _small_write(self) -> Transaction:
        return Transaction(self._client, despite_full_memory=True)
