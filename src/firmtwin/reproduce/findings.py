"""Everything that a reproduction found, as tables of text for the terminal and the report."""

from dataclasses import dataclass

from firmtwin.core.statistics import mean_interval
from firmtwin.reproduce import ablations, claims, precision
from firmtwin.reproduce.trials import PRECISE_FIRM, Results, Trial

SCENARIOS = (
    "duopoly",
    "duopoly-precise",
    "duopoly-calm-precise",
    "three-firm",
    "three-firm-precise",
)
TRIALS = tuple(
    dict.fromkeys([*map(Trial, SCENARIOS), *claims.TRIALS, *precision.TRIALS, *ablations.TRIALS])
)


@dataclass(frozen=True)
class TextTable:
    """A title, column names and rows."""

    title: str
    columns: tuple[str, ...]
    rows: list[tuple[str, ...]]


def claims_table(results: Results) -> TextTable:
    """Each claim beside its measurement and verdict."""
    judged = [*claims.judge(results), precision.judge(results)]
    return TextTable(
        "The paper's claims",
        ("claim", "holds when", "measured", "verdict"),
        [(claim.statement, claim.criterion, claim.measured, claim.verdict) for claim in judged],
    )


def precision_table(results: Results) -> TextTable:
    """What an over-precise firm changes, for itself and for its rivals."""
    rows = []
    for pair in precision.PAPER + precision.PROBES:
        for side, who in enumerate(("precise firm", "rivals")):
            cells = [
                precision.signed(
                    mean_interval(pair.changes(results, measure)[side]),
                    decimals=0 if measure == precision.PROFIT else 2,
                )
                for measure in precision.MEASURES
            ]
            rows.append(("" if side else pair.label, who, *cells))
    return TextTable(
        "Over-precision: change from the reference, with 95% intervals",
        ("scenario", "who", *precision.MEASURES),
        rows,
    )


def boom_table(results: Results) -> TextTable:
    """Whether the precise firm takes the sales that it cannot make for goods in stock."""
    rows: list[tuple[str, ...]] = []
    for pair in precision.PAPER + precision.PROBES:
        runs = results[pair.precise]
        believed, true, made = (
            figure[:, claims.BOOM, PRECISE_FIRM].mean(axis=1)
            for figure in (runs.stock_mean, runs.stock, runs.production)
        )
        means = (f"{figure.mean():.1f}" for figure in (believed, true, made))
        rows.append((pair.label, *means, f"{(made < 1).sum()} of {len(made)}"))
    return TextTable(
        "The precise firm in rounds 18-24",
        ("scenario", "believed stock", "true stock", "production", "seeds with production under 1"),
        rows,
    )


def ablation_table(results: Results) -> TextTable:
    """What the duopoly loses without each idea."""
    return TextTable(
        "Ablations: means per firm in the duopoly",
        ("model", "profit", "change (95%)", "stock error", "price error", "analyses"),
        [
            (
                row.label,
                f"{row.profit:,.0f}",
                precision.signed(row.profit_change, 0) if index else "",
                f"{row.stock_error:.2f}",
                f"{row.price_error:.2f}",
                f"{row.analysis_share:.0%}",
            )
            for index, row in enumerate(ablations.measure(results))
        ],
    )
