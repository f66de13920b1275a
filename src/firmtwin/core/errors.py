"""The errors that firmtwin raises on purpose."""

import json
from collections.abc import Iterable, Iterator, Mapping
from itertools import islice
from typing import Any

from pydantic import ValidationError

_MOST_PROBLEMS_SHOWN = 10


class FirmtwinError(Exception):
    """A fault whose message is written for the user."""


class InputError(FirmtwinError, ValueError):
    """Bad input: exit status 2, or HTTP 422."""


class NotFoundError(FirmtwinError):
    """No such run, firm or round: HTTP 404."""


class ConflictError(FirmtwinError):
    """Well-formed input that the present state rules out: HTTP 409."""


class NoTokenError(FirmtwinError):
    """The request has no token that the service knows: HTTP 401."""


class ForbiddenError(FirmtwinError):
    """The token does not allow it: HTTP 403."""


class TooLargeError(InputError):
    """A request body past its limit: HTTP 413."""


class TooSlowError(InputError):
    """A request body that does not arrive in time: HTTP 408."""


class TooManyRunsError(FirmtwinError):
    """A limit on what goes on at once, such as live runs, is reached: HTTP 429."""


class UnavailableError(FirmtwinError):
    """The store or a service cannot answer now: HTTP 503."""


def field_path(parts: Iterable[str | int]) -> str:
    """A place in nested input, such as `firms[0].unit_cost`."""
    path = "".join(f"[{part}]" if isinstance(part, int) else f".{part}" for part in parts)
    return path.lstrip(".")[:200]


def describe_problems(problems: Iterable[Mapping[str, Any]], count: int | None = None) -> str:
    """Word pydantic's findings, one a line. With their `count`, only the first few are read."""
    rest = iter(problems)
    lines = []
    for problem in islice(rest, _MOST_PROBLEMS_SHOWN):
        message = problem["msg"].removeprefix("Value error, ")
        if problem["type"] == "extra_forbidden":
            message = "unknown key"
        path = field_path(problem["loc"])
        lines.append(f"{path}: {message}" if path else message)
    if more := sum(1 for _ in rest) if count is None else count - len(lines):
        lines.append(f"and {more:,} more")
    return "\n".join(lines)


def as_input_error(error: ValidationError) -> InputError:
    """The same findings as an error for the user."""
    return InputError(describe_problems(_one_by_one(error), error.error_count()))


def _one_by_one(error: ValidationError) -> Iterator[Mapping[str, Any]]:
    """`errors()` would build every finding, at about 1 KB each."""
    if error.error_count() <= _MOST_PROBLEMS_SHOWN:
        yield from error.errors()
        return
    array = error.json(include_url=False, include_context=False, include_input=False)
    end = 0
    for _ in range(error.error_count()):
        problem, end = json.JSONDecoder().raw_decode(array, end + 1)
        yield problem
