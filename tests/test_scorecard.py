import pytest

import firmtwin
from firmtwin.firm import Interval
from firmtwin.runs.records import FirmRecord, RoundRecord
from firmtwin.runs.scorecard import ForecastScore, score

NOTHING = ForecastScore(
    forecasts=0, error=None, baseline_error=None, ratio=None, intervals=0, coverage=None
)


def firm(sales, **forecasts):
    unknown = dict.fromkeys(["production", "stock", "profit", "advice", "belief"])
    return FirmRecord(sales=sales, analysis=False, **unknown, **forecasts)


def records(*rounds):
    for round, (price, firms) in enumerate(rounds):
        yield RoundRecord(round=round, period=None, price=price, firms=firms)


def test_errors_and_baseline_come_from_the_same_rounds():
    card = score(
        records(
            (10, {"a": firm(5, price_forecast=99)}),  # no earlier price to be the baseline
            (14, {"a": firm(9, price_forecast=13, sales_forecast=6)}),
            (50, {"a": firm(7)}),  # no forecast
            (None, {"a": firm(None, price_forecast=50, sales_forecast=7)}),  # no outcome
            (48, {"a": firm(1, price_forecast=46, sales_forecast=3)}),
        )
    )
    price, sales = card.overall.price, card.overall.sales
    assert card.rounds == 5
    assert (price.forecasts, price.error, price.baseline_error, price.ratio) == (2, 1.5, 3, 0.5)
    assert (sales.forecasts, sales.error, sales.baseline_error, sales.ratio) == (2, 2.5, 5, 0.5)


def test_an_interval_holds_its_ends_despite_rounding():
    interval = Interval(low=0.1, high=0.3)
    sold = [0.1, 0.1 + 0.2, 0.31, 0.09, None]
    card = score(records(*((1, {"a": firm(sales, sales_interval=interval)}) for sales in sold)))
    assert (card.overall.sales.intervals, card.overall.sales.coverage) == (4, 0.5)
    assert card.overall.price == NOTHING


def test_each_firm_has_its_own_baseline_and_overall_pools_them():
    card = score(
        records(
            (1, {"a": firm(10)}),
            (1, {"a": firm(12, sales_forecast=11), "late": firm(100, sales_forecast=0)}),
            (1, {"a": firm(14, sales_forecast=13), "late": firm(110, sales_forecast=90)}),
        )
    )
    assert [scores.sales.ratio for scores in card.firms.values()] == [0.5, 2]
    assert card.overall.sales.ratio == pytest.approx(22 / 14)


def test_a_perfect_baseline_gives_no_ratio():
    card = score(records(*[(5, {"a": firm(1, price_forecast=6)})] * 3))
    assert (card.overall.price.error, card.overall.price.ratio) == (1, None)


def test_no_records_give_no_figures():
    card = score([])
    assert (card.rounds, card.firms, card.overall.price) == (0, {}, NOTHING)


def test_a_firm_with_a_price_of_its_own_is_scored_on_that():
    rows = [
        {"period": week, "firm": name, "sales": 50 + week % 3, "price": price}
        for week in range(1, 9)
        for name, price in (("Jam", 2), ("Cake", 30))
    ]
    rows[8] |= {"sales": 0, "price": None}
    card = score(map(RoundRecord.model_validate, firmtwin.replay(rows)))
    for scores in card.firms.values():
        assert scores.price.forecasts in (6, 7)
        assert (scores.price.error, scores.price.baseline_error) == (0, 0)
