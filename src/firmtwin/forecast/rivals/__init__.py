"""How the rivals answer a firm's moves, and the experiments that find it out."""

from firmtwin.forecast.rivals.paths import ReactionPaths
from firmtwin.forecast.rivals.strategy import Move, Strategy

__all__ = ["Move", "ReactionPaths", "Strategy"]
