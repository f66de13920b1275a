"""The finished runs of an unfinished sweep, one JSON line each."""

import contextlib
import fcntl
from pathlib import Path
from typing import Self

from pydantic import ValidationError

from firmtwin.core.errors import ConflictError, InputError
from firmtwin.sweep.task import Finished


class Journal:
    """Held by one sweep at a time. The system frees the lock when its process dies."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.finished: dict[str, Finished] = {}
        try:
            self._file = path.open("a+b")
        except OSError as error:
            raise InputError(f"cannot write {path}: {error.strerror}") from None
        try:
            fcntl.flock(self._file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            self._file.close()
            raise ConflictError(f"another sweep is writing {path}") from None
        self._file.seek(0)
        for line in self._file:
            with contextlib.suppress(ValidationError):  # A line that was cut short is run again.
                run = Finished.model_validate_json(line)
                self.finished[run.key] = run

    def add(self, run: Finished) -> None:
        try:
            # The line end goes first, so that a cut line cannot swallow this one.
            self._file.write(b"\n" + run.model_dump_json().encode())
            self._file.flush()
        except OSError as error:
            raise InputError(f"cannot write {self.path}: {error.strerror}") from None
        self.finished[run.key] = run

    def discard(self) -> None:
        self.path.unlink(missing_ok=True)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        if not self.finished and self.path.exists() and self.path.stat().st_size == 0:
            self.discard()
        with contextlib.suppress(OSError):  # `add` has already reported a write that failed.
            self._file.close()
