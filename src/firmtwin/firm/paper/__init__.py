"""A reconstruction of the firm in "Multi-Agent Digital Twins for Strategic Decision-Making using
Active Inference" (Mancinelli et al.)."""

from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from firmtwin.firm.paper.firm import PaperFirm

__all__ = ["PaperFirm"]


def __getattr__(name: str) -> Any:
    """The model loads on first use, so that checking its options needs none of its libraries."""
    if name != "PaperFirm":
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    from firmtwin.firm.paper.firm import PaperFirm

    return PaperFirm
