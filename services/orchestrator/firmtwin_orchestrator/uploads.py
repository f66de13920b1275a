"""Reads an uploaded file. One that may need much memory is read in a process of its own.

If memory then runs out, that process ends and the orchestrator goes on with its rounds.
"""

import subprocess
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from typing import IO

from pydantic import BaseModel

from firmtwin.core.errors import InputError, TooLargeError, UnavailableError
from firmtwin.core.limits import MAX_UPLOAD_SECONDS
from firmtwin.feeds.files import ReadOptions, read_bytes

SMALL_BYTES = 2**17
_PACKED = (b"PK", b"\x1f\x8b", b"\xd0\xcf")  # zip, gzip and xls: their size tells nothing.
_NO_MEMORY = 3


class Contents(BaseModel):
    """What a file holds, beside its periods."""

    firms: list[str] = []
    periods: int = 0
    warnings: list[str] = []
    fault: str | None = None


@contextmanager
def read_upload(file: IO[bytes], options: ReadOptions) -> Iterator[tuple[Contents, Iterator[str]]]:
    """The file's contents, and its periods as JSON."""
    file.seek(0)
    start = file.read(SMALL_BYTES + 1)
    if len(start) <= SMALL_BYTES and not start.startswith(_PACKED):
        yield _read(start, options)
        return
    with tempfile.TemporaryFile("w+", encoding="utf-8") as lines:
        _read_apart(file, options, lines)
        lines.seek(0)
        contents = Contents.model_validate_json(lines.readline())
        if contents.fault:
            raise InputError(contents.fault)
        yield contents, (line.removesuffix("\n") for line in lines)


def _read(data: bytes, options: ReadOptions) -> tuple[Contents, Iterator[str]]:
    feed = read_bytes(data, options)
    warnings = feed.understanding.warnings
    contents = Contents(firms=feed.firms, periods=len(feed.periods), warnings=warnings)
    return contents, (period.model_dump_json() for period in feed.periods)


def _read_apart(file: IO[bytes], options: ReadOptions, output: IO[str]) -> None:
    try:
        status = subprocess.run(
            [sys.executable, "-P", "-m", __name__, str(file.fileno())],
            input=options.model_dump_json(exclude_unset=True).encode(),
            stdout=output,
            pass_fds=[file.fileno()],
            timeout=MAX_UPLOAD_SECONDS,
        ).returncode
    except subprocess.TimeoutExpired:
        raise TooLargeError(f"the file takes over {MAX_UPLOAD_SECONDS} s to read") from None
    if status == _NO_MEMORY or status < 0:
        raise TooLargeError("reading the file takes more memory than the service may use")
    if status:
        raise UnavailableError("the file could not be read; the orchestrator's log has the cause")


def _write_lines(descriptor: int) -> None:
    options = ReadOptions.model_validate_json(sys.stdin.buffer.read())
    with open(descriptor, "rb") as file:
        file.seek(0)
        try:
            contents, periods = _read(file.read(), options)
        except InputError as error:
            fault = str(error).encode(errors="backslashreplace").decode()
            contents, periods = Contents(fault=fault), iter(())
    sys.stdout.buffer.write(f"{contents.model_dump_json()}\n".encode())
    sys.stdout.buffer.writelines(f"{period}\n".encode() for period in periods)


if __name__ == "__main__":
    try:
        _write_lines(int(sys.argv[1]))
    except MemoryError:
        sys.exit(_NO_MEMORY)
