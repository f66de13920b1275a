"""Answers look-ahead questions beside the rounds, on a copy of the firm."""

import logging
import time
from collections.abc import Iterator
from functools import partial

from firmtwin.core.errors import FirmtwinError, InputError
from firmtwin.firm.interface import Outcome
from firmtwin.lookahead import LookaheadRequest, look_ahead
from firmtwin.service.logs import about
from firmtwin.store.connection import Client
from firmtwin.store.messages import Answer, Question
from firmtwin.store.questions import leave_answer
from firmtwin.store.runlog import RunLog
from firmtwin_agent.model_threads import ModelThreads, Task
from firmtwin_agent.snapshots import Snapshots

logger = logging.getLogger(__name__)


def answer(client: Client, disk: Snapshots, threads: ModelThreads, question: Question) -> None:
    """Leave the answer where the orchestrator looks for it, unless it has given up waiting."""
    if time.time() > question.expires_at:
        return
    log = RunLog(client, question.run)
    with about(question.run, question.round):
        try:
            reply = Answer(result=threads.start(partial(_look_ahead, log, disk, question)).result())
        except FirmtwinError as error:
            reply = Answer(error=str(error), is_bad_input=isinstance(error, InputError))
        except (Exception, SystemExit) as error:
            logger.exception("the look-ahead failed")
            reply = Answer(error=f"the look-ahead failed: {type(error).__name__}: {error}")
        leave_answer(log, question, reply)


def _look_ahead(log: RunLog, disk: Snapshots, question: Question, task: Task) -> str:
    def outcomes(start: int = 0) -> Iterator[Outcome]:
        for outcome in log.read(
            Outcome, "outcomes", question.firm, start=start, stop=question.round
        ):
            if time.time() > question.expires_at:
                raise FirmtwinError("the look-ahead ran out of time while replaying the run")
            yield outcome

    [profile] = log.profiles([question.firm])
    request = LookaheadRequest.model_validate_json(question.request)
    with task.timed("the look-ahead failed", at_least=round(question.expires_at - time.time())):
        firm = disk.restore(log.id, log.state(), question.firm, profile, question.round)
        for outcome in outcomes(firm.round):
            firm.advance(outcome)
        return look_ahead(firm, outcomes, request, question.effect).model_dump_json()
