"""How a log entry is stored: its JSON, deflated (RFC 1950) against an earlier entry of its log.

A firm's rounds share their field names, most of their text and many constants, so an entry that
has an earlier one as its preset dictionary costs little more than the digits that changed. An
entry that serves as a dictionary is a *base*, and is deflated on its own. Nothing is rounded.

    >>> packer = Packer()
    >>> texts = [f'{{"summary": "Make {units}: demand is steady."}}' for units in (7, 8, 9)]
    >>> _, base, third = (packer.fields("log", round, text) for round, text in enumerate(texts))
    >>> third[BASE], unpack(third, base=unpack(base)) == texts[2]
    ('1', True)
"""

import zlib
from collections.abc import Mapping
from typing import NamedTuple

from firmtwin.store.transaction import BODY, Transaction, entry_id

BASE, DEFLATED = "base", "deflated"
"""An entry's fields. Entries of format 1 have the one field BODY, with plain JSON."""

_WINDOW_BYTES = 2**15  # Deflate looks back no further, so a longer entry gains little from a base.
_MEMORY_LEVEL = 5  # Entries are short: zlib's default only takes longer to set up.
_ROUNDS_PER_BASE = 64
"""Rounds that one base serves at most. Early ones serve fewer, as a model's output still grows."""


def deflate(text: str, base: str = "") -> str:
    """The bytes come as text with surrogate escapes, which the store's client sends as they are."""
    # Z_FILTERED passes over short matches, which among digits cost more than they save.
    stream = zlib.compressobj(memLevel=_MEMORY_LEVEL, strategy=zlib.Z_FILTERED, zdict=base.encode())
    return (stream.compress(text.encode()) + stream.flush()).decode(errors="surrogateescape")


def inflate(stored: str, base: str = "") -> str:
    """The inverse of `deflate`. The format's checksums refuse a wrong base or a damaged entry."""
    stream = zlib.decompressobj(zdict=base.encode())
    return stream.decompress(stored.encode(errors="surrogateescape")).decode()


def unpack(fields: Mapping[str, str], base: str = "") -> str:
    """An entry's JSON, given that of its base if it names one."""
    return fields[BODY] if BODY in fields else inflate(fields[DEFLATED], base)


class _Base(NamedTuple):
    round: int
    text: str
    next_round: int


class Packer:
    """Appends to logs, and remembers the base of each. Drop it if a write may have failed."""

    def __init__(self) -> None:
        self._bases: dict[str, _Base] = {}

    def append(self, transaction: Transaction, log: str, round: int, text: str) -> None:
        """Add a round's entry to a log."""
        fields = self.fields(log, round, text)
        transaction.do("XADD", log, entry_id(round), BASE, fields[BASE], DEFLATED, fields[DEFLATED])

    def fields(self, log: str, round: int, text: str) -> dict[str, str]:
        """The entry as it is stored."""
        base = self._bases.pop(log, None)
        # After a round out of turn, such as a store restored from a backup, the base may be gone.
        if base and round == base.next_round < min(4 * base.round, base.round + _ROUNDS_PER_BASE):
            self._bases[log] = _Base(base.round, base.text, round + 1)
            return {BASE: str(base.round), DEFLATED: deflate(text, base.text)}
        if len(text) <= _WINDOW_BYTES:
            self._bases[log] = _Base(round, text, round + 1)
        return {BASE: "", DEFLATED: deflate(text)}
