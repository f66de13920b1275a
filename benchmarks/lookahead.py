"""How often the look-ahead's 80% bands hold five rounds ahead, and what a look-ahead costs.

python -m benchmarks.lookahead [FOLDER OF REAL SERIES] [--markets N] [--first-seed N]
"""

import argparse
from pathlib import Path

import numpy as np

from firmtwin.feeds.files import read_feed
from firmtwin.firm import Firm
from firmtwin.market.recorded import firm_outcomes
from firmtwin.runs.profiles import FirmSettings, feed_profile
from testbed.band_coverage import AHEAD, QUANTITIES, Tally, against_a_rival, in_the_family

REAL_FILES = ("coffee.csv", "us_jet_fuel.csv", "tuna_own_prices.csv", "opec_crude.csv")
FEW_PERIODS = 100
"""A shorter file is asked in every period. Firms that share one price add no cases of it."""


def real(path, *, as_made=True):
    """The plan is what the firm went on to make or else, or if unknown, more than it can sell.

    What a firm went on to make is no free choice: where sales follow a harvest, it foretells them.
    """
    feed, tally = read_feed(path), Tally()
    every = 1 if len(feed.periods) < FEW_PERIODS else AHEAD
    for name in feed.firms[: 1_600 // len(feed.periods)]:
        firm = Firm(feed_profile(name, FirmSettings(), 0))
        outcomes = list(firm_outcomes(feed.panel, name))
        plenty = 10 * max(outcome.sales or 0 for outcome in outcomes)
        for place, outcome in enumerate(outcomes):
            if AHEAD <= place <= len(outcomes) - AHEAD and place % every == 0:
                made = [later.production if as_made else None for later in outcomes[place:][:AHEAD]]
                tally.ask(firm, [], [plenty if amount is None else amount for amount in made])
            firm.advance(outcome)
            truth = {"stock": outcome.stock_reading, "price": outcome.own_price}
            tally.settle(outcome.round, vars(outcome) | truth)
    return tally


def report(title, tally):
    shares = tally.shares()
    cells = "".join(f"{shares[q]:7.0%}" if q in shares else f"{'-':>7}" for q in QUANTITIES)
    print(f"{title:40}{len(tally.seconds):6}{cells}{np.mean(tally.seconds):9.3f}", flush=True)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", nargs="?", type=Path)
    parser.add_argument("--markets", type=int, default=30)
    parser.add_argument("--first-seed", type=int, default=7_000)
    args = parser.parse_args()
    seeds = range(args.first_seed, args.first_seed + args.markets)
    print(f"{'':40} bands{''.join(f'{name:>7}' for name in QUANTITIES)}  seconds")
    report("adaptive", in_the_family(seeds, "adaptive"))
    report("5% shrinkage", in_the_family(seeds, "adaptive", shrinkage=0.05))
    report("a given plan", in_the_family(seeds, "adaptive", planned=True))
    report("100 times the units", in_the_family(seeds, "adaptive", size=100))
    report("adaptive rivals", in_the_family(seeds, "adaptive", rivals="adaptive"))
    report("a rival that best-replies", against_a_rival(seeds, "best-reply", planned=False))
    report("the same, a given plan", against_a_rival(seeds, "best-reply"))
    report("one that imitates, 100 times the units", against_a_rival(seeds, "imitate", size=100))
    report("base-stock", in_the_family(seeds, "base-stock", every=15))
    for name in REAL_FILES if args.folder else ():
        report(name, real(args.folder / name))
    if args.folder:
        tally = real(args.folder / "coffee.csv", as_made=False)
        del tally.held["stock"]
        report("coffee.csv, with goods for all demand", tally)


if __name__ == "__main__":
    main()
