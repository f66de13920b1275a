"""Repairs of the embedded store's append-only file."""

import logging
import os
import shlex
import shutil
import time
from contextlib import suppress
from pathlib import Path

_FILES = "appendonlydir/*.incr.aof"
_BLOCK_BYTES = 2**16

logger = logging.getLogger(__name__)


def repair_after_power_cut(folder: Path) -> None:
    """Cut off a tail of zeros, which a file gets when its new size reached the disk and no data.

    Every command ends in a line break, so zeros at the end are never data. The server itself then
    drops a command or a transaction that the cut has left incomplete.
    """
    for file in folder.glob(_FILES):
        size, end = file.stat().st_size, _end_of_data(file)
        if end < size:
            copy = folder / f"{file.name}.damaged-{time.strftime('%Y%m%d-%H%M%S')}"
            shutil.copyfile(file, copy)
            os.truncate(file, end)
            logger.warning(
                f"The store's append-only file ended in {size - end:,} zero bytes, as after a "
                f"power cut. It is repaired, and a copy of it as it was found is in {copy}."
            )


def _end_of_data(file: Path) -> int:
    with file.open("rb") as opened:
        for start in reversed(range(0, file.stat().st_size, _BLOCK_BYTES)):
            opened.seek(start)
            if data := opened.read(_BLOCK_BYTES).rstrip(b"\0"):
                return start + len(data)
    return 0


def repair_by_hand(folder: Path, server: Path) -> str:
    """What to do about damage before the end. Its repair drops data, so the user must choose it."""
    checker = folder / "valkey-check-aof"  # The server acts on the name that it is called by.
    with suppress(OSError):
        checker.unlink(missing_ok=True)
        checker.symlink_to(server)
    # Not the manifest: Valkey 9.0's checker misreads the base file that it lists.
    newest = max(folder.glob(_FILES), key=os.path.getmtime, default=folder)
    command = [str(checker), "--fix", str(newest)]
    return (
        "its append-only file is damaged. Restore a backup; or copy the folder, and drop all "
        f"that follows the damage with: {shlex.join(command)}"
    )
