"""A reconstruction of the firm in "Multi-Agent Digital Twins for Strategic Decision-Making using
Active Inference" (Mancinelli et al.)."""

from firmtwin.firm.paper.firm import PaperFirm

__all__ = ["PaperFirm"]
