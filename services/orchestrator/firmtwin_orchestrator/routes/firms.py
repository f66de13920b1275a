"""What the firms believe, advise and expect."""

import asyncio
import secrets
import time
from typing import Annotated

from fastapi import APIRouter, Query
from fastapi.concurrency import run_in_threadpool

from firmtwin.core.errors import ConflictError, InputError, UnavailableError
from firmtwin.core.limits import MAX_LOOKAHEADS, MAX_ROUNDS
from firmtwin.firm.interface import Decision
from firmtwin.lookahead import Lookahead, LookaheadRequest
from firmtwin.firm.registry import EXTERNAL
from firmtwin.store import questions
from firmtwin.store.directory import ready_agents
from firmtwin.store.messages import Answer, Question
from firmtwin.store.runlog import RunLog
from firmtwin.store.transaction import Transaction
from firmtwin.web.access import Asker, at_most
from firmtwin.web.app import ThisRun
from firmtwin.web.beliefs import BELIEFS_PATH, WhichRound, firm_beliefs
from firmtwin.web.problems import CONCISE
from firmtwin.web.schemas import ComingAdvice, FirmBeliefs

router = APIRouter(tags=["firms"])

_ANSWER_SECONDS = 120
_LOOK_SECONDS = 0.05


@router.get(BELIEFS_PATH)
def read_beliefs(run: ThisRun, firm: str, caller: Asker, round: WhichRound = None) -> FirmBeliefs:
    """A firm's distributions, its free energy, and the reasons for its advice."""
    caller.require_sight_of(firm)
    return firm_beliefs(run, firm, round)


@router.get("/runs/{id}/advice")
def read_advice(run: ThisRun, caller: Asker) -> ComingAdvice:
    """Each firm's advice for the coming period, with its forecasts and reasons."""
    round = run.state().committed
    seen = {index: name for index, name in enumerate(run.spec.firms) if caller.sees(name)}
    decisions = run.read_across(Decision, "decisions", seen, round=round)
    return ComingAdvice(round=round, firms={n: decisions.get(i) for i, n in seen.items()})


@router.post(
    "/runs/{id}/firms/{firm:path}/lookahead", dependencies=at_most(MAX_LOOKAHEADS, "look-aheads")
)
async def look_ahead(
    run: ThisRun,
    firm: str,
    caller: Asker,
    request: Annotated[LookaheadRequest | None, CONCISE] = None,
    round: Annotated[
        int | None, Query(ge=0, le=MAX_ROUNDS, description="The first round to imagine.")
    ] = None,
) -> Lookahead:
    """Bands over many futures, under the twin's advice or a plan. It changes nothing."""
    caller.require_sight_of(firm)
    question = await run_in_threadpool(_ask, run, firm, round, request or LookaheadRequest())
    while not (answer := await run_in_threadpool(questions.take_answer, run, question)):
        if time.time() > question.expires_at:
            raise UnavailableError(f"no agent service answered within {_ANSWER_SECONDS} s")
        await asyncio.sleep(_LOOK_SECONDS)
    if answer.result is None:
        raise (InputError if answer.is_bad_input else ConflictError)(answer.error)
    return Lookahead.model_validate_json(answer.result)


def _ask(run: RunLog, firm: str, round: int | None, request: LookaheadRequest) -> Question:
    index, state = run.firm_index(firm), run.state()
    if round is not None and round > state.committed:
        raise InputError(f"round: {round} is past the {state.committed} rounds that the run has")
    if run.profiles([index])[0].model == EXTERNAL:
        raise ConflictError(f"{firm} is played from outside, so it has no model to ask")
    if not (agents := ready_agents(run.client)):
        raise UnavailableError("no agent service is ready")
    question = Question(
        run=run.id,
        id=secrets.token_hex(8),
        round=state.committed if round is None else round,
        firm=index,
        request=request.model_dump_json(),
        expires_at=time.time() + _ANSWER_SECONDS,
    )
    # Its own agent has a snapshot; any other can rebuild the firm from the log.
    host = next((name for name in state.hosts[index : index + 1] if name in agents), agents[0])
    questions.ask(run, host, question)
    return question
