"""The messages between services. Each is known by its run, round and sender.

A message is written in the same atomic step as the log entry that it announces. So a repeat
changes nothing, and a service that has lost a message finds the same fact in the log.
"""

from typing import Annotated, Literal

from pydantic import Field, TypeAdapter

from firmtwin.core.fields import Frozen
from firmtwin.firm.effect import Effect
from firmtwin.firm.interface import Advice, Belief, Decision, Outcome
from firmtwin.market.settlement import Settlement
from firmtwin.store.spec import RUN_ID

ORCHESTRATOR = "orchestrator"
MARKET = "market"


class _AboutRun(Frozen):
    run: Annotated[str, Field(pattern=RUN_ID)]


class AboutRound(_AboutRun):
    """A fact from the log. The lineage keeps it from a later run with the same id."""

    lineage: str
    revision: int = 0
    """A message from before the run's latest correction may be wrong, and is passed over."""


class Changed(_AboutRun):
    """To any service: read the run's state again."""

    kind: Literal["changed"] = "changed"


class Tick(AboutRound):
    """Orchestrator to market: the round may settle. It brings the firms' actions in one message."""

    kind: Literal["tick"] = "tick"
    round: int
    actions: list[Advice | None]
    """None for a firm that missed the deadline."""


class Delivered(AboutRound):
    """Market to agent: one firm's outcome, which also asks for its next decision."""

    kind: Literal["delivered"] = "delivered"
    firm: int
    outcome: Outcome


class RoundSettled(AboutRound):
    """Market to orchestrator: the true figures of a round."""

    kind: Literal["settled"] = "settled"
    settlement: Settlement


class Report(AboutRound):
    """Agent to orchestrator: the belief held before `round`, and the decision for it."""

    kind: Literal["report"] = "report"
    round: int
    firm: int
    belief: Belief
    decision: Decision


class Question(_AboutRun):
    """Orchestrator to agent: a look-ahead that somebody is waiting for."""

    kind: Literal["question"] = "question"
    id: str
    round: int
    firm: int
    request: str
    effect: Effect | None = None
    """What the request's what-if does to this firm."""
    expires_at: float


Message = Changed | Tick | Delivered | RoundSettled | Report | Question
MESSAGE: TypeAdapter[Message] = TypeAdapter(Annotated[Message, Field(discriminator="kind")])


class Answer(Frozen):
    """Agent to orchestrator, under a key of its own: the result as JSON, or why there is none."""

    result: str | None = None
    error: str = ""
    is_bad_input: bool = False
