"""How often the fit's intervals hold the truth, and a what-if has the true effect's sign.

python benchmarks/fit.py [--feeds N] [--first-seed N] [--only intervals|signs|price_signs|advice]

Seeds below 1,000 were used while the method was built.
"""

import argparse
import logging
from collections import Counter, defaultdict

import numpy as np
from linearmodels import IV2SLS

import firmtwin
from testbed.known_markets import CournotMarket, ShelfMarket


def holds(estimate, truth):
    return bool(estimate) and estimate["low"] <= truth <= (estimate["high"] or np.inf)


def usual_regressions(market):
    """Whether the textbook intervals hold the slope, and the plain two-stage elasticity."""
    sales, prices, costs = (values[: market.periods] for values in market.play())
    total, cost, ones = sales.sum(axis=1), costs.mean(axis=1), np.ones(market.periods)
    fits = {
        "least squares": IV2SLS(prices, np.column_stack([ones, total]), None, None),
        "two-stage least squares, White's errors": IV2SLS(prices, ones, total, cost),
    }
    ends = {name: model.fit().conf_int().iloc[-1] for name, model in fits.items()}
    held = {name: low <= -market.slope <= high for name, (low, high) in ends.items()}
    return held, IV2SLS(np.log(total), ones, np.log(prices), cost).fit().params.iloc[-1]


def intervals(seeds):
    held, errors, gaps = Counter(), [], []
    for seed in seeds:
        market = CournotMarket(seed)
        slope = firmtwin.fit(market.rows())["slope"]
        usual, elasticity = usual_regressions(market)
        held.update({"firmtwin fit": holds(slope, market.slope), **usual})
        errors.append(abs(slope["value"] / market.slope - 1) if slope else np.inf)
        named = firmtwin.fit(market.rows(), instrument="unit_cost")["elasticity"]
        gaps += [abs(named["value"] - elasticity)] if named else []
        blind = firmtwin.fit(market.rows(with_costs=False))["slope"]
        held["without the cost column: no slope"] += blind is None
        held["without the cost column: a slope whose interval holds"] += holds(blind, market.slope)
    print(f"The 95% interval holds the true slope, of {len(seeds)} feeds")
    for name, count in held.items():
        print(f"  {name:<58}{count:>4}")
    print(f"  median error of the slope: {np.median(errors):.1%}")
    print(f"  largest gap to linearmodels' elasticity, in {len(gaps)} feeds: {max(gaps):.1e}")

    own, cross = [], []
    for seed in seeds:
        market = ShelfMarket(seed, pricing_to_demand=0.3 * (seed % 2))
        firms = firmtwin.fit(market.rows())["firms"]
        for name, truths in zip(market.names, market.elasticities, strict=True):
            found = firms[name]["cross_elasticities"] | {name: firms[name]["own_elasticity"]}
            for of, truth in zip(market.names, truths, strict=True):
                (own if of == name else cross).append(holds(found.get(of), truth))
    print(f"With own prices: {np.mean(own):.1%} of own and {np.mean(cross):.1%} of cross intervals")


def advised_profits(rows, what_if=None):
    """Each firm's profit, and the firms that are told that its change has an uncertain sign."""
    profits, unsure = Counter(), set()
    for row in firmtwin.advise(rows, periods=4, what_if=what_if):
        profits[row["firm"]] += row["profit"]
        if "on profit is uncertain" in str(row["notes"]):
            unsure.add(row["firm"])
    return profits, unsure


def warned(cases):
    """`cases` counts pairs: whether the sign was called uncertain, and whether it was right."""
    wrong, unsure = cases[True, False] + cases[False, False], cases[True, False] + cases[True, True]
    return f"called uncertain in {unsure}, and in {cases[True, False]} of the {wrong} wrong ones"


