"""What following the advice costs on real series, beside order-up-to policies.

FIRMTWIN_REAL_DATA=FOLDER python -m benchmarks.inventory_cost [--part tuning] [--series N]

Each series' last 24 periods are played in closed loop: demand that is not met is lost, and what is
not sold is carried. The cost is lost margin plus holding. The twin sees only what it sold. The
other policies always know their stock, and forecast from the whole demand, lost sales included.
"""

import argparse
import tempfile
from pathlib import Path
from statistics import NormalDist

import numpy as np
from joblib import Memory

from firmtwin.firm import FirmProfile, Outcome
from firmtwin.firm.adaptive import AdaptiveFirm
from firmtwin.inventory import Inventory, Supply, feasible, step
from testbed.real_series import series
from testbed.usual_forecasts import HORIZON, ORIGINS, ets_and_theta

PRICE, UNIT_COST = 10.0, 6.0
COUNTS = {"monthly": 120, "quarterly": 120, "weekly": 40, "daily": 60, "intermittent": 60}
CASES = ("stock counted", "no stock column", "lead time 2", "limit 1.1 x mean")
SAFETY = (1.0, 0.5, 0.75, 1.25, 1.5, 2.0)
"""Multiples of the textbook's safety stock."""
_CACHE = Memory(Path(tempfile.gettempdir()) / "firmtwin-baselines", verbose=0)


@_CACHE.cache
def fitted_errors(past, season):
    from statsforecast.models import AutoETS, AutoTheta

    models = [kind(season_length=season).fit(past) for kind in (AutoETS, AutoTheta)]
    return [np.nan_to_num(past - model.predict_in_sample()["fitted"]) for model in models]


def usual_forecasts(one):
    """For ETS, Theta and a moving average: forecasts by origin, and the recent error's size."""
    sales, start = one.sales, len(one.sales) - ORIGINS
    averages = np.array([sales[max(t - 8, 0) : max(t, 1)].mean() for t in range(len(sales))])
    forecasts = [*ets_and_theta(sales, one.season), np.tile(averages[start:, None], HORIZON)]
    before = [*fitted_errors(sales[:start], one.season), (sales - averages)[:start]]
    for forecast, errors in zip(forecasts, before, strict=True):
        squares = np.concatenate([errors, sales[start:] - forecast[:, 0]]) ** 2
        yield forecast, np.sqrt([squares[:t][-36:].mean() for t in range(start, len(sales))])


def order_up_to(forecast, deviation, z, supply, whole):
    """Under a limit it also builds what later periods will need beyond that limit."""
    later = np.arange(HORIZON)
    needs = forecast.cumsum(axis=1) + z * deviation[:, None] * np.sqrt(later + 1)
    levels = needs[:, supply.lead_time]
    if np.isfinite(supply.max_production):
        levels = (needs - later * supply.max_production).max(axis=1)

    def policy(origin, goods, last):
        wanted = levels[origin] - sum(goods.shelf) - sum(goods.pipeline)
        return round(wanted) if whole else wanted

    return policy


def twin(one, supply, holding, opening, *, counted, options):
    limit = supply.max_production if np.isfinite(supply.max_production) else None
    settings = {"unit_cost": UNIT_COST, "holding_cost": holding, "max_production": limit}
    settings |= {"lead_time": supply.lead_time, "shelf_life": supply.shelf_life or None}
    firm = AdaptiveFirm(
        FirmProfile(name="a", model="adaptive", seed=0, options=options, **settings)
    )
    start = len(one.sales) - ORIGINS

    def learn(t, sales, production, stock=None):
        seen = {"sales": sales, "production": production, "stock_reading": stock}
        firm.learn(Outcome(round=t, period=one.periods[t], price=PRICE, rivals_sales=None, **seen))

    for t in range(start):
        learn(t, one.sales[t], opening if t >= start - supply.lead_time else None)

    def policy(origin, goods, last):
        if origin:
            learn(start + origin - 1, *last, sum(goods.shelf) if counted else None)
        return firm.decide(start + origin).advice.production

    return policy


def cost(policy, demand, supply, holding, opening):
    goods, last, total = Inventory(pipeline=[opening] * supply.lead_time), None, 0.0
    for origin, wanted in enumerate(demand.tolist()):
        production = feasible(policy(origin, goods, last), supply)
        done = step(goods, supply, production, wanted)
        goods, last = done.inventory, (done.sales, production)
        if origin >= supply.lead_time:
            total += (PRICE - UNIT_COST) * (wanted - done.sales) + holding * done.stock
            total += UNIT_COST * done.expired
    return total


def costs(one, case, holding, variants):
    """The twin's under each of its options, then the policies', as shares of the mean demand."""
    demand, whole = one.sales[-ORIGINS:], not (one.sales % 1).any()
    rounded = np.ceil if whole else float
    limit = float(rounded(1.1 * (demand.mean() or 0.1))) if case == CASES[3] else np.inf
    supply = Supply(2 * (case == CASES[2]), int(case == "shelf life 1"), max_production=limit)
    opening = float(rounded(one.sales[:-ORIGINS][-8:].mean()))
    margin, overage = PRICE - UNIT_COST, UNIT_COST if supply.shelf_life else holding
    z = NormalDist().inv_cdf(margin / (margin + overage))
    policies = [
        twin(one, supply, holding, opening, counted=case != CASES[1], options=options)
        for options in variants
    ]
    usual = list(usual_forecasts(one))
    policies += [order_up_to(*pair, share * z, supply, whole) for share in SAFETY for pair in usual]
    size = one.sales[-2 * ORIGINS :].mean()
    return [cost(policy, demand, supply, holding, opening) / size for policy in policies]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--part", default="judging")
    parser.add_argument("--series", type=int, help="at most so many of each group")
    parser.add_argument("--holding", type=float, default=0.4)
    parser.add_argument(
        "--ablation", action="store_true", help="with information gain, over without"
    )
    given = parser.parse_args()
    variants = [{}, {"information_gain": False}] if given.ablation else [{}]
    print("cost with information gain, over that without" if given.ablation else LEGEND)
    print(f"{'':18}" + "".join(f"{group:>14}" for group in [*COUNTS, "all"]))
    for case in (CASES[0], "shelf life 1") if given.ablation else CASES:
        ratios = []
        for group, count in COUNTS.items():
            chosen = series(group, given.part, min(count, given.series or count))
            played = [costs(one, case, given.holding, variants) for one in chosen]
            own, *others = np.sum(played, axis=0)
            best = others[:1] if given.ablation else [min(others[:3]), min(others)]
            ratios.append(own / np.array(best))
        ratios.append(np.exp(np.log(ratios).mean(axis=0)))
        cells = (" ".join(f"{ratio:.3f}" for ratio in pair) for pair in ratios)
        print(f"{case:18}" + "".join(f"{cell:>14}" for cell in cells), flush=True)


LEGEND = """The twin's cost over that of the group's best policy: with the textbook's safety stock,
and with the multiple of it that was best in hindsight."""

if __name__ == "__main__":
    main()
