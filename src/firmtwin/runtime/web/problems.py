"""Every refusal is `{"detail": "words that name the cause"}` under a fitting status."""

import json
from typing import Any

import redis
from fastapi import FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from pydantic import BaseModel

from firmtwin import errors
from firmtwin.runtime.connection import explain

_STATUS = {
    errors.ForbiddenError: 403,
    errors.NotFoundError: 404,
    errors.ConflictError: 409,
    errors.TooLargeError: 413,
    errors.InputError: 422,
    errors.TooManyRunsError: 429,
    errors.UnavailableError: 503,
}
_MEANINGS = {
    400: "The body cannot be read",
    401: "A token is needed",
    403: "The token, Host or Origin is not allowed",
    404: "No such run, firm or round",
    409: "The run's present state rules it out",
    413: "The body is too large",
    422: "Bad input",
    429: "Too many live runs",
    503: "The store or a service cannot answer now",
}


class Problem(BaseModel):
    """Why a request was refused."""

    detail: str


RESPONSES: dict[int | str, dict[str, Any]] = {
    status: {"model": Problem, "description": meaning} for status, meaning in _MEANINGS.items()
}


def problem(status: int, detail: str, headers: dict[str, str] | None = None) -> Response:
    """A refusal. Escaped to ASCII, since the words may quote input that is no valid Unicode."""
    return Response(json.dumps({"detail": detail}), status, headers, "application/json")


def refusal(error: errors.FirmtwinError) -> Response:
    """The response for one of our own errors."""
    status = next(status for kind, status in _STATUS.items() if isinstance(error, kind))
    return problem(status, str(error), {"Retry-After": "1"} if status == 503 else None)


def answer_errors_in_words(app: FastAPI) -> None:
    """Install the handlers."""

    @app.exception_handler(errors.FirmtwinError)
    async def _ours(_: Request, error: errors.FirmtwinError) -> Response:
        return refusal(error)

    @app.exception_handler(redis.RedisError)
    async def _store(_: Request, error: redis.RedisError) -> Response:
        return refusal(errors.UnavailableError(explain(error)))

    @app.exception_handler(RequestValidationError)
    async def _invalid(_: Request, error: RequestValidationError) -> Response:
        found = ({**each, "loc": each["loc"][1:] or each["loc"]} for each in error.errors())
        return problem(422, errors.describe_problems(found))
