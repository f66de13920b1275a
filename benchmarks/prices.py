"""The price forecast's error beside the last price's, and its intervals.

python benchmarks/prices.py [FOLDER OF REAL SERIES]
"""

import argparse
import csv
from pathlib import Path

import numpy as np
from river import datasets

from firmtwin.market.scenarios import load_scenario
from firmtwin.runs.local import run_scenario
from firmtwin.runs.scorecard import score
from testbed.market_family import FIRM, draw_market
from testbed.price_series import FAMILIES, REAL_FILES, real, synthetic, track

FRESH_SEEDS = range(100, 106)
"""The defaults were chosen on the four real series and on seeds 0 to 2."""


def report(name, runs):
    tracks = [track(rows) for rows in runs]
    ratios = [run.ratio for run in tracks]
    print(
        f"{name:34} {np.mean(ratios):6.3f} {max(ratios):6.3f}"
        f" {np.mean([run.coverage for run in tracks]):6.0%}"
        f" {np.mean([run.with_line for run in tracks]):6.0%}"
        f" {100 * sum(len(run.events) for run in tracks) / sum(map(len, runs)):7.1f}"
    )
    return np.mean(ratios)


def heading(title):
    print(f"\n{title:34}  ratio  worst   held   line  events/100")


def alone(values):
    return [(float(value), None, None) for value in values]


def held_out(folder):
    """Real series that played no part in choosing the defaults. Most are not prices."""
    returns = [list(x.values())[1:] for x, _ in datasets.SP500Stocks()]
    polls = [list(x.values())[1:] for x, _ in datasets.TrumpApproval()]
    yield (
        "ten S&P 500 shares",
        [alone(p) for p in np.cumprod(1 + np.array(returns).T / 100, axis=1)],
    )
    yield "five approval polls", [alone(poll) for poll in np.array(polls).T]
    yield "airline passengers", [alone(y for _, y in datasets.AirlinePassengers())]
    yield "water flow", [alone(y for _, y in datasets.WaterFlow())]
    if folder is None:
        return
    with (folder / "as-published" / "oildata.csv").open(newline="") as file:
        columns = {name: rest for name, *rest in zip(*csv.reader(file), strict=True)}
    yield "nominal oil price", [alone(columns["oilpricenominal"])]
    yield "oil output of 19 countries", [alone(column) for column in list(columns.values())[4:23]]
    with (folder / "tuna.csv").open(newline="") as file:
        rows = list(csv.DictReader(file))
    products = sorted({row["firm"] for row in rows})
    yield (
        "unit costs of 7 tuna products",
        [alone(row["unit_cost"] for row in rows if row["firm"] == name) for name in products],
    )


def simulated(name, firm, scenarios):
    """An adaptive firm's own forecasts, which rest on those of its sales."""
    cards = [score(run_scenario(*pair)).firms[firm].price for pair in scenarios]
    ratios, held = [card.ratio for card in cards], [card.coverage for card in cards]
    print(f"{name:34} {np.mean(ratios):6.3f} {max(ratios):6.3f} {np.mean(held):6.0%}")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", nargs="?", type=Path)
    folder = parser.parse_args().folder
    if folder:
        heading("real, tuned on")
        ratios = [report(name, [real(folder / name)]) for name in REAL_FILES]
        print(f"{'mean':34} {np.mean(ratios):6.3f}")
    heading("real, held out")
    for name, runs in held_out(folder):
        report(name, runs)
    for rounds in (300, 20):
        heading(f"synthetic, {rounds} rounds")
        for family in FAMILIES:
            report(family, [synthetic(family, seed, rounds) for seed in FRESH_SEEDS])
    heading("simulation")
    markets = [(draw_market(seed).scenario("adaptive"), seed) for seed in range(100, 120)]
    simulated("20 random markets", FIRM, markets)
    simulated("duopoly", "firm-1", [(load_scenario("duopoly").overridden(model="adaptive"), 0)])


if __name__ == "__main__":
    main()
