"""Answers look-ahead questions beside the rounds, on a copy of the firm."""

import logging
import time
from collections.abc import Iterator

import redis

from firmtwin.core.errors import FirmtwinError, InputError
from firmtwin.firm.interface import Outcome
from firmtwin.lookahead import LookaheadRequest, look_ahead
from firmtwin.service.logs import about
from firmtwin.store.messages import Answer, Question
from firmtwin.store.runlog import RunLog
from firmtwin_agent.snapshots import Snapshots

_KEPT_SECONDS = 60

logger = logging.getLogger(__name__)


def answer(client: redis.Redis, disk: Snapshots, question: Question) -> None:
    """Leave the answer where the orchestrator looks for it, unless it has given up waiting."""
    if time.time() > question.expires_at:
        return
    log = RunLog(client, question.run)
    with about(question.run, question.round):
        try:
            reply = Answer(result=_look_ahead(log, disk, question))
        except FirmtwinError as error:
            reply = Answer(error=str(error), is_bad_input=isinstance(error, InputError))
        except Exception as error:
            logger.exception("the look-ahead failed")
            reply = Answer(error=f"the look-ahead failed: {type(error).__name__}: {error}")
        client.set(log.keys.reply(question.id), reply.model_dump_json(), ex=_KEPT_SECONDS)


def _look_ahead(log: RunLog, disk: Snapshots, question: Question) -> str:
    def outcomes(start: int = 0) -> Iterator[Outcome]:
        for outcome in log.read(
            Outcome, "outcomes", question.firm, start=start, stop=question.round
        ):
            if time.time() > question.expires_at:
                raise FirmtwinError("the look-ahead ran out of time while replaying the run")
            yield outcome

    [profile] = log.profiles([question.firm])
    firm = disk.restore(log.id, log.state().lineage, question.firm, profile, question.round)
    for outcome in outcomes(firm.round):
        firm.advance(outcome)
    request = LookaheadRequest.model_validate_json(question.request)
    return look_ahead(firm, outcomes, request).model_dump_json()
