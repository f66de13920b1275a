"""Firm models, and the interface that a model of your own implements."""

from firmtwin.firm.driver import Firm
from firmtwin.firm.interface import (
    Advice,
    Belief,
    BeliefSummary,
    Candidate,
    Context,
    Decision,
    Distribution,
    Event,
    FirmModel,
    Forecasts,
    Interval,
    KnownAhead,
    Outcome,
    Reasons,
)
from firmtwin.firm.profile import FirmProfile, MarketPrior

__all__ = [
    "Advice",
    "Belief",
    "BeliefSummary",
    "Candidate",
    "Context",
    "Decision",
    "Distribution",
    "Event",
    "Firm",
    "FirmModel",
    "FirmProfile",
    "Forecasts",
    "Interval",
    "KnownAhead",
    "MarketPrior",
    "Outcome",
    "Reasons",
]
