"""Plans for a till's catalogue, in which most products sell nothing on most days."""

from datetime import date, timedelta

import numpy as np
import pytest

from firmtwin.advice import advise

PRODUCTS, DAYS = 24, 300


def till(chance, most, seed=0):
    """Each product has a price of its own, which varies a little from sale to sale."""
    rng = np.random.default_rng(seed)
    sold = (rng.random((DAYS, PRODUCTS)) < chance) * rng.integers(1, most + 1, (DAYS, PRODUCTS))
    return [
        {
            "order no": number,
            "date": date(2024, 1, 1) + timedelta(int(day)),
            "product": f"P{product}",
            "qty": int(sold[day, product]),
            "price": round((5 + 3 * product) * rng.uniform(0.9, 1.1), 2),
        }
        for number, (day, product) in enumerate(np.argwhere(sold))
    ]


@pytest.mark.parametrize(("chance", "most"), [(0.04, 900), (0.06, 1), (0.15, 5)])
def test_prices_that_say_nothing_do_not_shrink_a_slow_mover_s_demand(chance, most):
    lines = till(chance, most)
    unpriced = [{key: line[key] for key in line if key != "price"} for line in lines]
    with_prices, without = (sum(row["demand"] or 0 for row in advise(x)) for x in (lines, unpriced))
    assert with_prices == pytest.approx(without, rel=0.15)
    assert with_prices == pytest.approx(PRODUCTS * chance * (most + 1) / 2, rel=0.35)


def test_a_product_that_is_left_unstocked_says_why_and_what_would_change_that():
    lines = till(0.05, 1)
    unstocked = [row for row in advise(lines) if row["production"] == 0 and row["demand"] > 0.02]
    assert len(unstocked) > PRODUCTS / 2
    for row in unstocked:
        assert "too seldom to pay for stock" in row["reason"]
        assert "give the true cost (holding_cost)" in row["assumptions"][-1]
    cheap = {row["firm"]: row for row in advise(lines, holding_cost=0.005)}
    for row in (cheap[row["firm"]] for row in unstocked):
        assert row["production"] > 0
        assert "seldom" not in str(row)
