"""Every refusal is `{"detail": "words that name the cause"}` under a fitting status."""

import json
from typing import Any

from fastapi import FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from fastapi.responses import JSONResponse
from pydantic import BaseModel, Field, ValidationError, ValidatorFunctionWrapHandler, WrapValidator
from starlette.routing import Match

from firmtwin.core import errors
from firmtwin.feeds.files import OptionsNeededError
from firmtwin.store.connection import StoreError, explain

_STATUS = {
    errors.NoTokenError: 401,
    errors.ForbiddenError: 403,
    errors.NotFoundError: 404,
    errors.TooSlowError: 408,
    errors.ConflictError: 409,
    errors.TooLargeError: 413,
    errors.InputError: 422,
    errors.TooManyRunsError: 429,
    errors.FirmtwinError: 503,
}
_HEADERS = {
    # Basic makes a browser ask for the token, and send it with the dashboard's every request.
    401: {"WWW-Authenticate": 'Basic realm="firmtwin: the token is the password", charset="UTF-8"'},
    503: {"Retry-After": "1"},
}


class Refusal(BaseModel):
    """Why a request was refused."""

    detail: str
    options: dict[str, str | list[str]] = Field(
        {}, description="Read options that would read the refused file.", exclude_if=lambda o: not o
    )


def refusal(error: errors.FirmtwinError) -> Response:
    """Escaped to ASCII, since the words may quote input that is no valid Unicode."""
    status = next(status for kind, status in _STATUS.items() if isinstance(error, kind))
    options = {"options": error.options} if isinstance(error, OptionsNeededError) else {}
    body = json.dumps({"detail": str(error), **options})
    return Response(body, status, _HEADERS.get(status), "application/json")


def _in_few_words(value: Any, validate: ValidatorFunctionWrapHandler) -> Any:
    try:
        return validate(value)
    except ValidationError as error:
        raise errors.as_input_error(error) from None


CONCISE = WrapValidator(_in_few_words)
"""For a route's body: FastAPI would copy each of a hundred thousand findings several times."""


def answer_errors_in_words(app: FastAPI) -> None:
    """Install the handlers."""

    @app.exception_handler(errors.FirmtwinError)
    async def _ours(_: Request, error: errors.FirmtwinError) -> Response:
        return refusal(error)

    @app.exception_handler(StoreError)
    async def _store(_: Request, error: StoreError) -> Response:
        return refusal(errors.UnavailableError(explain(error)))

    @app.exception_handler(405)
    async def _method(request: Request, _: Exception) -> Response:
        # Starlette would name only the first route on the path.
        allowed = ", ".join(
            method
            for method in ("GET", "HEAD", "POST", "PUT", "PATCH", "DELETE")
            if method != request.method
            and any(
                r.matches({**request.scope, "method": method})[0] == Match.FULL for r in app.routes
            )
        )
        detail = f"this path takes {allowed or 'GET'}, not {request.method[:20]}"
        return JSONResponse({"detail": detail}, 405, {"Allow": allowed or "GET"})

    @app.exception_handler(MemoryError)
    async def _memory(_: Request, error: MemoryError) -> Response:
        return refusal(errors.UnavailableError("the service is short of memory"))

    @app.exception_handler(RequestValidationError)
    async def _invalid(_: Request, error: RequestValidationError) -> Response:
        # A place starts with "body" or "query", which helps only where that is missing.
        found = (
            {**each, "loc": each["loc"][1:] or (each["loc"] if each["type"] == "missing" else ())}
            for each in error.errors()
        )
        return refusal(errors.InputError(errors.describe_problems(found)))
