"""Everything that a reproduction found, as tables of text for the terminal and the report."""

from dataclasses import dataclass

from firmtwin.core.statistics import mean_interval
from firmtwin.reproduce import ablations, claims, precision, published
from firmtwin.reproduce.authors_runs import QUOTED
from firmtwin.reproduce.trials import PRECISE_FIRM, Results, Runs, Trial

SCENARIOS = (
    "duopoly",
    "duopoly-precise",
    "duopoly-calm-precise",
    "three-firm",
    "three-firm-precise",
)
_CALIBRATED = (*map(Trial, SCENARIOS), *claims.TRIALS, *precision.TRIALS, *ablations.TRIALS)
TRIALS = (*published.TRIALS, *dict.fromkeys(_CALIBRATED))

CALIBRATION = (
    "What follows is the model 'paper', built from the text. We fitted its constants to the first "
    "seven claims, so meeting them shows that such a model exists, and is no independent test."
)


@dataclass(frozen=True)
class TextTable:
    """A title, column names and rows."""

    title: str
    columns: tuple[str, ...]
    rows: list[tuple[str, ...]]


def agreement_table() -> TextTable:
    """In how many decisions the model `published` does what the authors' notebooks did."""
    rows: list[tuple[str, ...]] = []
    for experiment in published.AUTHORS:
        if experiment.name in QUOTED:
            found = published.agreement(experiment)
            counts = (found.production, found.analysis, found.given_their_past)
            cells = [f"{count} of {found.decisions}" for count in counts]
            other = found.decisions - found.given_their_past - found.ties
            rows.append((experiment.label, *cells, str(found.ties), str(other)))
    return TextTable(
        "The authors' runs: decisions that the model 'published' matches",
        ("experiment", "production", "analysis", "given their past", "ties", "other"),
        rows,
    )


def _after_shock(runs: Runs) -> tuple[str, ...]:
    """Production, then profit: each firm's mean total."""
    return tuple(
        ", ".join(f"{x:.0f}" for x in figure[:, published.AFTER_SHOCK].sum(axis=1).mean(axis=0))
        for figure in (runs.production, runs.profit)
    )


def collapse_table(results: Results) -> TextTable:
    """The authors' one run, beside what other ways of breaking the same ties give."""
    rows: list[tuple[str, ...]] = []
    for experiment in (*published.WITH_TIES, published.THREE, published.THREE_PRECISE):
        theirs: tuple[str, ...] = ("", "")
        random: tuple[str, ...] = ("no ties", "")
        collapses = ""
        if experiment in published.AUTHORS and experiment.name in QUOTED:
            theirs = _after_shock(published.agreement(experiment).theirs)
        if experiment in published.WITH_TIES:
            runs = results[experiment.trial("random")]
            made = runs.production[:, published.AFTER_SHOCK, PRECISE_FIRM].sum(axis=1)
            random = _after_shock(runs)
            collapses = f"{(made <= published.COLLAPSE).sum()} of {len(made)}"
        lowest = _after_shock(published.our_run(experiment))
        rows += zip(
            (experiment.label, "  profit"), theirs, lowest, random, (collapses, ""), strict=True
        )
    return TextTable(
        "The over-precise firm 2: each firm's production and profit in rounds 15-24",
        (
            "experiment",
            "authors' run",
            "ties to the lowest",
            "random ties, mean",
            f"firm 2 makes {published.COLLAPSE} or less",
        ),
        rows,
    )


def control_table(results: Results) -> TextTable:
    """What precision itself costs: against the same market and seeds with no precise firm."""
    rows: list[tuple[str, ...]] = []
    for experiment, control in published.CONTROLS.items():
        change = (
            results[experiment.trial("random")].profit - results[control.trial("random")].profit
        )
        by_firm = change[:, published.AFTER_SHOCK].sum(axis=1).T
        cells = [precision.signed(mean_interval(firm), 0) for firm in by_firm]
        rows.append((experiment.label, control.label, *cells))
    return TextTable(
        "Change in that profit from a control with no precise firm: random ties, 95% intervals",
        ("experiment", "control", "firm 1", "firm 2"),
        rows,
    )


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
