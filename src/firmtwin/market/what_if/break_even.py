"""Whether a firm's own move pays, and whether the fit is sure enough to say."""

from collections.abc import Sequence
from math import hypot

import numpy as np

from firmtwin.firm.effect import Effect
from firmtwin.market.fitted.data import MarketData
from firmtwin.market.fitted.market_fit import PRICE_MEMORY

_UNCERTAIN = "the sign of the effect on profit is uncertain"


def break_even_notes(
    data: MarketData, firm: str, price: float, effect: Effect, ends: Sequence[Effect | None]
) -> list[str]:
    """The unit cost at which a move from `price` breaks even, beside those that the firm has had.

    With factors d on sales and f on the price, and a unit cost of k times the price, the move pays
    if d (f - k) > 1 - k. That turns at k = (d f - 1) / (d - 1). `ends` are the effects at the
    ends of the fit's interval, with None for an end that is open.
    """
    if effect.demand == 1 or (effect.price, effect.price_shift) == (1, 0) or not price > 0:
        return []

    def turn(moved: Effect) -> float:
        revenue = moved.demand * (moved.price + moved.price_shift / price)
        return (revenue - 1) / (moved.demand - 1)

    grows, share = effect.demand > 1, turn(effect)
    turns = [turn(e) for e in ends if e and e.demand != 1 and (e.demand > 1) == grows]
    low, high = min([share, *turns]), max([share, *turns])
    is_open = len(turns) < len(ends)
    if not is_open and (high <= 0 or low >= 1):
        gains = grows == (low >= 1)
        return [f"The what-if {'raises' if gains else 'lowers'} its profit at any positive margin."]
    side = "below" if grows else "above"
    note = (
        f"The what-if raises its profit if its unit cost is {side} {_percent(share)} of its price"
    )
    if is_open:
        return [f"{note}. The fit's interval sets no bound to that, so {_UNCERTAIN}."]
    note += f" (95%: {_span(low, high)})." if low < high else "."
    if not len(had := _cost_shares(data, firm)):
        return [note]
    least, usual, most = np.quantile(had, [0.1, 0.5, 0.9]).tolist()
    # The fit's error and the margin's scatter are independent, so their reaches add as squares.
    reach = (
        hypot(share - low, most - usual) if usual < share else hypot(high - share, usual - least)
    )
    verdict = "it gains" if grows == (usual < share) else "it loses"
    verdict = _UNCERTAIN if abs(share - usual) <= reach else verdict
    return [f"{note} It has mostly been {_span(least, most)}, so {verdict}."]


def _percent(share: float) -> str:
    return f"{max(share, 0):.0%}"


def _span(low: float, high: float) -> str:
    return " to ".join(dict.fromkeys([_percent(low), _percent(high)]))


def _cost_shares(data: MarketData, firm: str) -> np.ndarray:
    """The unit cost over the price, in the latest periods that have both."""
    place = data.firms.index(firm)
    prices, costs = (
        data.prices[place] if data.has_own_prices else data.price,
        data.unit_costs[place],
    )
    known = (prices > 0) & np.isfinite(costs)
    return np.asarray(costs[known] / prices[known])[-PRICE_MEMORY:]
