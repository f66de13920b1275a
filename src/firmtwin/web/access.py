"""Who is asking, and what their token allows."""

import base64
import contextlib
import hmac
from collections import Counter
from collections.abc import AsyncIterator
from dataclasses import dataclass
from typing import Annotated, Any

from fastapi import Depends, Request

from firmtwin.core.errors import ForbiddenError, NoTokenError, TooManyRunsError
from firmtwin.service.settings import Settings


@dataclass(frozen=True)
class Caller:
    """The operator, a reader, or one firm."""

    is_operator: bool = False
    firm: str | None = None

    def sees(self, firm: str) -> bool:
        """Whether the firm's private data may be shown."""
        return self.firm in (None, firm)

    def require_sight_of(self, firm: str) -> None:
        """Refuse a rival's token."""
        if not self.sees(firm):
            raise ForbiddenError("this token sees only its own firm")


def identify(authorization: str, settings: Settings) -> Caller:
    """The caller behind an Authorization header."""
    if settings.token is None:
        return Caller(is_operator=True)
    offered = _token_in(authorization)
    known = [(settings.token, Caller(is_operator=True)), (settings.read_token, Caller())]
    known += [(token, Caller(firm=firm)) for firm, token in settings.firm_tokens.items()]
    for token, caller in known:
        if token and hmac.compare_digest(offered, token.get_secret_value().encode()):
            return caller
    raise NoTokenError(
        f"{'the token is not known' if offered else 'a token is needed'}: send "
        "`Authorization: Bearer TOKEN`, or in a browser give the token as the password"
    )


def _token_in(authorization: str) -> bytes:
    scheme, _, credentials = authorization.partition(" ")
    if scheme.lower() == "bearer":
        return credentials.strip().encode()
    if scheme.lower() == "basic":
        with contextlib.suppress(ValueError):
            return base64.b64decode(credentials).partition(b":")[2]
    return b""


async def _caller(request: Request) -> Caller:
    caller: Caller = request.state.caller
    return caller


Asker = Annotated[Caller, Depends(_caller)]


async def _operator_only(caller: Asker) -> None:
    if not caller.is_operator:
        raise ForbiddenError("this needs the operator's token")


async def _no_firm(caller: Asker) -> None:
    if caller.firm is not None:
        raise ForbiddenError("this token sees only its own firm")


def at_most(limit: int, things: str) -> list[Any]:
    """For a route that stays open. Each token counts apart, so none can shut another out."""
    under_way: Counter[Caller] = Counter()

    async def hold(caller: Asker) -> AsyncIterator[None]:
        if under_way[caller] >= limit:
            raise TooManyRunsError(f"the limit of {limit} {things} at once is reached")
        under_way[caller] += 1
        try:
            yield
        finally:
            under_way[caller] -= 1

    return [Depends(hold)]


OPERATOR_ONLY = [Depends(_operator_only)]
NOT_FOR_A_FIRM = [Depends(_no_firm)]
