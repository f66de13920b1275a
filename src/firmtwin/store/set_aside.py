"""Entries of a poll or a stream that are no valid rows. They are kept for the user to see."""

import hashlib
import json
import time
from collections.abc import Sequence
from typing import Any

from pydantic import BaseModel, Field

from firmtwin.core.errors import FirmtwinError
from firmtwin.core.limits import MAX_SET_ASIDE
from firmtwin.store.runlog import RunLog
from firmtwin.store.transaction import Transaction

_LONGEST_TEXT = 2000
_LOSS = "loss"
"""The field of the one entry that stands for all that a stream has dropped unread."""


class SetAside(BaseModel):
    """An entry that was not taken, and why."""

    id: str | None = Field(description="The stream's id of the entry.")
    entry: str = Field(description="The entry as JSON, cut if long.")
    reason: str
    at: float = Field(description="When it was first seen, in seconds since 1970.")


def describe(id: str | None, fields: Any, error: Exception) -> SetAside:
    """A refused entry, in text that is valid whatever bytes it held."""
    reason = str(error).encode(errors="replace").decode()
    entry = json.dumps(fields)[:_LONGEST_TEXT]
    return SetAside(id=id, entry=entry, reason=reason[:_LONGEST_TEXT], at=time.time())


def add(log: RunLog, transaction: Transaction, refused: Sequence[SetAside]) -> None:
    """Keep each entry once, however often a poll returns it."""
    if not refused:
        return
    by_digest = {hashlib.sha256(f"{e.id} {e.entry}".encode()).hexdigest(): e for e in refused}
    known = set(log.client.hkeys(log.keys.set_aside))
    new = by_digest.keys() - known
    if new and len(known) >= MAX_SET_ASIDE:
        raise FirmtwinError(
            f"{len(known):,} entries are set aside, so reading has stopped: mend the source, "
            f"then DELETE /runs/{log.id}/set-aside"
        )
    for digest in new:
        transaction.do("HSET", log.keys.set_aside, digest, by_digest[digest].model_dump_json())


def add_loss(log: RunLog, transaction: Transaction, count: int, after: str) -> None:
    """Note that a stream has dropped entries after an id. Losses add up until it is cleared."""
    if earlier := log.client.hget(log.keys.set_aside, _LOSS):
        known = json.loads(SetAside.model_validate_json(earlier).entry)
        count, after = count + known["lost"], known["after"]
    reason = FirmtwinError(
        f"entries were trimmed or deleted from the stream before they were read, and are lost: "
        f"{count:,} after {f'the id {after}' if after else 'its start'}. Reading goes on; "
        f"DELETE /runs/{log.id}/set-aside clears this notice"
    )
    entry = describe(None, {"lost": count, "after": after}, reason)
    transaction.do("HSET", log.keys.set_aside, _LOSS, entry.model_dump_json())


def loss(log: RunLog) -> str:
    """The notice of lost entries, if there is one."""
    stored = log.client.hget(log.keys.set_aside, _LOSS)
    return SetAside.model_validate_json(stored).reason if stored else ""


def read(log: RunLog) -> list[SetAside]:
    """A run's entries, oldest first."""
    entries = map(SetAside.model_validate_json, log.client.hvals(log.keys.set_aside))
    return sorted(entries, key=lambda entry: entry.at)
