"""Who is asking, and what their token allows."""

import base64
import hmac
from dataclasses import dataclass
from typing import Annotated

from fastapi import Depends, Request

from firmtwin.errors import ForbiddenError
from firmtwin.runtime.settings import Settings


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


def identify(authorization: str, settings: Settings) -> Caller | None:
    """The caller behind an Authorization header. A browser sends the token as Basic's password."""
    if settings.token is None:
        return Caller(is_operator=True)
    scheme, _, credentials = authorization.partition(" ")
    offered = credentials.strip().encode()
    if scheme.lower() == "basic":
        try:
            offered = base64.b64decode(offered).partition(b":")[2]
        except ValueError:
            return None
    elif scheme.lower() != "bearer":
        return None
    known = [(settings.token, Caller(is_operator=True)), (settings.read_token, Caller())]
    known += [(token, Caller(firm=firm)) for firm, token in settings.firm_tokens.items()]
    for token, caller in known:
        if token and hmac.compare_digest(offered, token.get_secret_value().encode()):
            return caller
    return None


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


OPERATOR_ONLY = [Depends(_operator_only)]
NOT_FOR_A_FIRM = [Depends(_no_firm)]
