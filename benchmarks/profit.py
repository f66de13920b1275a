"""What the adaptive firm earns, beside the rules and the exact clairvoyant optimum.

python -m benchmarks.profit family|analysis|shapes|rivals [--markets N] [--jobs N]
"""

import argparse
from functools import partial

import numpy as np
from joblib import Parallel, delayed

from firmtwin.core.statistics import mean_interval
from firmtwin.firm import Advice, Firm
from firmtwin.runs.local import run_scenario
from firmtwin.runs.profiles import scenario_profiles
from testbed.market_family import FIRM, ROUNDS, draw_market, play
from testbed.optimum import Informed, clairvoyant

FIRST_SEED = 10_000
"""The defaults were chosen on seeds 0 to 59."""
RULES = ("base-stock", "static")


def books(market, model, **settings):
    return [entry for _, _, entry in play(market, market.scenario(model, **settings))]


def earned(entries):
    return sum(entry.profit for entry in entries)


def counting_rule(market, shrinkage, every):
    """The profit of `base-stock` if it also counts its stock every so many rounds."""
    scenario = market.scenario("base-stock", shrinkage=shrinkage)
    firm, stock, profit = Firm(scenario_profiles(scenario, market.seed)[0]), 0, 0.0
    for round in range(ROUNDS):
        advice = Advice(
            production=firm.decision.advice.production, analysis=round % every == every - 1
        )
        settled = market.settle(scenario, round, stock, advice)
        entry = settled.settlement.firms[FIRM]
        stock, profit = entry.stock, profit + entry.profit
        firm.advance(settled.outcomes[FIRM])
    return profit


def compare(seed, demand, shrinkage):
    """One market's profits by policy, and how often the adaptive firm's intervals held."""
    market = draw_market(seed, demand)
    scenario = market.scenario("adaptive", shrinkage=shrinkage)
    rounds = [
        (
            entry.profit,
            entry.analysis,
            decision.sales_interval.low <= entry.sales <= decision.sales_interval.high,
            firm.belief.stock_interval.low <= entry.stock <= firm.belief.stock_interval.high,
        )
        for firm, decision, entry in play(market, scenario)
    ]
    profit, *shares = np.mean(rounds, axis=0)
    profits = {"adaptive": ROUNDS * profit}
    plain = books(market, "adaptive", shrinkage=shrinkage, options={"information_gain": False})
    profits["no information gain"] = earned(plain)
    for model in RULES:
        profits[model] = earned(books(market, model, shrinkage=shrinkage))
    for every in (3, 5, 10) if shrinkage else ():
        profits[f"counting every {every}"] = counting_rule(market, shrinkage, every)
    if demand == "jumping":
        informed = Informed(market, scenario)
        profits["informed"] = informed.profit(knows_end=False)
    return clairvoyant(market, scenario), profits, shares


def report_shares(each, demand, shrinkage):
    optima, profits, shares = zip(
        *each(partial(compare, demand=demand, shrinkage=shrinkage)), strict=True
    )
    optima = np.array(optima)
    own = np.array([row["adaptive"] for row in profits])
    print(f"\n{demand} demand, {shrinkage:.0%} shrinkage: % of the optimum; adaptive's lead")
    for policy in profits[0]:
        theirs = np.array([row[policy] for row in profits])
        share = theirs.sum() / optima.sum()
        # The interval of a ratio of sums, from each market's departure from that ratio.
        level = _text(100 * (share + (theirs - share * optima) / optima.mean()))
        print(f"  {policy:24} {level:26} {_text(100 * (own - theirs) / optima.mean())}")
    analysed, sales, stock = np.mean(shares, axis=0)
    print(f"  analysed in {analysed:.1%}; intervals held: sales {sales:.0%}, stock {stock:.0%}")


def family(each):
    for shrinkage in (0.0, 0.05):
        report_shares(each, "jumping", shrinkage)


def shapes(each):
    for demand in ("seasonal", "trending"):
        for shrinkage in (0.0, 0.05):
            report_shares(each, demand, shrinkage)


def gains(seed, costs):
    """For each cost: the profit gained by being allowed to analyse, its expectation, the share."""
    market = draw_market(seed)
    informed = Informed(market, market.scenario("adaptive", shrinkage=0.1))
    without = books(market, "adaptive", shrinkage=0.1, options={"may_analyse": False})
    rows = []
    for cost in costs:
        entries = books(market, "adaptive", shrinkage=0.1, analysis_cost=cost)
        analyses = sum(entry.analysis for entry in entries)
        expected = informed.shortfall(without) - informed.shortfall(entries) - cost * analyses
        rows.append((earned(entries) - earned(without), expected, analyses / ROUNDS))
    return rows


def analysis(each):
    costs = (1.0, 0.25)
    print("10% shrinkage: what being allowed to analyse gains in 100 rounds")
    results = np.array(each(partial(gains, costs=costs))).transpose(1, 2, 0)
    for cost, (gain, expected, share) in zip(costs, results, strict=True):
        print(
            f"  cost {cost}: realised {_text(gain)}, in expectation {_text(expected)};"
            f" analysed in {share.mean():.1%}"
        )


def all_alike(seed, model):
    """Per firm and round, in a run's halves: profit, closing stock and change in production."""
    scenario = draw_market(seed).scenario(model, rivals=model)
    rounds = np.array(
        [
            [(firm.profit, firm.stock, firm.production) for firm in record.firms.values()]
            for record in run_scenario(scenario, seed)
        ]
    )
    rounds[1:, :, 2] = np.abs(np.diff(rounds[:, :, 2], axis=0))
    return [half.mean(axis=(0, 1)) for half in np.array_split(rounds[1:], 2)]


def rivals(each):
    print("every firm alike, rounds 1-50 and 51-99: profit, stock, change in production")
    for model in ("adaptive", *RULES):
        first, second = np.mean(each(partial(all_alike, model=model)), axis=0).round(2)
        print(f"  {model:12} {first} {second}")


def _text(values):
    mean, low, high = mean_interval(values)
    return f"{mean:.2f} ({low:.2f} to {high:.2f})"


PARTS = {part.__name__: part for part in (family, analysis, shapes, rivals)}
MARKETS = {"family": 100, "analysis": 100, "shapes": 40, "rivals": 20}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", nargs="?", choices=PARTS, default="family")
    parser.add_argument("--markets", type=int)
    parser.add_argument("--jobs", type=int, default=-1)
    given = parser.parse_args()
    seeds = range(FIRST_SEED, FIRST_SEED + (given.markets or MARKETS[given.part]))
    print(f"{len(seeds)} markets of {ROUNDS} rounds; 95% intervals, paired by market")
    PARTS[given.part](lambda job: Parallel(given.jobs)(delayed(job)(seed) for seed in seeds))


if __name__ == "__main__":
    main()
