"""The errors that firmtwin raises on purpose."""

from collections.abc import Iterable, Mapping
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


class ForbiddenError(FirmtwinError):
    """The token does not allow it: HTTP 403."""


class TooLargeError(InputError):
    """A request body past its limit: HTTP 413."""


class TooManyRunsError(FirmtwinError):
    """The limit of live runs is reached: HTTP 429."""


class UnavailableError(FirmtwinError):
    """The store or a service cannot answer now: HTTP 503."""


def describe_problems(problems: Iterable[Mapping[str, Any]]) -> str:
    """Word pydantic's findings as `firms[0].unit_cost: ...`, one a line."""
    lines = []
    for problem in problems:
        path = "".join(f"[{p}]" if isinstance(p, int) else f".{p}" for p in problem["loc"])
        message = problem["msg"].removeprefix("Value error, ")
        if problem["type"] == "extra_forbidden":
            message = "unknown key"
        lines.append(f"{path.lstrip('.')[:200]}: {message}" if path else message)
    if len(lines) > _MOST_PROBLEMS_SHOWN:
        lines[_MOST_PROBLEMS_SHOWN:] = [f"and {len(lines) - _MOST_PROBLEMS_SHOWN} more"]
    return "\n".join(lines)


def as_input_error(error: ValidationError) -> InputError:
    """The same findings as an error for the user."""
    return InputError(describe_problems(error.errors()))
