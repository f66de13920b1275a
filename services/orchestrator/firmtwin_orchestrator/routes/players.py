"""Playing an `external` firm: read what it saw, and post what it does next."""

from typing import Annotated

from fastapi import APIRouter, Depends
from pydantic import BaseModel, Field, JsonValue

from firmtwin.core.errors import ForbiddenError
from firmtwin.core.fields import WHOLE, Cost, Frozen
from firmtwin.core.limits import MAX_ROUNDS
from firmtwin.firm.interface import Advice, Outcome
from firmtwin.firm.registry import EXTERNAL
from firmtwin.store.external import ExternalFirm, TurnStatus
from firmtwin.web.access import Asker
from firmtwin.web.app import ThisRun
from firmtwin.web.problems import CONCISE

router = APIRouter(tags=["external firms"])


class Turn(BaseModel):
    """What an external firm knows when it decides."""

    run: str
    firm: str
    round: int = Field(description="The round to decide.")
    status: TurnStatus
    outcome: Outcome | None = Field(description="What the firm saw in the round before.")
    decision: Advice | None = Field(description="Its decision for `round`, once it is stored.")
    profile: dict[str, JsonValue] = Field(description="Its own costs and limits.")


class DecisionRequest(
    Frozen, strict=True, json_schema_extra={"examples": [{"round": 0, "production": 5}]}
):
    """What the firm does in a round."""

    round: Annotated[int, Field(ge=0, le=MAX_ROUNDS), WHOLE]
    production: Cost
    analysis: bool = Field(False, description="Pay for a count of the closing stock.")


class DecisionReceipt(Advice):
    """A decision that is on the store's disk."""

    round: int
    repeated: bool = Field(description="It was there already, so nothing has changed.")


@router.get("/runs/{id}/players")
def list_players(run: ThisRun, caller: Asker) -> list[str]:
    """The firms that are played from outside."""
    return [p.name for p in run.profiles() if p.model == EXTERNAL and caller.sees(p.name)]


@router.get("/runs/{id}/firms/{firm:path}/outcome")
def read_outcome(run: ThisRun, firm: str, caller: Asker) -> Turn:
    """What an external firm last saw, and the round that it is to decide."""
    caller.require_sight_of(firm)
    player, state = ExternalFirm(run, firm), run.state()
    action = player.action_in(state.settled)
    return Turn(
        run=run.id,
        firm=firm,
        round=state.settled,
        status=player.status(state, action),
        outcome=run.read_one(Outcome, "outcomes", player.index, round=state.settled - 1),
        decision=action,
        # The seed would give away the demand, and the opening equilibrium the rivals' costs.
        profile=player.profile.model_dump(mode="json", exclude={"seed", "market"}),
    )


async def _may_decide(firm: str, caller: Asker) -> None:
    if not (caller.is_operator or caller.firm == firm):
        raise ForbiddenError("only the firm's own token or the operator's may decide for it")


@router.post(
    "/runs/{id}/firms/{firm:path}/decision", status_code=202, dependencies=[Depends(_may_decide)]
)
def post_decision(
    run: ThisRun, firm: str, request: Annotated[DecisionRequest, CONCISE]
) -> DecisionReceipt:
    """Store a decision for good. A repeat changes nothing, and a contradiction gets 409."""
    units = request.production
    action = Advice(production=units if units % 1 else int(units), analysis=request.analysis)
    is_new = ExternalFirm(run, firm).decide(request.round, action)
    return DecisionReceipt(**dict(action), round=request.round, repeated=not is_new)
