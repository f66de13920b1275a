"""The adaptive model's sales forecasts and stock beliefs, beside simple baselines.

python benchmarks/real_series.py [FOLDER OF REAL SERIES]
"""

import argparse
import csv
from pathlib import Path

import numpy as np
from price_series import REAL_FILES
from river import datasets
from sales_series import FAMILIES, alone, by_firm, score_sales, score_stock, synthetic

import firmtwin
from firmtwin.runs.records import RoundRecord
from firmtwin.runs.scorecard import score

FRESH_SEEDS = range(100, 104)
"""The defaults were chosen on the four real series, with counts from the first row, and seed 0."""


def replayed(folder):
    print(f"{'real, tuned on':28} sales error   held  price error   held")
    for name in REAL_FILES:
        price, sales = dict(
            score(map(RoundRecord.model_validate, firmtwin.replay(folder / name))).overall
        ).values()
        print(
            f"{name:28} {sales.ratio:11.3f} {sales.coverage:6.0%}"
            f" {price.ratio:12.3f} {price.coverage:6.0%}"
        )


def held_out(folder):
    """Real series that played no part in choosing the defaults."""
    yield "airline passengers", [alone(y for _, y in datasets.AirlinePassengers())]
    yield "water flow", [alone(y for _, y in datasets.WaterFlow())]
    if folder is None:
        return
    for name in ("coffee", "us_jet_fuel"):
        firms = by_firm(folder / f"{name}.csv").values()
        yield f"{name}, production", [alone(row["production"] for row in rows) for rows in firms]
    with (folder / "as-published" / "oildata.csv").open(newline="") as file:
        columns = list(zip(*csv.reader(file), strict=True))
    yield "oil output outside OPEC", [alone(column[1:]) for column in columns[16:23]]


def report_sales(title, named_runs):
    print(f"\n{title:28} sales error  worst   held  events/100")
    for name, runs in named_runs:
        ratios, coverages, events = np.array([score_sales(rows) for rows in runs]).T
        print(
            f"{name:28} {ratios.mean():11.3f} {ratios.max():6.3f} {coverages.mean():6.0%}"
            f" {100 * events.sum() / sum(map(len, runs)):11.1f}"
        )


def report_stock(folder):
    print(
        f"\n{'stock between counts':28}      belief  last reading  bookkeeping   held   where off"
    )
    for name in ("coffee", "us_jet_fuel"):
        firms = by_firm(folder / f"{name}.csv")
        scores = {f: [score_stock(rows, first) for first in range(4)] for f, rows in firms.items()}
        for first in range(4):
            _stock_row(f"{name}, from row {first + 1}", [s[first] for s in scores.values()])
        for firm, all_starts in scores.items():
            _stock_row(f"  {firm}, all starts", all_starts)


def _stock_row(name, scores):
    rounds = np.concatenate(scores)
    belief, reading, books, held, off = rounds.mean(axis=0)
    where_off = f"{rounds[rounds[:, 4] > 0, 3].mean():.0%} of {off:.0%}" if off else "-"
    print(f"{name:28} {belief:11.0f} {reading:13.0f} {books:12.0f} {held:6.0%}   {where_off}")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", nargs="?", type=Path)
    folder = parser.parse_args().folder
    if folder:
        replayed(folder)
        report_stock(folder)
    report_sales("real, held out", held_out(folder))
    runs = ((name, [synthetic(name, seed, 200) for seed in FRESH_SEEDS]) for name in FAMILIES)
    report_sales("synthetic, 200 rounds", runs)


if __name__ == "__main__":
    main()
