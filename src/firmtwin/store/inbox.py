"""A service's stream, read through a consumer group."""

import logging
from collections import defaultdict
from typing import Any

import redis
from pydantic import ValidationError

from firmtwin.store import keys
from firmtwin.store.messages import MESSAGE, Message
from firmtwin.store.transaction import BODY, Transaction

GROUP = "service"
_CONSUMER = "lease-holder"  # One name for all, so that a successor inherits the pending entries.
_READ = ("XREADGROUP", "GROUP", GROUP, _CONSUMER, "COUNT", 2000)

logger = logging.getLogger(__name__)


class Inbox:
    """Messages stay pending until a transaction acknowledges them."""

    def __init__(self, client: redis.Redis, service: str) -> None:
        self._client: Any = client
        self._key = keys.inbox(service)
        self._pending: defaultdict[str | None, list[str]] = defaultdict(list)
        self._position = "0"

    def open(self) -> None:
        """Make the group if it is missing, and start again from the pending entries."""
        self._pending.clear()
        self.rewind()
        groups = self._client.xinfo_groups(self._key) if self._client.exists(self._key) else []
        if GROUP not in (group["name"] for group in groups):
            transaction = Transaction(self._client, despite_full_memory=True)
            transaction.do("XGROUP", "CREATE", self._key, GROUP, 0, "MKSTREAM").commit()

    def rewind(self) -> None:
        """Read the pending entries next: a replaced process or a lost reply may have left some."""
        self._position = "0"

    def read(self, wait: float) -> list[Message]:
        """The next messages, after at most about `wait` seconds."""
        block = ("BLOCK", int(wait * 1000)) if wait >= 0.001 else ()
        entries = self._client.execute_command(*_READ, *block, "STREAMS", self._key, self._position)
        if self._position != ">":
            self._position = entries[-1].id if entries else ">"
        messages = []
        for entry in entries:
            try:
                message = MESSAGE.validate_json(entry.fields[BODY])
            except (KeyError, ValidationError):
                logger.warning("dropped the empty or unreadable inbox entry %s", entry.id)
                self._pending[None].append(entry.id)
            else:
                self._pending[message.run].append(entry.id)
                messages.append(message)
        return messages

    def backlog(self) -> int:
        """How many messages are not yet acknowledged."""
        return int(self._client.xlen(self._key))

    def commit(self, transaction: Transaction, run: str | None = None) -> None:
        """Commit, and in the same step acknowledge the messages of one run, or of all."""
        runs = [run] if run else list(self._pending)
        ids = [id for each in runs for id in self._pending.get(each, [])]
        transaction.do_for_all("XACK", self._key, GROUP, items=ids)
        transaction.do_for_all("XDEL", self._key, items=ids)
        if transaction:
            transaction.commit()
        for each in runs:
            self._pending.pop(each, None)
