"""Look-aheads between services: the orchestrator asks an agent, which leaves its answer here."""

from firmtwin.store.messages import Answer, Question
from firmtwin.store.runlog import RunLog
from firmtwin.store.transaction import Transaction

_KEPT_SECONDS = 60


def ask(log: RunLog, agent: str, question: Question) -> None:
    """Put the question into the agent's inbox."""
    Transaction(log.client).send(agent, question).commit()


def leave_answer(log: RunLog, question: Question, answer: Answer) -> None:
    """An answer that nobody takes expires."""
    log.client.set(log.keys.reply(question.id), answer.model_dump_json(), ex=_KEPT_SECONDS)


def take_answer(log: RunLog, question: Question) -> Answer | None:
    """None while the agent still works on it."""
    stored = log.client.getdel(log.keys.reply(question.id))
    return Answer.model_validate_json(stored) if stored else None
