"""The store's format: migrates that of an earlier release, and refuses that of a later one.

Format 1 kept each log entry as plain JSON. Format 2 deflates new entries (see `packing`), and adds
corrections and rows for coming periods. It reads the plain entries where they are, so migrating
moves no data and is one atomic step.
"""

import contextlib
from typing import Any

from firmtwin.core.errors import InputError
from firmtwin.store import keys
from firmtwin.store.spec import FORMAT
from firmtwin.store.transaction import StaleError, Transaction


def check_format(found: int, what: str) -> None:
    """Raise unless this release reads the format."""
    if found > FORMAT:
        raise InputError(
            f"{what} has format {found}, and this firmtwin reads up to {FORMAT}: upgrade firmtwin"
        )


def check_store_format(client: Any) -> int:
    """The store's format. Raises if a later release has written to the store."""
    found = int(client.hget(keys.STORE, "format") or FORMAT)
    check_format(found, "the store")
    return found


def upgrade_store(client: Any) -> None:
    """Bring the store to this release's format. Call it before the first write."""
    if (found := check_store_format(client)) < FORMAT:
        transaction = Transaction(client, despite_full_memory=True)
        transaction.expect(keys.STORE, "format", found).set_fields(keys.STORE, format=FORMAT)
        # A service of the earlier release that still runs loses its lease, and then sees why.
        transaction.do("UNLINK", keys.LEASES)
        with contextlib.suppress(StaleError):  # Another service was quicker.
            transaction.commit()
