"""What a firm's token sees of a run: its own part, and no rival's name, figure or fault."""

from collections.abc import Iterator

from firmtwin.runs.records import RoundRecord
from firmtwin.store.messages import MARKET, ORCHESTRATOR
from firmtwin.store.runlog import RunLog
from firmtwin.web.access import Caller
from firmtwin.web.schemas import Run

_HIDDEN = "the operator's token shows the cause"


def visible_run(view: Run, caller: Caller) -> Run:
    """The run as the caller may see it. Free text can quote a rival, so a firm gets none."""
    if (firm := caller.firm) is None:
        return view
    shown = {firm, *({MARKET, ORCHESTRATOR} - set(view.firms))}
    waiting_for = [name for name in view.waiting_for if name in shown]
    feed = view.feed
    own = {
        "firms": [firm],
        "agents": {name: agent for name, agent in view.agents.items() if name == firm},
        "waiting_for": waiting_for,
        "waiting_on": view.waiting_on if waiting_for or view.waiting_on == "rows" else None,
        "detail": view.detail and f"it waits for {', '.join(waiting_for) or 'another firm'}",
        "error": view.error and _HIDDEN,
        "feed": feed and feed.model_copy(update={"error": feed.error and _HIDDEN}),
        "seed": None,
        "warnings": [],
        "changes": [],
    }
    return view.model_copy(update=own)


def visible_records(run: RunLog, caller: Caller, start: int, stop: int) -> Iterator[RoundRecord]:
    """The records, with only its own part for a firm's token."""
    for record in run.read(RoundRecord, "records", start=start, stop=stop):
        if caller.firm is None:
            yield record
        else:
            own = {name: firm for name, firm in record.firms.items() if caller.sees(name)}
            yield RoundRecord(
                round=record.round, period=record.period, price=record.price, firms=own
            )


def visible_json(run: RunLog, caller: Caller, start: int, stop: int) -> Iterator[str]:
    """The same as JSON, straight from the store where nothing has to be hidden."""
    if caller.firm is None:
        return (body for _, body in run.entries("records", start=start, stop=stop))
    return (record.model_dump_json() for record in visible_records(run, caller, start, stop))
