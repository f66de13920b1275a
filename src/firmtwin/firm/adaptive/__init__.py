"""The adaptive model: active inference over stock and demand, at any scale."""

from firmtwin.firm.adaptive.firm import AdaptiveFirm

__all__ = ["AdaptiveFirm"]
