"""Takes a model through the rounds, in the same way in one process and in an agent service."""

from firmtwin.firm.interface import Belief, Decision, Outcome
from firmtwin.firm.profile import FirmProfile
from firmtwin.firm.registry import build_model


class Firm:
    """A model, its latest belief and its decision for the coming round."""

    def __init__(self, profile: FirmProfile) -> None:
        self.profile = profile
        self.model = build_model(profile)
        self.round = 0
        self.belief = Belief()
        self.decision: Decision = self.model.decide(0)
        self._has_entered = False

    def advance(self, outcome: Outcome) -> None:
        """Learn from a round and decide on the next."""
        self._has_entered |= outcome.present
        # A firm that a feed has yet to mention must leave no trace of the wait.
        if self._has_entered:
            self.belief = self.model.observe(outcome)
            self.decision = self.model.decide(outcome.round + 1)
        self.round = outcome.round + 1
