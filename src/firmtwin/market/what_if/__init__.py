"""What-if questions: changes such as `Birch.price=-10%`, and their effect on each firm."""

from firmtwin.market.what_if.effects import feed_effects, own_effect, simulated_effects
from firmtwin.market.what_if.syntax import WhatIf, parse_what_if

__all__ = ["WhatIf", "feed_effects", "own_effect", "parse_what_if", "simulated_effects"]
