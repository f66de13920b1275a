"""How often the look-ahead's 80% bands hold five rounds ahead, and what a look-ahead costs.

python benchmarks/lookahead.py [FOLDER OF REAL SERIES] [--markets N] [--first-seed N]
"""

import argparse
import time
from collections import defaultdict
from pathlib import Path

import numpy as np
from market_family import FIRM, draw_market
from price_series import REAL_FILES

from firmtwin.feeds.files import parse_options, read_file
from firmtwin.firm.driver import Firm
from firmtwin.forecast.noise import difference
from firmtwin.lookahead import LookaheadRequest, look_ahead
from firmtwin.market import simulated
from firmtwin.market.recorded import settle_period
from firmtwin.runs.local import LocalTwin
from firmtwin.runs.profiles import FirmSettings, feed_profile, scenario_profiles

AHEAD = 5
QUANTITIES = ("price", "sales", "stock", "profit", "total")


class Tally:
    """Bands that wait for their round, and how those before them fared."""

    def __init__(self):
        self.held, self.seconds, self._waiting = defaultdict(list), [], {}

    def ask(self, firm, history, plan=None):
        request = LookaheadRequest(seed=firm.round, plan=plan)
        start = time.process_time()
        projection = look_ahead(firm, lambda: history, request).plans[0]
        self.seconds.append(time.process_time() - start)
        last = projection.rounds[AHEAD - 1]
        self._waiting[last.round] = vars(last) | {"total": projection.total_profit}

    def settle(self, round, truth):
        bands = self._waiting.pop(round, {})
        for name in QUANTITIES:
            band, value = bands.get(name), truth.get(name)
            if band is not None and value is not None:
                held = difference(value, band.low) >= 0 >= difference(value, band.high)
                self.held[name].append(held)

    def report(self, title):
        shares = (f"{np.mean(h):7.0%}" if (h := self.held[q]) else f"{'-':>7}" for q in QUANTITIES)
        print(f"{title:36}{len(self.held['price']):6}{''.join(shares)}{np.mean(self.seconds):9.3f}")


def simulation(seeds, model, *, size=1, every=5, planned=False, **settings):
    """With `planned` the firm makes random amounts, and the look-ahead is told them."""
    tally = Tally()
    for seed in seeds:
        market = draw_market(seed, size=size, rounds=60)
        plan = np.random.default_rng(seed).integers(2 * size, 6 * size, 60).tolist()
        scenario = market.scenario(model, **settings, plan=dict(enumerate(plan)) if planned else {})
        twin, stocks = LocalTwin(scenario_profiles(scenario, seed)), {}
        history, profits = [], []
        for round in range(scenario.rounds):
            if round and round % every == 0 and round + AHEAD <= scenario.rounds:
                tally.ask(twin.firms[FIRM], history, plan[round:][:AHEAD] if planned else None)
            actions = {name: firm.decision.advice for name, firm in twin.firms.items()}
            settled = simulated.settle(scenario, seed, round, stocks, actions)
            stocks = simulated.closing_stocks(settled.settlement.firms)
            record = twin.play(settled)
            history.append(settled.outcomes[FIRM])
            profits.append(record.firms[FIRM].profit)
            truth = {"price": record.price, "total": sum(profits[-AHEAD:])}
            tally.settle(round, vars(record.firms[FIRM]) | truth)
    return tally


def real(path):
    """The plan is what the firm went on to make; where that is unknown, more than it can sell."""
    feed, tally = read_file(path, parse_options({})), Tally()
    profiles = {name: feed_profile(name, FirmSettings(), 0) for name in feed.firms}
    settled = [settle_period(*pair, profiles, feed.firms) for pair in enumerate(feed.periods)]
    for name in feed.firms[: 1_600 // len(settled)]:
        firm, outcomes = Firm(profiles[name]), [outcomes[name] for _, outcomes in settled]
        plenty = 10 * max(outcome.sales or 0 for outcome in outcomes)
        for round, outcome in enumerate(outcomes):
            if round and round % AHEAD == 0 and round + AHEAD <= len(outcomes):
                made = [later.production for later in outcomes[round:][:AHEAD]]
                tally.ask(firm, [], [plenty if amount is None else amount for amount in made])
            firm.advance(outcome)
            tally.settle(round, vars(outcome) | {"stock": outcome.stock_reading})
    return tally


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", nargs="?", type=Path)
    parser.add_argument("--markets", type=int, default=30)
    parser.add_argument("--first-seed", type=int, default=7_000)
    args = parser.parse_args()
    seeds = range(args.first_seed, args.first_seed + args.markets)
    print(f"{'':36} bands{''.join(f'{name:>7}' for name in QUANTITIES)}  seconds")
    simulation(seeds, "adaptive", every=2).report("adaptive")
    simulation(seeds, "adaptive", shrinkage=0.05).report("adaptive, 5% shrinkage")
    simulation(seeds, "adaptive", planned=True).report("adaptive, a given plan")
    simulation(seeds, "adaptive", size=100).report("adaptive, 100 times the units")
    simulation(seeds, "base-stock", every=15).report("base-stock")
    simulation(seeds, "paper", every=30).report("paper")
    for name in REAL_FILES if args.folder else ():
        real(args.folder / name).report(name)


if __name__ == "__main__":
    main()
