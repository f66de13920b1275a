"""Pickled firms on this agent's own disk. They only save time: a doubtful one is dropped."""

import hashlib
import inspect
import logging
import pickle
import re
import shutil
import sys
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path

from firmtwin.core.code_digest import code_digest, digest_files
from firmtwin.firm.driver import Firm
from firmtwin.firm.profile import FirmProfile
from firmtwin.firm.registry import model_class
from firmtwin.store.spec import RUN_ID, RunState

EVERY = 100
"""Rounds between snapshots, and so the most that a restart has to replay."""

_SEAL_BYTES = hashlib.sha256().digest_size

logger = logging.getLogger(__name__)


@cache
def _code_fingerprint(model: str) -> bytes:
    """Changes with any code that a pickled model depends on."""
    source = Path(inspect.getfile(model_class(model)))  # A plug-in is one module, or a package.
    is_package = source.with_name("__init__.py").exists()
    own = digest_files(source.parent.rglob("*.py") if is_package else [source])
    return f"{sys.version} {code_digest()} {own}".encode()


def _corrections_before(round: int, state: RunState) -> int:
    return sum(corrected < round for corrected in state.corrected)


def _seal(state: RunState, profile: FirmProfile, pickled: bytes) -> bytes:
    owner = f"{state.lineage} {profile.model_dump_json()}".encode()
    return hashlib.sha256(_code_fingerprint(profile.model) + owner + pickled).digest()


class Snapshots:
    """The latest snapshot of each firm that this agent hosts."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder

    def save(self, run: str, state: RunState, index: int, firm: Firm) -> None:
        """Replace the firm's snapshot. A full disk costs time later, and nothing else."""
        path = self._path(run, index)
        partial = path.with_suffix(".partial")
        try:
            pickled = pickle.dumps(
                (firm, _corrections_before(firm.round, state)), pickle.HIGHEST_PROTOCOL
            )
            self._folder.mkdir(mode=0o700, parents=True, exist_ok=True)
            path.parent.mkdir(mode=0o700, exist_ok=True)
            partial.write_bytes(_seal(state, firm.profile, pickled) + pickled)
            partial.replace(path)
        except Exception as error:
            logger.warning("could not save a snapshot: %s", error)
            with suppress(OSError):
                partial.unlink()

    def restore(
        self, run: str, state: RunState, index: int, profile: FirmProfile, round: int
    ) -> Firm:
        """The firm as near to the start of `round` as a snapshot has it, or else brand new."""
        try:
            _code_fingerprint(profile.model)  # Now, before an upgrade can replace the files.
            stored = self._path(run, index).read_bytes()
        except (OSError, TypeError):
            return Firm(profile)
        seal, pickled = stored[:_SEAL_BYTES], stored[_SEAL_BYTES:]
        if seal != _seal(state, profile, pickled):
            logger.warning("dropped a stale or damaged snapshot; replaying the log")
            return Firm(profile)
        try:
            firm: Firm
            firm, corrections = pickle.loads(pickled)
        except Exception as error:
            logger.warning("dropped a snapshot that does not load: %s", error)
            return Firm(profile)
        has_right_data = corrections == _corrections_before(firm.round, state)
        return firm if firm.round <= round and has_right_data else Firm(profile)

    def drop(self, run: str) -> None:
        """Remove a run's snapshots."""
        if re.fullmatch(RUN_ID, run):  # The id comes from the store: it must not be a path.
            shutil.rmtree(self._folder / run, ignore_errors=True)

    def keep_only(self, is_wanted: Callable[[str], bool]) -> None:
        """Remove the snapshots of runs that were deleted while this agent was away."""
        for folder in self._folder.glob("*"):
            if not is_wanted(folder.name):
                self.drop(folder.name)

    def _path(self, run: str, index: int) -> Path:
        return self._folder / run / f"{index}.snapshot"
