"""Rolls many futures forward from a firm's present beliefs."""

from collections.abc import Callable, Iterable

from firmtwin.firm.driver import Firm
from firmtwin.firm.interface import Outcome
from firmtwin.lookahead.reply import Band, Difference, Lookahead, Projection, RoundBands
from firmtwin.lookahead.request import LookaheadRequest

__all__ = [
    "Band",
    "Difference",
    "Lookahead",
    "LookaheadRequest",
    "Projection",
    "RoundBands",
    "look_ahead",
]


def look_ahead(
    firm: Firm, history: Callable[[], Iterable[Outcome]], request: LookaheadRequest
) -> Lookahead:
    """Bands for the firm's coming rounds. The firm is left as it was.

    `history` gives the outcomes that the firm has seen, in order. It is read only for a model
    other than `adaptive`.
    """
    # Imported here: river takes a second to load, and the orchestrator needs only the types.
    from firmtwin.lookahead.rollout import roll_out

    return roll_out(firm, history, request)
