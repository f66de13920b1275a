"""Rolls many futures forward from a firm's present beliefs."""

from collections.abc import Callable, Iterable

from firmtwin.firm.driver import Firm
from firmtwin.firm.effect import Effect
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
    firm: Firm,
    history: Callable[[], Iterable[Outcome]],
    request: LookaheadRequest,
    effect: Effect | None = None,
) -> Lookahead:
    """Bands for the firm's coming rounds. The firm is left as it was.

    `history` gives the outcomes that the firm has seen, in order. It is read only for a model
    other than `adaptive`. `effect` is what the request's `what_if` does to this firm. A change of
    a price or of a rival needs it, since only a caller that sees the whole market can work it out.

    The method is Monte Carlo simulation of the posterior predictive distribution, with common
    random numbers: two plans meet the same demand, so their difference has little noise.

    >>> from firmtwin.firm import FirmProfile
    >>> firm = Firm(FirmProfile(name="Jam", model="adaptive", seed=0, unit_cost=2))
    >>> for round, sold in enumerate([88, 93, 90, 86, 91, 92]):
    ...     firm.advance(Outcome(round=round, price=4, sales=sold, rivals_sales=0, production=None))
    >>> reply = look_ahead(firm, list, LookaheadRequest(plan=[50]))
    >>> reply.difference.chance_second_earns_more > 0.95
    True
    """
    # Imported here: numba takes half a second to load, and the orchestrator needs only the types.
    from firmtwin.lookahead.rollout import roll_out

    return roll_out(firm, history, request, effect)
