"""What a what-if does to one firm of a run. Only the orchestrator sees the whole market."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager

from firmtwin.core.errors import InputError
from firmtwin.feeds.panel import Panel
from firmtwin.feeds.rows import Period
from firmtwin.firm.effect import Effect
from firmtwin.lookahead import LookaheadRequest
from firmtwin.market.what_if import feed_effects, simulated_effects
from firmtwin.runs.records import RoundRecord
from firmtwin.store.intake import coming_rows
from firmtwin.store.runlog import RunLog

_FITTING = threading.Lock()


@contextmanager
def panel_of(run: RunLog, rounds: int) -> Iterator[Panel]:
    """A feed's first rounds, to fit a market to. Memory holds one such copy at a time."""
    if not rounds:
        raise InputError("the run has no period yet that a market could be fitted to")
    with _FITTING:
        coming = coming_rows(run) if rounds == run.state().sealed else []
        yield Panel.of(run.read(Period, "periods", stop=rounds), coming)


def effect_on(run: RunLog, firm: str, round: int, request: LookaheadRequest) -> Effect | None:
    """The effect from that round on, or None if the request has no what-if."""
    if not request.what_if:
        return None
    if scenario := run.spec.scenario:
        last = run.read_one(RoundRecord, "records", round=round - 1)
        return simulated_effects(request.what_if, scenario, last)[firm]
    with panel_of(run, round) as panel:
        if firm not in panel.firms:
            raise InputError(f"what_if: {firm} has had no row yet")
        return feed_effects(
            request.what_if, panel, instrument=request.instrument, elasticity=request.elasticity
        )[firm]
