"""What a round of one adaptive firm costs: beside the paper's model, and as a run grows long.

python benchmarks/adaptive_round.py
"""

import copy
import pickle
import time

from market_family import FIRM, draw_market
from sales_series import synthetic
from threadpoolctl import threadpool_limits

from firmtwin.firm import FirmProfile, Outcome
from firmtwin.firm.driver import Firm
from firmtwin.runs.profiles import scenario_profiles

EARLY, LATE, WINDOW = 1_000, 10_000, 400


def simulated(model, rounds):
    """A firm, and a function that gives it its next outcome."""
    market = draw_market(1000, rounds=rounds)
    scenario = market.scenario(model, shrinkage=0.05)
    stock = 0

    def outcome(firm):
        nonlocal stock
        settled = market.settle(scenario, firm.round, stock, firm.decision.advice)
        stock = settled.settlement.firms[FIRM].stock
        return settled.outcomes[FIRM]

    return Firm(scenario_profiles(scenario, market.seed)[0]), outcome


def fed(rounds):
    sales = [row["sales"] for row in synthetic("weeks of the year", 1000, rounds + 1)]

    def outcome(firm):
        t = firm.round
        return Outcome(
            round=t,
            price=20 + sales[t + 1] % 5,
            sales=sales[t],
            rivals_sales=0.0,
            production=400.0,
            stock_reading=None if t % 4 else 2000 - sales[t],
        )

    return Firm(FirmProfile(name="firm", model="adaptive", seed=0)), outcome


def windows(firm, outcome, starts):
    """For each start: the firm as it stood then, and the outcomes that followed."""
    kept = []
    while firm.round < starts[-1] + WINDOW:
        if firm.round in starts:
            kept.append((copy.deepcopy(firm), []))
        seen = outcome(firm)
        if kept and len(kept[-1][1]) < WINDOW:
            kept[-1][1].append(seen)
        firm.advance(seen)
    return kept


def milliseconds(*stretches):
    """CPU time a round. The stretches take turns, so that a busy machine slows all alike."""
    totals = [0.0] * len(stretches)
    for round in range(WINDOW):
        for index, (firm, outcomes) in enumerate(stretches):
            start = time.process_time()
            firm.advance(outcomes[round])
            totals[index] += time.process_time() - start
    return [1e3 * total / WINDOW for total in totals]


def report_growth(name, early, late, costs):
    sizes = [len(pickle.dumps(firm)) / 1e3 for firm, _ in (early, late)]
    print(
        f"{name}: {costs[0]:.2f} ms at round {EARLY:,}, {costs[1]:.2f} ms at {LATE:,}:"
        f" ratio {costs[1] / costs[0]:.2f}; pickled {sizes[0]:.0f} and {sizes[1]:.0f} kB"
    )


def main():
    rounds = LATE + WINDOW
    paper = windows(*simulated("paper", rounds), [0, EARLY])
    first, early, late = windows(*simulated("adaptive", rounds), [0, EARLY, LATE])
    costs = milliseconds(*paper, first, early, late)
    for start, theirs, ours in zip((0, EARLY), costs[:2], costs[2:4], strict=True):
        print(
            f"from round {start:,}: adaptive {ours:.2f} ms, paper {theirs:.2f} ms:"
            f" ratio {ours / theirs:.2f}"
        )
    report_growth("simulation", early, late, costs[3:])
    early, late = windows(*fed(rounds), [EARLY, LATE])
    report_growth("feed", early, late, milliseconds(early, late))


if __name__ == "__main__":
    with threadpool_limits(1):
        main()
