"""The eighth claim: an over-precise firm, against the same seeds with the usual precision."""

from collections.abc import Callable
from dataclasses import dataclass

from firmtwin.core.statistics import MeanInterval, mean_interval
from firmtwin.reproduce.claims import DUOPOLY, THREE_FIRMS, Claim
from firmtwin.reproduce.trials import PRECISE_FIRM, Array, Results, Runs, Settings, Trial

PROFIT, VARIANCE = "profit", "variance of production"
MEASURES: dict[str, Callable[[Runs], Array]] = {
    PROFIT: lambda runs: runs.profit.sum(axis=1),
    "stock error": lambda runs: runs.stock_error.mean(axis=1),
    VARIANCE: lambda runs: runs.production.var(axis=1),
}
"""Each gives one figure per seed and firm."""


@dataclass(frozen=True)
class Comparison:
    """A trial with a precise firm, and its reference."""

    label: str
    precise: Trial
    reference: Trial

    def changes(self, results: Results, measure: str) -> tuple[Array, Array]:
        """Per seed, the change for the precise firm, and the mean change for its rivals."""
        change = MEASURES[measure](results[self.precise])
        change = change - MEASURES[measure](results[self.reference])
        own = change[:, PRECISE_FIRM]
        return own, (change.sum(axis=1) - own) / (change.shape[1] - 1)


def _probe(label: str, options: Settings = ()) -> Comparison:
    return Comparison(label, Trial("duopoly", options, sales_sigma=0.6), Trial("duopoly", options))


_DUOPOLY = Comparison("duopoly, sigma 1.5", Trial("duopoly-precise"), DUOPOLY)
_CALM = Comparison(
    "calm duopoly, sigma 0.6",
    Trial("duopoly-calm-precise"),
    Trial("duopoly-calm-precise", sales_sigma=2.0),
)
_THREE = Comparison("three firms, sigma 0.6", Trial("three-firm-precise"), THREE_FIRMS)
PAPER = (_DUOPOLY, _CALM, _THREE)
PROBES = (
    _probe("duopoly, sigma 0.6"),
    _probe("the same, without our additions", (("margin_weight", 0), ("bookkeeping", False))),
)
"""Not in the paper: they show what the result depends on."""
TRIALS = tuple(trial for pair in PAPER + PROBES for trial in (pair.precise, pair.reference))


def signed(change: MeanInterval, decimals: int = 2) -> str:
    """A change with its interval."""
    mean, low, high = (f"{value:+.{decimals}f}" for value in change)
    return f"{mean} [{low}, {high}]"


def judge(results: Results) -> Claim:
    """Each of the claim's three parts holds only if its 95% interval excludes zero."""
    profits = [mean_interval(pair.changes(results, PROFIT)[0]) for pair in PAPER]
    one, two = (pair.changes(results, VARIANCE)[1] for pair in (_DUOPOLY, _THREE))
    unsettled, gap = mean_interval(one), mean_interval(one - two)
    parts = (
        all(profit.high < 0 for profit in profits),
        unsettled.low > 0,
        unsettled.low > 0 and gap.low > 0,
    )
    worse, one_rival, two_less = ("yes" if part else "no" for part in parts)
    return Claim(
        "An over-precise firm does worse, unsettles one rival, and two rivals less",
        "against the reference on the same seeds, with 95% intervals: its profit falls in all "
        "three scenarios; the variance of a lone rival's production rises, and by more than "
        "that of two rivals",
        f"does worse: {worse}, profit {', '.join(signed(profit, 0) for profit in profits)}; "
        f"unsettles one rival: {one_rival}, variance {signed(unsettled)}; "
        f"two rivals less: {two_less}, variance {signed(mean_interval(two))}",
        parts,
    )
