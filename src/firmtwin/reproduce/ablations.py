"""What each idea earns: the duopoly with that idea switched off in both firms."""

from dataclasses import dataclass

import numpy as np

from firmtwin.core.statistics import MeanInterval, mean_interval
from firmtwin.reproduce.claims import DUOPOLY
from firmtwin.reproduce.trials import Results, Trial

ABLATIONS = {
    "full model": DUOPOLY,
    "no context inference": Trial("duopoly", (("context_inference", False),)),
    "no SRP": Trial("duopoly", (("price_learning", False),)),
    "no information gain": Trial("duopoly", (("information_gain_weight", 0),)),
    "no margin term": Trial("duopoly", (("margin_weight", 0),)),
    "no bookkeeping": Trial("duopoly", (("bookkeeping", False),)),
    "neither of those": Trial("duopoly", (("margin_weight", 0), ("bookkeeping", False))),
}
TRIALS = tuple(ABLATIONS.values())


@dataclass(frozen=True)
class Ablation:
    """Means per firm. A change is against the full model on the same seeds."""

    label: str
    profit: float
    profit_change: MeanInterval
    stock_error: float
    price_error: float
    analysis_share: float


def measure(results: Results) -> list[Ablation]:
    """One row per ablation, the full model first."""
    full = results[DUOPOLY].profit.sum(axis=1).mean(axis=1)
    rows = []
    for label, trial in ABLATIONS.items():
        runs = results[trial]
        profit = runs.profit.sum(axis=1).mean(axis=1)
        rows.append(
            Ablation(
                label=label,
                profit=float(profit.mean()),
                profit_change=mean_interval(profit - full),
                stock_error=float(runs.stock_error.mean()),
                price_error=float(np.abs(runs.price_forecast - runs.price).mean()),
                analysis_share=float(runs.analysis.mean()),
            )
        )
    return rows
