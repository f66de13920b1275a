"""What following the advice would have cost, beside the usual rules."""

from collections.abc import Sequence
from functools import partial
from typing import Any

from firmtwin.advice.backtest_results import ADVICE, RECORDED, FirmBacktest, pooled
from firmtwin.advice.figures import counted
from firmtwin.advice.production_plan import stated_once
from firmtwin.advice.workers import Progress, for_each_firm
from firmtwin.core.errors import InputError
from firmtwin.core.limits import MAX_LEAD_TIME, MAX_SEED
from firmtwin.feeds.files import Source
from firmtwin.feeds.panel import Panel
from firmtwin.firm.interface import KnownAhead
from firmtwin.firm.profile import FirmProfile
from firmtwin.market.recorded import firm_outcomes
from firmtwin.runs.profiles import feed_profile
from firmtwin.runs.replay import LoadedFeed, load_feed

_USUAL_PERIODS = 104
"""Two years of weeks: long enough to compare, and recent enough to matter."""
_SECONDS_A_PERIOD = 3e-3
"""A rough cost for one firm. It decides only whether other cores are worth starting."""

_ALWAYS_ASSUMED = (
    "Recorded sales were the whole demand, and demand that is not met is lost.",
    "Prices and rivals stay as recorded, whatever is made.",
    "Every policy starts with the same stock, counts it each period, and orders from earlier "
    "periods only. The advice sees only what it sold; the rules see the whole demand.",
    "Each rule fills up to its forecast plus a safety stock, for the same costs as the advice.",
    "Cost is the margin on lost sales, plus holding and waste. Stock left at the end keeps its "
    "worth.",
)


def backtest(
    source: Source, *, periods: int | None = None, seed: int = 0, **keywords: Any
) -> dict[str, Any]:
    """Follow the advice against the recorded demand; the result of `firmtwin backtest --json`.

    This is a rolling-origin evaluation (Tashman 2000, "Out-of-sample tests of forecasting
    accuracy") over the last `periods`, of orders and not of forecasts. Each policy is charged

        cost = margin x lost sales + holding cost x closing stock + unit cost x waste.

    The source and the other keywords are as for `advise`.

    >>> weeks = [
    ...     {"week": week, "sales": 100, "price": 4, "production": 200, "stock": 100 * week}
    ...     for week in range(1, 21)
    ... ]
    >>> policies = backtest(weeks, unit_cost=2, holding_cost=0.1)["policies"]
    >>> policies["what the firm did"]["cost"], policies["advice"]["cost"] < 200
    (1950.0, True)
    """
    check_request(periods, seed)
    return backtest_loaded(load_feed(source, **keywords), periods, seed)


def check_request(periods: int | None, seed: int) -> None:
    """Refuse wrong values before the file is read."""
    if periods is not None and (not isinstance(periods, int) or periods < 1):
        raise InputError("periods: give a whole number from 1")
    if not isinstance(seed, int) or not 0 <= seed <= MAX_SEED:
        raise InputError(f"seed: give a whole number from 0 to {MAX_SEED}")


def backtest_loaded(
    loaded: LoadedFeed,
    periods: int | None,
    seed: int,
    progress: Progress[FirmBacktest | None] | None = None,
) -> dict[str, Any]:
    """The same for a feed that has been read. By default the first quarter is only learned from."""
    panel, count = loaded.feed.panel, len(loaded.feed.panel.labels)
    first = max(count - (periods or min(count - count // 4, _USUAL_PERIODS)), 0)
    profiles = [feed_profile(name, own, seed) for name, own in loaded.settings.items()]
    work = partial(_backtest_of, first=first, coming=panel.spacing.following(MAX_LEAD_TIME))
    seconds = len(profiles) * (count - first) * _SECONDS_A_PERIOD
    results = for_each_firm(work, panel, profiles, seconds)
    firms = [each for each in (progress(results, len(profiles)) if progress else results) if each]
    if not firms:
        raise InputError("a back-test needs a series with sales in at least 5 periods")
    first = min(firm.first_round for firm in firms)
    last = max(firm.last_round for firm in firms)
    return {
        "first_period": panel.labels[first],
        "last_period": panel.labels[last],
        "periods": last - first + 1,
        "policies": {name: own.figures(last - first + 1) for name, own in pooled(firms).items()},
        "firms": {
            firm.firm: {name: own.figures(own.periods) for name, own in firm.policies.items()}
            for firm in firms
        },
        "assumptions": _assumptions(loaded, firms),
    }


def _backtest_of(
    panel: Panel, profile: FirmProfile, first: int, coming: Sequence[str]
) -> FirmBacktest | None:
    # Imported here, so that a fault in the input is reported without a wait for the models.
    from firmtwin.advice.policies import follow_policies

    outcomes = list(firm_outcomes(panel, profile.name))
    # Only the file's drivers, and the prices listed with them, were known a period ahead.
    planned = {known.period: known for outcome in outcomes for known in outcome.ahead}
    labels = [*(outcome.period for outcome in outcomes), *coming]
    ahead = [planned.get(label) or KnownAhead(period=label) for label in labels]
    return follow_policies(profile, outcomes, ahead, first)


def _assumptions(loaded: LoadedFeed, firms: Sequence[FirmBacktest]) -> list[str]:
    said = list(_ALWAYS_ASSUMED)
    if loaded.feed.panel.foreseen:
        said.append("The advice knows the drivers and listed prices beforehand; the rules do not.")
    if loaded.feed.understanding.sales_are_money:
        said.append("Sales are money, not units, and so are lost sales and stock.")
    if any(firm.policies[ADVICE].profit is None for firm in firms):
        said.append(
            "Without a price, cost is counted in lost sales: a spare unit costs (1 - s) / s of "
            "one in each period, for the service level s."
        )
    if recorded := sum(RECORDED in firm.policies for firm in firms):
        whose = "" if recorded == len(firms) else f", for {counted(recorded, 'series')} only"
        said.append(
            f"What the firm did is its recorded stock, or else its production{whose}. It never "
            "loses a sale here, since the file cannot show one."
        )
    if sold_out := sum(firm.sold_out for firm in firms):
        said.append(
            f"The file shows no stock at the end of {counted(sold_out, 'tested period')}: demand "
            "may have been higher then."
        )
    if untested := len(loaded.settings) - len(firms):
        said.append(f"Left out for too few periods with sales: {counted(untested, 'series')}.")
    return said + stated_once(((firm.firm, firm.assumptions) for firm in firms), len(firms))
