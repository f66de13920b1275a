"""Refuses data that this release cannot read."""

from typing import Any

from firmtwin.core.errors import InputError
from firmtwin.store import keys
from firmtwin.store.spec import FORMAT


def check_format(found: int, what: str) -> None:
    """Raise unless this release reads the format."""
    if found > FORMAT:
        raise InputError(
            f"{what} has format {found}, and this firmtwin reads up to {FORMAT}: upgrade firmtwin"
        )


def check_store_format(client: Any) -> None:
    """Raise if a later release has written to the store."""
    check_format(int(client.hget(keys.STORE, "format") or FORMAT), "the store")
