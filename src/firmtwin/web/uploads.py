"""Reads an uploaded file. One that may need much memory is read in a process of its own.

If memory then runs out, that process ends and the service goes on with its rounds.
"""

import asyncio
import subprocess
import sys
import tempfile
from collections.abc import AsyncIterator, Iterator
from contextlib import asynccontextmanager, contextmanager
from typing import IO

from fastapi import Request
from pydantic import BaseModel

from firmtwin.core.errors import InputError, TooLargeError, UnavailableError
from firmtwin.core.limits import MAX_UPLOAD_SECONDS
from firmtwin.feeds.files import MAX_FILE_BYTES, OptionsNeededError, ReadOptions, read_bytes
from firmtwin.feeds.rows import PlannedRow
from firmtwin.store.spec import FileOrigin
from firmtwin.web.receiving import body_chunks

SMALL_BYTES = 2**17
_PACKED = (b"PK", b"\x1f\x8b", b"\xd0\xcf")  # zip, gzip and xls: their size tells nothing.
_NO_MEMORY = 3
_UPLOADS = asyncio.Semaphore(2)  # Memory holds at most two files, however many are waiting.
FILE_BODY = {
    "requestBody": {
        "required": True,
        "content": {"application/octet-stream": {"schema": {"type": "string", "format": "binary"}}},
    }
}
"""Tells OpenAPI that a route's body is a file."""


class Contents(BaseModel):
    """What a file holds, beside its periods."""

    firms: list[str] = []
    periods: int = 0
    coming: list[PlannedRow] = []
    settings: dict[str, dict[str, float]] = {}
    """What its columns say of each firm."""
    gaps_are_zero: bool = False
    origin: FileOrigin = FileOrigin()
    warnings: list[str] = []
    fault: str | None = None
    needed_options: dict[str, str | list[str]] = {}


@asynccontextmanager
async def received_file(request: Request) -> AsyncIterator[IO[bytes]]:
    """The request's body, in a temporary file."""
    if request.headers.get("content-type", "").startswith("multipart/"):
        raise InputError("send the file itself as the body, not a form: curl --data-binary @FILE")
    chunks = body_chunks(request, MAX_FILE_BYTES, MAX_UPLOAD_SECONDS)
    try:
        async with _UPLOADS:
            with tempfile.SpooledTemporaryFile(SMALL_BYTES) as file:
                async for chunk in chunks:
                    file.write(chunk)
                yield file
    except OSError as error:
        raise UnavailableError(f"the upload cannot be kept: {error.strerror}") from None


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
        if contents.fault and contents.needed_options:
            raise OptionsNeededError(contents.fault, **contents.needed_options)
        if contents.fault:
            raise InputError(contents.fault)
        yield contents, (line.removesuffix("\n") for line in lines)


def _read(data: bytes, options: ReadOptions) -> tuple[Contents, Iterator[str]]:
    feed = read_bytes(data, options)
    found = feed.understanding
    given = options.model_dump(mode="json", exclude_defaults=True, exclude={"last_period"})
    contents = Contents(
        firms=feed.firms,
        periods=len(feed.periods),
        coming=feed.coming,
        settings=feed.settings,
        gaps_are_zero=options.gaps == "zero" or bool(found.order_lines and not options.gaps),
        origin=FileOrigin(
            options=given,
            detected=feed.options.model_dump(
                mode="json", exclude_defaults=True, exclude=set(given)
            ),
            sales_are_money=found.sales_are_money,
        ),
        warnings=found.warnings,
    )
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
        raise UnavailableError("the file could not be read; the service's log has the cause")


def _write_lines(descriptor: int) -> None:
    options = ReadOptions.model_validate_json(sys.stdin.buffer.read())
    with open(descriptor, "rb") as file:
        file.seek(0)
        try:
            contents, periods = _read(file.read(), options)
        except InputError as error:
            fault, needed = str(error), {}
            if isinstance(error, OptionsNeededError):
                fault, needed = error.problem, error.options
            fault = fault.encode(errors="backslashreplace").decode()
            contents, periods = Contents(fault=fault, needed_options=needed), iter(())
    sys.stdout.buffer.write(f"{contents.model_dump_json()}\n".encode())
    sys.stdout.buffer.writelines(f"{period}\n".encode() for period in periods)


if __name__ == "__main__":
    try:
        _write_lines(int(sys.argv[1]))
    except MemoryError:
        sys.exit(_NO_MEMORY)