def signs(seeds):
    right, gains, warnings = defaultdict(Counter), Counter(), defaultdict(Counter)
    for seed in seeds:
        market = CournotMarket(seed)
        rows, usual = market.rows(), market.play()[0][:, 0]
        true_base, base = market.future_profits(), advised_profits(rows)[0]
        questions = {
            "demand=-20%": {"demand": 0.8},
            "unit_cost=+5%": {"unit_cost": 1.05},
            "A.sales=+30%": {"sales_of_a": 1.3 * usual},
            "A.sales=-20%": {"sales_of_a": 0.8 * usual},
        }
        for question, change in questions.items():
            truth = market.future_profits(**change)
            try:
                found, unsure = advised_profits(rows, [question])
            except firmtwin.InputError:  # A refusal counts as a miss.
                found, unsure = base, {"A"}
            for firm in "AB" if "." in question else "A":
                effect, true_effect = found[firm] - base[firm], truth[firm] - true_base[firm]
                right[question, firm][market.kind] += effect * true_effect > 0
                gains[question, firm] += true_effect > 0
                if question.startswith(f"{firm}."):
                    warnings[question][firm in unsure, effect * true_effect > 0] += 1
    print(f"The effect on profit has the true sign, of {len(seeds)} feeds")
    for (question, firm), by_kind in right.items():
        guess = max(gains[question, firm], len(seeds) - gains[question, firm])
        kinds = ", ".join(f"{kind} {by_kind[kind]}" for kind in CournotMarket.KINDS)
        print(f"  {question:<14} on {firm}{by_kind.total():>5}  ({kinds}; one fixed sign: {guess})")
    for question, cases in warnings.items():
        print(f"  {question:<14} on A: {warned(cases)}")


def price_signs(seeds):
    right, gains, warnings, known = Counter(), Counter(), Counter(), 0
    for seed in seeds:
        market, last = ShelfMarket(seed, pricing_to_demand=0.3 * (seed % 2)), 152
        rows = [row for row in market.rows() if row["period"] <= last]
        base, _ = advised_profits(rows)
        found, unsure = advised_profits(rows, ["Birch.price=-10%"])
        cut = np.where(np.array(market.names) == "Birch", 0.9, 1)
        sales, prices, costs = market.sales[last:], market.prices[last:], market.costs[last:]
        after = sales * 0.9 ** market.elasticities[:, 1] * (prices * cut - costs)
        truths = (after - sales * (prices - costs)).sum(axis=0)
        for firm, truth in zip(("Alder", "Birch"), truths, strict=False):
            right[firm] += (found[firm] - base[firm]) * truth > 0
            gains[firm] += truth > 0
        warnings["Birch" in unsure, (found["Birch"] - base["Birch"]) * truths[1] > 0] += 1
        # Coming deals and costs are unknown, so even the true elasticity misses some.
        markup = np.mean(market.prices[:last, 1] / market.costs[:last, 1])
        known += (0.9 ** market.elasticities[1, 1] * (0.9 * markup - 1) > markup - 1) == (
            truths[1] > 0
        )
    for firm, count in right.items():
        guess = max(gains[firm], len(seeds) - gains[firm])
        print(f"  own prices, Birch.price=-10% on {firm}{count:>5}  (one fixed sign: {guess})")
    print(f"  on Birch: {warned(warnings)}")
    print(f"  on Birch, from the true elasticity and its usual mark-up: {known}")


def advice(seeds):
    """The share of its best reply's profit that A forgoes in the next period, on the true line."""
    print("Profit forgone by A: its recent mean; advised with costs, with one cost, with none")
    for share in (1.0, 0.5, 1.5):
        forgone = []
        for seed in seeds:
            # A best-replying A would take its own slip for its course, and compound it.
            market = CournotMarket(seed, kind=("nash", "unreactive")[seed % 2])
            market.slips[:, 0] *= share
            (sales, prices, costs), now = market.play(), market.periods
            best = ((prices[now] - costs[now, 0]) / market.slope + sales[now, 0]) / 2
            usual = {"unit_cost": float(costs[:now, 0].mean())}
            made = [sales[now - 5 : now, 0].mean()]
            for with_costs, settings in ((True, {}), (False, usual), (False, {})):
                plan = firmtwin.advise(market.rows(with_costs), periods=1, **settings)
                made.append(next(row["production"] for row in plan if row["firm"] == "A"))
            forgone.append((np.array(made) / best - 1) ** 2)
        cells = "".join(f"{mean:8.1%}" for mean in np.mean(forgone, axis=0))
        print(f"  it has sold {share} of its equilibrium quantity{cells}")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--feeds", type=int, default=100)
    parser.add_argument("--first-seed", type=int, default=1000)
    parser.add_argument("--only", choices=["intervals", "signs", "price_signs", "advice"])
    arguments = parser.parse_args()
    logging.disable(logging.WARNING)
    for part in (intervals, signs, price_signs, advice):
        if arguments.only in (None, part.__name__):
            part(range(arguments.first_seed, arguments.first_seed + arguments.feeds))
