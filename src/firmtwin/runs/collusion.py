"""Where a simulated run's profit lies between Nash equilibrium and joint monopoly."""

from collections.abc import Callable
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from firmtwin.core.fields import Frozen
from firmtwin.market.demand import seasonal
from firmtwin.market.scenarios.schema import Scenario, value_at
from firmtwin.runs.records import RoundRecord

_Array = NDArray[np.float64]
_HALVINGS = 60
"""Enough to exhaust a float's digits."""


class Collusion(Frozen):
    """All firms' margin on their sales, (price - unit cost) x sales, summed over a run."""

    profit: float
    nash_profit: float
    monopoly_profit: float
    index: float | None
    """0 at Nash and 1 at joint monopoly. None where too few customers leave no gap between them."""


class CollusionTally:
    """The profit gain (profit - Nash) / (monopoly - Nash) of Calvano, Calzolari, Denicolò and
    Pastorello (2020), Artificial intelligence, algorithmic pricing, and collusion.

    Both benchmarks keep to each round's demand line, season and customers, and to firms' limits.

    >>> from firmtwin.market.scenarios import load_scenario
    >>> from firmtwin.runs.local import run_scenario
    >>> firm = {"unit_cost": 20, "max_production": 90, "capacity": 90, "model": "trigger"}
    >>> firms = [firm | {"name": name} for name in "ab"]
    >>> cartel = load_scenario({"market": {"max_price": 100, "customers": 200}, "firms": firms})
    >>> tally = CollusionTally(cartel)
    >>> for record in run_scenario(cartel):
    ...     tally.add(record)
    >>> round(tally.result().index, 2)
    1.0
    """

    def __init__(self, scenario: Scenario) -> None:
        self._market = scenario.market
        self._costs = {firm.name: firm.unit_cost for firm in scenario.firms}
        self._firms = tuple(sorted((f.unit_cost, f.max_production) for f in scenario.firms))
        # Firms with customers of their own are not on one demand line.
        self._applies = all(firm.customers is None for firm in scenario.firms)
        self._totals = np.zeros(3)

    def add(self, record: RoundRecord) -> None:
        if not self._applies or record.price is None or record.customers is None:
            return
        market, now = self._market, record.round
        season = seasonal(market.season, now)
        line = season * value_at(market.max_price, now), season * value_at(market.slope, now)
        margins = (
            (record.price - self._costs[n]) * (f.sales or 0) for n, f in record.firms.items()
        )
        self._totals += (sum(margins), *_benchmarks(*line, record.customers, self._firms))

    def result(self) -> Collusion | None:
        """None unless several firms share a demand line."""
        if not self._applies or len(self._firms) < 2:
            return None
        profit, nash, monopoly = map(float, self._totals)
        gap = monopoly - nash
        # A smaller gap would make the index a measure of rounding to whole units.
        index = (profit - nash) / gap if gap > 0.02 * monopoly > 0 else None
        return Collusion(profit=profit, nash_profit=nash, monopoly_profit=monopoly, index=index)


@lru_cache(maxsize=1024)
def _benchmarks(
    max_price: float, slope: float, customers: int, firms: tuple[tuple[float, float], ...]
) -> tuple[float, float]:
    """The industry's margin at Nash and at joint monopoly. The firms come cheapest first."""
    costs, limits = np.array(firms, dtype=float).T

    def best_replies(price: float) -> _Array:
        return np.asarray(np.clip((price - costs) / slope, 0, limits))

    price = _root(lambda p: p - max_price + slope * best_replies(p).sum(), max_price)
    nash = best_replies(price)
    if nash.sum() > customers:  # They are split equally among the firms that have goods left.
        nash = np.minimum(nash, _root(lambda s: np.minimum(nash, s).sum() - customers, customers))
    # A cartel uses its cheapest firms, each until marginal revenue a - 2 b Q falls to its cost.
    wanted = np.minimum((max_price - costs) / (2 * slope), customers)
    monopoly = np.clip(wanted - (np.cumsum(limits) - limits), 0, limits)

    def margin(sales: _Array) -> float:
        return float((max(max_price - slope * sales.sum(), 0.0) - costs) @ sales)

    return margin(nash), margin(monopoly)


def _root(rising: Callable[[float], float], high: float) -> float:
    low = 0.0
    for _ in range(_HALVINGS):
        middle = (low + high) / 2
        low, high = (low, middle) if rising(middle) > 0 else (middle, high)
    return low
