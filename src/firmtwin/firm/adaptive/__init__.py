"""The adaptive model: active inference over stock and demand, at any scale."""

from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from firmtwin.firm.adaptive.firm import AdaptiveFirm

__all__ = ["AdaptiveFirm"]


def __getattr__(name: str) -> Any:
    """The model loads on first use, so that checking its options needs none of its libraries."""
    if name != "AdaptiveFirm":
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    from firmtwin.firm.adaptive.firm import AdaptiveFirm

    return AdaptiveFirm
