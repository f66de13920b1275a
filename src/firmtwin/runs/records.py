"""The round record: what `--json` prints and the API returns."""

from collections.abc import Mapping

from firmtwin.core.fields import Frozen
from firmtwin.firm.interface import Advice, Belief, BeliefSummary, Decision, Event, Forecasts
from firmtwin.market.settlement import Books, Settlement


class FirmRecord(Books, Forecasts):
    """One firm's round: advice and forecasts before it, its books, and its belief after it."""

    advice: Advice | None
    belief: BeliefSummary | None
    events: list[Event] = []
    missed: bool = False
    """The firm's decision was not in by the round's deadline."""


class RoundRecord(Frozen):
    """One round. It holds no timestamp, so two runs can be compared."""

    round: int
    period: str | None
    price: float | None
    customers: int | None = None
    firms: dict[str, FirmRecord]


def round_record(
    settlement: Settlement, decisions: Mapping[str, Decision], beliefs: Mapping[str, Belief]
) -> RoundRecord:
    """Put a round together. Only a deadline leaves a firm's decision or belief out."""
    return RoundRecord(
        round=settlement.round,
        period=settlement.period,
        price=settlement.price,
        customers=settlement.customers,
        firms={
            name: _firm_record(books, decisions.get(name), beliefs.get(name))
            for name, books in settlement.firms.items()
        },
    )


def _firm_record(books: Books, decision: Decision | None, belief: Belief | None) -> FirmRecord:
    return FirmRecord(
        **vars(books),
        **(decision.part(Forecasts) if decision else {}),
        advice=decision.advice if decision else None,
        belief=BeliefSummary(**belief.part(BeliefSummary)) if belief else None,
        events=belief.events if belief else [],
        missed=decision is None,
    )
