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
from firmtwin.firm.registry import EXTERNAL
from firmtwin.lookahead import Lookahead, LookaheadRequest
from firmtwin.store import questions
from firmtwin.store.directory import ready_agents
from firmtwin.store.intake import label_of
from firmtwin.store.messages import Question
from firmtwin.store.runlog import RunLog
from firmtwin.store.spec import RunState
from firmtwin.web.access import Asker, Caller, at_most
from firmtwin.web.app import ThisRun
from firmtwin.web.beliefs import BELIEFS_PATH, WhichRound, firm_beliefs
from firmtwin.web.problems import CONCISE
from firmtwin.web.schemas import ComingAdvice, FirmBeliefs
from firmtwin_orchestrator.status import CATCH_UP_SECONDS, catch_up
from firmtwin_orchestrator.what_if import effect_on

router = APIRouter(tags=["firms"])

_ANSWER_SECONDS = 120
_LOOK_SECONDS = 0.05


@router.get(BELIEFS_PATH)
def read_beliefs(run: ThisRun, firm: str, caller: Asker, round: WhichRound = None) -> FirmBeliefs:
    """A firm's distributions, its free energy, and the reasons for its advice."""
    caller.require_sight_of(firm)
    return firm_beliefs(run, firm, round)


@router.get("/runs/{id}/advice")
async def read_advice(
    run: ThisRun,
    caller: Asker,
    wait: Annotated[
        float,
        Query(
            ge=0,
            le=_ANSWER_SECONDS,
            description="Seconds to wait for the firms to catch up, after which it answers 503. "
            "With 0 it gives what there is now.",
        ),
    ] = CATCH_UP_SECONDS,
) -> ComingAdvice:
    """Each firm's advice for the coming period, with its forecasts and reasons.

    It reflects every period that was settled, and every correction that was made, before it.
    """
    return await run_in_threadpool(_advice, run, await catch_up(run, wait), caller)


def _advice(run: RunLog, state: RunState, caller: Caller) -> ComingAdvice:
    round, decided, is_feed = state.committed, run.decided(state), run.spec.scenario is None
    seen = {index: name for index, name in enumerate(run.spec.firms) if caller.sees(name)}
    ready = [index for index in seen if decided.get(index, -1) >= round]
    decisions = run.read_across(Decision, "decisions", ready, round=round)
    return ComingAdvice(
        round=round,
        period=label_of(run, round) if is_feed else None,
        pending=state.sealed - round if is_feed else 0,
        firms={name: decisions.get(index) for index, name in seen.items()},
    )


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
    if round is None:
        await catch_up(run)
    question = await run_in_threadpool(
        _ask, run, firm, caller, round, request or LookaheadRequest()
    )
    while not (answer := await run_in_threadpool(questions.take_answer, run, question)):
        if time.time() > question.expires_at:
            raise UnavailableError(f"no agent service answered within {_ANSWER_SECONDS} s")
        await asyncio.sleep(_LOOK_SECONDS)
    if answer.result is None:
        raise (InputError if answer.is_bad_input else ConflictError)(answer.error)
    return Lookahead.model_validate_json(answer.result)


def _ask(
    run: RunLog, firm: str, caller: Caller, round: int | None, request: LookaheadRequest
) -> Question:
    index, state = run.firm_index(firm), run.state()
    if round is not None and round > state.committed:
        raise InputError(f"round: {round} is past the {state.committed} rounds that the run has")
    if run.profiles([index])[0].model == EXTERNAL:
        raise ConflictError(f"{firm} is played from outside, so it has no model to ask")
    if not (agents := ready_agents(run.client)):
        raise UnavailableError("no agent service is ready")
    round = state.committed if round is None else round
    try:
        effect = effect_on(run, firm, round, request)
    except InputError:
        if caller.firm is None:
            raise
        # The cause may name a rival.
        raise InputError(
            "what_if: it cannot be worked out; the operator's token shows why"
        ) from None
    question = Question(
        run=run.id,
        id=secrets.token_hex(8),
        round=round,
        firm=index,
        request=request.model_dump_json(),
        effect=effect,
        expires_at=time.time() + _ANSWER_SECONDS,
    )
    # Its own agent has a snapshot; any other can rebuild the firm from the log.
    host = next((name for name in state.hosts[index : index + 1] if name in agents), agents[0])
    questions.ask(run, host, question)
    return question
