"""Says where the futures come from, and what was assumed."""

from firmtwin.firm.adaptive import AdaptiveFirm
from firmtwin.firm.driver import Firm
from firmtwin.lookahead.request import LookaheadRequest

_SIMULATION = (
    "These futures come from what the twin has learned so far, not from the scenario: a change "
    "that is still to come is unknown to it. Rivals are assumed to go on as they have."
)
_REAL_DATA = (
    "These futures come from what the twin has learned from the data so far. They assume that "
    "demand and prices go on behaving as they have, and that the firm follows the plan."
)


def write_note(firm: Firm, twin: AdaptiveFirm, request: LookaheadRequest, futures: int) -> str:
    """A paragraph for the user."""
    sentences = [_SIMULATION if firm.profile.market else _REAL_DATA]
    if twin is not firm.model:
        sentences.append(
            f"The model {firm.profile.model!r} has no futures of its own, so an adaptive model "
            "learned them from this firm's history."
        )
        if "advice" in request.plans():
            sentences.append(
                f"The advice is still that of {firm.profile.model!r}: a copy of it was stepped "
                f"through each of {futures} futures."
            )
    if reasons := twin.decide(firm.round).reasons:
        sentences += reasons.assumptions
    if twin.prices.forecast() is None:
        sentences.append("No price has been seen, so price and profit are unknown.")
    else:
        sentences.append("Profit gives no value to the stock that is left at the end.")
    return " ".join(sentences)
