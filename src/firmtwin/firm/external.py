"""The stand-in for a firm that is played from outside."""

from firmtwin.firm.interface import Advice, Belief, Decision, Outcome
from firmtwin.firm.profile import FirmProfile


class ExternalFirm:
    """Believes and advises nothing: its decisions come over HTTP or from `firmtwin.env`."""

    def __init__(self, profile: FirmProfile) -> None:
        pass

    def decide(self, round: int) -> Decision:
        return Decision(advice=Advice(production=None))

    def observe(self, outcome: Outcome) -> Belief:
        return Belief()
