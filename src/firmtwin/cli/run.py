"""`firmtwin run`: a scenario in one process."""

import math
from collections import deque
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated

import typer
from rich import box
from rich.table import Table

from firmtwin.cli.console import err, number, out, with_progress
from firmtwin.cli.rounds_file import written
from firmtwin.core.limits import MAX_SEED
from firmtwin.core.wording import amount
from firmtwin.market.scenarios import load_scenario
from firmtwin.market.scenarios.schema import Scenario
from firmtwin.runs.collusion import CollusionTally
from firmtwin.runs.csv_export import records_csv
from firmtwin.runs.local import run_scenario
from firmtwin.runs.records import FirmRecord, RoundRecord

_MOST_ROWS = 120


def run(
    scenario: Annotated[str, typer.Argument(help="A shipped name, such as duopoly, or a file.")],
    seed: Annotated[int, typer.Option(min=0, max=MAX_SEED)] = 0,
    rounds: Annotated[int | None, typer.Option(help="In place of the scenario's.")] = None,
    model: Annotated[str | None, typer.Option(help="One model for every firm.")] = None,
    json: Annotated[bool, typer.Option("--json", help="One round record a line.")] = False,
    csv: Annotated[bool, typer.Option("--csv", help="One row per round and firm.")] = False,
    file: Annotated[
        Path | None, typer.Option("--out", help="Also write the rounds to a .csv or .jsonl file.")
    ] = None,
) -> None:
    """Run a scenario in one process, with no server."""
    if json and csv:
        raise typer.BadParameter("choose one of --json and --csv")
    chosen = load_scenario(scenario).overridden(rounds=rounds, model=model)
    records: Iterable[RoundRecord] = run_scenario(chosen, seed)
    if file:
        records = written(records, file, (firm.name for firm in chosen.firms), [Path(scenario)])
    if not ((json or csv) and out.is_terminal):  # There the lines themselves show the progress.
        records = with_progress(records, chosen.rounds, "Rounds")
    if json:
        for record in records:
            print(record.model_dump_json())
    elif csv:
        for text in records_csv(records):
            print(text, end="")
    else:
        _report(records, chosen)


@dataclass
class _Totals:
    production: float = 0
    sales: float = 0
    profit: float = 0
    analyses: int = 0
    stock_error: float = 0

    def add(self, firm: FirmRecord) -> None:
        self.production += firm.production or 0
        self.sales += firm.sales or 0
        self.profit += firm.profit or 0
        self.analyses += firm.analysis
        if firm.belief and firm.belief.stock_mean is not None and firm.stock is not None:
            self.stock_error += abs(firm.belief.stock_mean - firm.stock)
        else:
            self.stock_error = float("nan")


def _report(records: Iterable[RoundRecord], scenario: Scenario) -> None:
    models = {firm.name: firm.model for firm in scenario.firms}
    collusion = CollusionTally(scenario)
    totals = {name: _Totals() for name in models}
    latest: deque[RoundRecord] = deque(maxlen=max(_MOST_ROWS // len(models), 1))
    for record in records:
        latest.append(record)
        collusion.add(record)
        for name, firm in record.firms.items():
            totals[name].add(firm)
    rounds = latest[-1].round + 1
    if len(latest) < rounds:
        err.print(f"The last {len(latest)} of {rounds:,} rounds; --json and --csv give them all.")
    out.print(_rounds_table(latest))
    out.print(_summary_table(totals, models, rounds))
    if (place := collusion.result()) and place.index is not None:
        out.print(
            f"Collusion index {place.index:.2f}, where 0 is Nash and 1 is joint monopoly: a margin "
            f"of {amount(place.profit)} against {amount(place.nash_profit)} and "
            f"{amount(place.monopoly_profit)}."
        )


def _table(*columns: str, words: tuple[str, ...]) -> Table:
    table = Table(box=box.SIMPLE_HEAD, pad_edge=False, collapse_padding=True)
    for column in columns:
        table.add_column(column, justify="left" if column in words else "right", overflow="fold")
    return table


def _rounds_table(records: Iterable[RoundRecord]) -> Table:
    figures = ("made", "sold", "stock", "believed", "profit")
    table = _table("round", "price", "firm", *figures, "notes", words=("firm", "notes"))
    for record in records:
        lead = [str(record.round), number(record.price, 2)]
        for name, firm in record.firms.items():
            believed = firm.belief.stock_mean if firm.belief else None
            values = (firm.production, firm.sales, firm.stock, believed, firm.profit)
            table.add_row(*lead, name, *map(number, values), _notes(firm))
            lead = ["", ""]
    return table


def _notes(firm: FirmRecord) -> str:
    notes = ["analysis"] * firm.analysis
    if firm.belief and (firm.belief.reduce or 0) > 0.5:
        notes.append("reduce")
    return ", ".join([*notes, *(event.kind for event in firm.events)])


def _summary_table(totals: dict[str, _Totals], models: dict[str, str], rounds: int) -> Table:
    figures = ("made", "sold", "analyses", "stock error", "profit")
    table = _table("firm", "model", *figures, words=("firm", "model"))
    table.title, table.title_justify = f"Over {rounds:,} rounds", "left"
    for name, total in totals.items():
        error = None if math.isnan(total.stock_error) else total.stock_error / rounds
        values = (total.production, total.sales, total.analyses, error, total.profit)
        table.add_row(name, models[name], *map(number, values))
    return table
