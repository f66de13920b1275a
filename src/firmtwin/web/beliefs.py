"""The beliefs route, which the orchestrator answers for all firms and an agent for its own."""

from typing import Annotated

from fastapi import Query

from firmtwin.core.errors import NotFoundError
from firmtwin.core.limits import MAX_ROUNDS
from firmtwin.firm.interface import Belief, Decision, Outcome
from firmtwin.store.runlog import RunLog
from firmtwin.web.schemas import FirmBeliefs

BELIEFS_PATH = "/runs/{id}/firms/{firm:path}/beliefs"
WhichRound = Annotated[
    int | None, Query(ge=0, le=MAX_ROUNDS, description="By default the latest recorded round.")
]


def firm_beliefs(log: RunLog, firm: str, round: int | None) -> FirmBeliefs:
    """Read one round of one firm from the log. What a deadline cut off is null."""
    index, done = log.firm_index(firm), log.state().committed
    if round is None:
        round = done - 1
    elif round >= done:
        raise NotFoundError(f"round {round} is not recorded: the run has {done} rounds so far")
    decision = log.read_one(Decision, "decisions", index, round=round)
    belief = log.read_one(Belief, "beliefs", index, round=round)
    outcome = log.read_one(Outcome, "outcomes", index, round=round)
    return FirmBeliefs(
        run=log.id,
        firm=firm,
        round=round if round >= 0 else None,
        period=outcome.period if outcome else None,
        next=log.read_one(Decision, "decisions", index, round=round + 1),
        **dict(decision or {}),
        **dict(belief or {}),
    )
