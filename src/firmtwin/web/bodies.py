"""Checks a JSON body against the stated limits before any route parses it."""

import json
import math
import re
from collections import Counter
from typing import Any

import numpy as np

from firmtwin.core.errors import InputError, TooLargeError, field_path
from firmtwin.core.limits import (
    MAX_JSON_DEPTH,
    MAX_NAME_LENGTH,
    MAX_PUSH_VALUES,
    MAX_REQUEST_VALUES,
)
from firmtwin.core.wording import quoted

_NOT_STRUCTURE = bytes(set(range(256)) - set(b'"[]{},'))


def is_a_file(start: bytes) -> bool:
    """Whether a body that starts so is a table or JSON Lines, and not one JSON value."""
    text = start.decode(json.detect_encoding(start), errors="replace").lstrip()
    return bool(text) and (text[0] not in "[{" or bool(re.match(r"\{.*\}[ \t\r]*\n\s*\{", text)))


def check_json(body: bytes, *, holds_rows: bool) -> None:
    """Refuse what is no JSON, or would cost far more than its size. Rows check their own values."""
    try:
        text = body.decode(json.detect_encoding(body))
    except UnicodeDecodeError:
        raise InputError("the body is not UTF-8 text") from None
    _check_shape(text.encode(), MAX_PUSH_VALUES if holds_rows else MAX_REQUEST_VALUES)
    content = _parse(text)
    if not holds_rows:
        _check_values(content, ())


def _check_shape(body: bytes, most_values: int) -> None:
    """Without parsing: three bytes of `[],` become twenty times as many in memory."""
    unescaped = body.replace(b"\\\\", b"").replace(b'\\"', b"")
    marks = np.frombuffer(unescaped.translate(None, _NOT_STRUCTURE), np.uint8)
    is_quote = marks == ord('"')
    marks = marks[~(np.logical_xor.accumulate(is_quote) | is_quote)]
    opens = (marks == ord("[")) | (marks == ord("{"))
    closes = (marks == ord("]")) | (marks == ord("}"))
    steps = opens.view(np.int8) - closes.view(np.int8)
    # It may wrap round, but only after it has passed the limit.
    if np.cumsum(steps, dtype=np.int8).max(initial=0) > MAX_JSON_DEPTH:
        raise InputError(f"the JSON nests deeper than the limit of {MAX_JSON_DEPTH} levels")
    # A value follows each comma and each opening bracket.
    if len(marks) - np.count_nonzero(closes) > most_values:
        raise TooLargeError(f"the JSON holds more than the limit of {most_values:,} values")


def _parse(text: str) -> Any:
    try:
        return json.loads(text, object_pairs_hook=_object)
    except json.JSONDecodeError as error:
        place = f"line {error.lineno}, column {error.colno}"
        raise InputError(f"the body is not valid JSON: {error.msg} at {place}") from None
    except InputError:
        raise
    except ValueError:
        raise InputError("the JSON holds a number with thousands of digits") from None


def _object(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    content = dict(pairs)
    if len(content) < len(pairs):
        [(key, _)] = Counter(key for key, _ in pairs).most_common(1)
        raise InputError(f"a JSON object gives the key {quoted(key)} twice")
    return content


def _check_values(value: Any, path: tuple[str | int, ...]) -> None:
    if isinstance(value, dict):
        for key, inner in value.items():
            # Every finding of the validation carries a copy of the keys above it.
            if len(key) > MAX_NAME_LENGTH:
                raise _fault(path, f"a key is longer than {MAX_NAME_LENGTH} characters")
            _check_values(key, path)
            _check_values(inner, (*path, key))
    elif isinstance(value, list):
        for index, inner in enumerate(value):
            _check_values(inner, (*path, index))
    elif isinstance(value, float) and not math.isfinite(value):
        raise _fault(path, f"{value} is not a finite number")
    elif isinstance(value, str) and value.encode(errors="replace").decode() != value:
        raise _fault(path, "the text is not valid Unicode")


def _fault(path: tuple[str | int, ...], cause: str) -> InputError:
    return InputError(f"{field_path(path) or 'body'}: {cause}")
