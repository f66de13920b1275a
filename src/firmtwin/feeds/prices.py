"""The price of a market whose firms report their own."""

from collections.abc import Sequence
from math import fsum

from firmtwin.feeds.rows import FeedRow


def market_price(rows: Sequence[FeedRow]) -> float | None:
    """The sales-weighted mean price; the plain mean where no priced row sold anything."""
    priced = [(row.price, max(row.sales or 0.0, 0.0)) for row in rows if row.price is not None]
    weighted = [pair for pair in priced if pair[1] > 0] or [(price, 1.0) for price, _ in priced]
    prices = {price for price, _ in weighted}
    if len(prices) <= 1:
        return next(iter(prices), None)
    # fsum rounds once, so the order of the rows cannot show.
    return fsum(p * weight for p, weight in weighted) / fsum(weight for _, weight in weighted)
