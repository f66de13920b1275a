"""A hash of the code that a saved result depends on, so that a stale one is never reused."""

import hashlib
from collections.abc import Iterable
from functools import cache
from importlib.metadata import version
from pathlib import Path

_PACKAGE = Path(__file__).parents[1]
_NUMERICAL_LIBRARIES = ("numpy", "river", "scipy")


def digest_files(paths: Iterable[Path]) -> str:
    """The hash of some source files. Line ends do not count, since they differ by checkout."""
    digest = hashlib.sha256()
    for path in sorted(paths):
        digest.update(path.read_bytes().replace(b"\r\n", b"\n"))
    return digest.hexdigest()


@cache
def code_digest() -> str:
    """Of all of firmtwin's source and the versions of its numerical libraries.

    It covers the whole package, because a list of folders would go stale when a file moves.
    """
    versions = " ".join(map(version, _NUMERICAL_LIBRARIES))
    return hashlib.sha256(f"{versions} {digest_files(_PACKAGE.rglob('*.py'))}".encode()).hexdigest()
