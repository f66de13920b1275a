"""Reads a request's body within the stated limits."""

import numpy as np
from starlette.requests import Request

from firmtwin.errors import InputError, TooLargeError
from firmtwin.limits import MAX_JSON_DEPTH

_NOT_STRUCTURE = bytes(set(range(256)) - set(b'"[]{}'))


async def read_body(request: Request, limit: int) -> bytes:
    """The whole body; one past the limit is refused by its declared length, or as it arrives."""
    too_large = TooLargeError(f"the body is larger than the limit of {limit // 2**20} MB")
    if int(request.headers.get("content-length", 0)) > limit:
        raise too_large
    chunks, size = [], 0
    async for chunk in request.stream():
        chunks.append(chunk)
        if (size := size + len(chunk)) > limit:
            raise too_large
    return b"".join(chunks)


def check_nesting(body: bytes) -> None:
    """Refuse JSON that nests too deeply, without parsing it."""
    unescaped = body.replace(b"\\\\", b"").replace(b'\\"', b"")
    marks = np.frombuffer(unescaped.translate(None, _NOT_STRUCTURE), np.uint8)
    is_quote = marks == ord('"')
    brackets = marks[~(np.logical_xor.accumulate(is_quote) | is_quote)]
    steps = np.where((brackets == ord("[")) | (brackets == ord("{")), np.int8(1), np.int8(-1))
    if np.cumsum(steps, dtype=np.int32).max(initial=0) > MAX_JSON_DEPTH:
        raise InputError(f"the JSON nests deeper than the limit of {MAX_JSON_DEPTH} levels")
