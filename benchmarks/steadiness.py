"""Do more firms make the market steadier? The paper's duopoly, grown to 20 firms.

    python benchmarks/steadiness.py [SEEDS] [WORKERS]

Prints Markdown tables of means with 95% intervals. Lower is steadier in every column.
"""

import sys
from statistics import fmean

from firmtwin import load_scenario
from firmtwin.core.statistics import mean_interval
from firmtwin.sweep import build_grid, run_sweep

SIZES = (2, 3, 5, 10, 20)
FIRST_SEED = 50_000
# With unequal costs, a flatter demand line would hand the market to the cheaper firms.
SETTINGS = ["unit_cost=16.5", "firm-2.sales_sigma=2,0.6"]
SCALINGS = {
    "Same prices: slope 2/n": lambda n: [],
    # q = (a - c) / ((n + 1) b). The slope is set before the market is scaled by n / 2.
    "Same Nash quantity: slope 3/(n+1)": lambda n: [f"slope={3 / (n + 1) * n / 2}"],
}


def rival_shift(reference, precise):
    """How far one over-precise firm moves each rival's profit on the same seed, in percent."""
    rivals = [pair for i, pair in enumerate(zip(reference, precise, strict=True)) if i != 1]
    moved = fmean(abs(after.profit - before.profit) for before, after in rivals)
    return 100 * moved / abs(fmean(before.profit for before, _ in rivals))


def mean_firm(measure):
    return lambda reference, _: fmean(getattr(firm, measure) for firm in reference)


COLUMNS = {
    "production change": mean_firm("production_change"),
    "stock error": mean_firm("stock_error"),
    "price sd": mean_firm("price_sd"),
    "price error": mean_firm("price_error"),
    "rival's profit moved, %": rival_shift,
}


def measure(size, scaling, seeds, workers):
    """Per column, one value per seed."""
    settings = [f"firms={size}", *SETTINGS, *scaling(size)]
    points = build_grid(load_scenario("duopoly"), settings, scale_market=True)
    firms = [run.firms for run in run_sweep(points, seeds, workers=workers)]
    pairs = list(zip(firms[: len(seeds)], firms[len(seeds) :], strict=True))
    return [[column(*pair) for pair in pairs] for column in COLUMNS.values()]


def row(*cells):
    print("|", " | ".join(map(str, cells)), "|", flush=True)


def figure(interval):
    return f"{interval.mean:.2f} ± {interval.high - interval.mean:.2f}"


def verdict(interval):
    return "steadier" if interval.high < 0 else "less steady" if interval.low > 0 else "no change"


def main(seed_count=8, workers=None):
    if seed_count < 2:
        sys.exit("an interval needs at least two seeds")
    seeds = range(FIRST_SEED, FIRST_SEED + seed_count)
    for title, scaling in SCALINGS.items():
        print(f"\n{title}\n")
        row("firms", *COLUMNS)
        row(*["---"] * (1 + len(COLUMNS)))
        results = []
        for size in SIZES:
            results.append(measure(size, scaling, seeds, workers))
            row(size, *(figure(mean_interval(values)) for values in results[-1]))
        differences = [
            mean_interval(large - small for small, large in zip(first, last, strict=True))
            for first, last in zip(results[0], results[-1], strict=True)
        ]
        row(f"{SIZES[-1]} minus {SIZES[0]}", *map(figure, differences))
        row("verdict", *map(verdict, differences))


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
