"""The demand forecast on real series, beside statsforecast and a regression on planned prices.

FIRMTWIN_REAL_DATA=FOLDER python benchmarks/forecasts.py [--part tuning] [--numbered]

Before each of a series' last 24 periods the adaptive firm gives its schedule, as in `advise`. An
error is absolute, over that of the seasonal naive forecast on the earlier periods (MASE). The
baseline is the average of AutoETS's and AutoTheta's forecasts; both are told the season.
"""

import argparse
import time
import warnings

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from firmtwin.firm import FirmProfile, Outcome
from firmtwin.firm.adaptive import AdaptiveFirm
from firmtwin.firm.interface import KnownAhead
from firmtwin.forecast.demand import Conditions, DemandModel
from testbed.real_series import PARTS, Series, series
from testbed.usual_forecasts import HORIZON, ORIGINS, ets_and_theta, log_log_regression

COUNTS = {"monthly": 120, "quarterly": 120, "weekly": 40, "daily": 60, "intermittent": 60}
WARM_UP = 30
"""Periods of a promoted series that are not scored."""


def conditions(one, t):
    at = lambda column: None if column is None else float(column[t])  # noqa: E731
    drivers = {name: float(column[t]) for name, column in one.drivers.items()}
    return Conditions(one.periods[t], at(one.price), at(one.rivals_price), drivers)


def schedules(one, origins, horizon):
    """Demand and its two ends, (3, origins, horizon). NaN beyond the series."""
    firm = AdaptiveFirm(FirmProfile(name=one.name, model="adaptive", seed=0))
    known = [conditions(one, t) for t in range(len(one.sales))]
    ahead = [KnownAhead(**period._asdict()) for period in known]
    table = np.full((3, origins, horizon), np.nan)
    for t, (period, price, rivals_price, drivers) in enumerate(known):
        if (origin := t + origins - len(known)) >= 0:
            for h, row in enumerate(firm.schedule(ahead[t : t + horizon]).rows):
                table[:, origin, h] = row.demand, row.demand_low, row.demand_high
        seen = {"price": price, "own_price": price, "rivals_price": rivals_price}
        seen |= {"sales": one.sales[t], "rivals_sales": None, "production": None}
        firm.learn(Outcome(round=t, period=period, drivers=drivers, **seen))
    return table


def scores(one):
    mean, low, high = schedules(one, ORIGINS, HORIZON)
    usual = ets_and_theta(one.sales, one.season).mean(axis=0)
    sold = sliding_window_view(np.append(one.sales[-ORIGINS:], [np.nan] * (HORIZON - 1)), HORIZON)
    earlier = one.sales[:-ORIGINS]
    scale = np.abs(earlier[one.season :] - earlier[: -one.season]).mean() or 1.0
    errors = np.abs([mean - sold, usual - sold]) / scale
    held = np.where(np.isnan(sold), np.nan, (low <= sold) & (sold <= high))
    return (
        *errors[:, :, 0].mean(axis=1),
        *errors[:, : ORIGINS - HORIZON + 1].mean(axis=(1, 2)),
        *np.sqrt((errors[:, :, 0] ** 2).mean(axis=1)),
        mean[:, 0].mean() / scale,
        usual[:, 0].mean() / scale,
        *np.nanmean(held[:, [0, 5]], axis=0),
    )


def accuracy(part, numbered):
    print(f"{'over the baseline':18} series  1 step  1-12  squared  mean   held: 1 step  6 steps")
    rows = []
    for group, count in COUNTS.items():
        chosen = series(group, part, count)
        if numbered:
            chosen = [one._replace(periods=list(map(str, range(len(one.sales))))) for one in chosen]
        means = np.mean([scores(one) for one in chosen], axis=0)
        rows.append((*(means[:8:2] / means[1:8:2]), *means[8:]))
        _print_row(f"{group:18} {len(chosen):6}", rows[-1])
    _print_row(f"{'mean of the groups':25}", np.mean(rows, axis=0))


def _print_row(name, row):
    print(name, "{:7.3f} {:5.3f} {:8.3f} {:5.2f} {:14.0%} {:8.0%}".format(*row), flush=True)


def deal_with_display(seed, together, deals=0.3, periods=200):
    """A deal on display sells e^together times what the two would do apart."""
    rng = np.random.default_rng(seed)
    deal, display = rng.random((2, periods)) < [[deals], [0.3]]
    price = 3 * np.where(deal, rng.uniform(0.65, 0.85, periods), 1)
    lift = 0.15 * display + together * deal * display + rng.normal(0, 0.12, periods)
    sales, labels = np.round(900 / price**2 * np.exp(lift)), list(map(str, range(periods)))
    return Series(f"seed {seed}", labels, sales, 1, price, None, {"display": 1.0 * display})


def regression_error(one):
    prices = [np.log(column) for column in (one.price, one.rivals_price) if column is not None]
    forecasts = log_log_regression(one.sales, [*prices, *one.drivers.values()])
    return np.abs(forecasts - one.sales)[WARM_UP:].mean()


def model_error(one, srp):
    model, errors = DemandModel(0, srp=srp), []
    for t, sold in enumerate(one.sales):
        if t >= WARM_UP:
            errors.append(abs(model.forecast(1, [conditions(one, t)]).mean[0] - sold))
        model.learn(sold, 0.0, conditions(one, t))
    return np.mean(errors)


def promotions(part):
    print(f"\n{'over the log-log regression':36} as advised  without SRP  CPU with SRP")
    cases = {one.name: [one] for one in series("promoted", part)}
    fresh = range(100, 105)
    cases["made up: log-log is true"] = [deal_with_display(seed, 0.0) for seed in fresh]
    cases["made up: a deal with a display"] = [deal_with_display(seed, 1.0) for seed in fresh]
    for name, chosen in cases.items():
        rows = []
        for one in chosen:
            mean = schedules(one, len(one.sales) - WARM_UP, 1)[0, :, 0]
            errors, seconds = [np.abs(mean - one.sales[WARM_UP:]).mean()], []
            for srp in (True, False):
                start, error = time.process_time(), model_error(one, srp)
                seconds.append(time.process_time() - start)
            rows.append((*np.divide([*errors, error], regression_error(one)), np.divide(*seconds)))
        print(f"{name:36}", "{:10.3f} {:12.3f} {:12.1f}x".format(*np.mean(rows, axis=0)))


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--part", choices=PARTS, default="judging")
    parser.add_argument("--numbered", action="store_true", help="hide the dates from the twin")
    arguments = parser.parse_args()
    warnings.filterwarnings("ignore", module="statsforecast")
    accuracy(arguments.part, arguments.numbered)
    promotions(arguments.part)


if __name__ == "__main__":
    main()
