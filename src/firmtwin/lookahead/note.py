"""Says where the futures come from, and what was assumed."""

from firmtwin.firm.adaptive import reasons
from firmtwin.firm.driver import Firm
from firmtwin.firm.effect import Effect
from firmtwin.lookahead.futures import SampledFutures

_SIMULATION = (
    "These futures come from what the twin has learned so far, not from the scenario: a change "
    "that is still to come is unknown to it. Rivals are assumed to answer as they have."
)
_REAL_DATA = (
    "These futures come from what the twin has learned from the data so far. They assume that "
    "demand and prices go on behaving as they have, that the firm follows the plan, and that "
    "making more wins no customers."
)


def write_note(
    firm: Firm, futures: SampledFutures, effect: Effect, *, stands_in: bool, steps_copies: bool
) -> str:
    """A paragraph for the user."""
    sentences = [_SIMULATION if firm.profile.market else _REAL_DATA, *effect.notes]
    if stands_in:
        sentences.append(
            f"The model {firm.profile.model!r} has no futures of its own, so an adaptive model "
            "learned them from this firm's history."
        )
    if steps_copies:
        sentences.append(
            f"The advice is still that of {firm.profile.model!r}: a copy of it was stepped "
            f"through each of {futures.shape[0]} futures."
        )
    sentences += reasons.assumptions(futures.beliefs, futures.prospects)
    if futures.prospects.priced:
        sentences.append("The total profit values goods in stock or on order at their cost.")
    return " ".join(sentences)
