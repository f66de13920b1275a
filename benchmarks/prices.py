"""The price learner's error beside the last price's, its intervals, and its cost.

python benchmarks/prices.py [FOLDER OF REAL SERIES]
"""

import argparse
import csv
import pickle
import time
from pathlib import Path

import numpy as np
from price_series import FAMILIES, REAL_FILES, real, synthetic, track
from river import datasets

from firmtwin.firm.price import PriceLearner

FRESH_SEEDS = range(100, 106)
"""The defaults were chosen on the four real series and on seed 0."""


def report(name, runs):
    scores = [track(rows) for rows in runs]
    ratios = [score.ratio for score in scores]
    print(
        f"{name:34} {np.mean(ratios):6.3f} {max(ratios):6.3f}"
        f" {np.mean([score.coverage for score in scores]):6.0%}"
        f" {np.mean([score.with_line for score in scores]):6.0%}"
        f" {100 * sum(len(score.events) for score in scores) / sum(map(len, runs)):7.1f}"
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


def cost():
    learner = PriceLearner(0, None)
    print("\nrounds  microseconds a round  pickled kB")
    rows, start = synthetic("noisy steps", FRESH_SEEDS[0], 20_000), time.process_time()
    for done, (price, own, rivals) in enumerate(rows, start=1):
        learner.line()
        learner.forecast()
        learner.learn(price, own, rivals, None)
        if done in (1_000, 10_000, 20_000):
            each = (time.process_time() - start) * 1e3
            print(f"{done:6} {each:21.0f} {len(pickle.dumps(learner)) / 1e3:11.0f}")
        if done % 1_000 == 0:
            start = time.process_time()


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
    cost()


if __name__ == "__main__":
    main()
