import pytest

from firmtwin.core.errors import InputError
from firmtwin.core.estimates import Interval
from firmtwin.feeds import open_periods
from firmtwin.feeds.receipt import SalesForecast, surprises
from firmtwin.feeds.rows import FeedRow


def row(period, firm):
    return FeedRow(period=period, firm=firm, sales=1, price=1)


@pytest.mark.parametrize("limit", ["MAX_OPEN_PERIODS", "MAX_OPEN_ROWS"])
def test_at_a_limit_a_new_period_is_refused_and_an_open_one_can_still_settle(monkeypatch, limit):
    monkeypatch.setattr(open_periods, limit, 2)
    feed = open_periods.OpenPeriods("ab", {}, None, lambda _: None)
    feed.add(row(1, "a"))
    feed.add(row(2, "a"))
    with pytest.raises(InputError, match="limit"):
        feed.add(row(3, "a"))
    feed.add(row(1, "b"))
    assert [period.label for period in feed.seal()] == ["1"]
    feed.add(row(3, "a"))
    assert feed.open_labels() == ["2", "3"]


@pytest.mark.parametrize(
    ("sales", "forecast", "earlier", "is_flagged"),
    [
        (115_000, (11_500, 11_000, 12_000), [11_400], True),
        (1_150, (11_500, 8_000, 15_000), [11_400], True),
        (14_000, (11_500, 11_490, 11_510), [11_500], False),
        (30_000, (11_500, 11_000, 12_000), [28_000], False),
        (4, (0.2, 0, 1), [0], False),
        (0, (3, 1, 5), [4], False),
        (5_000, None, [480], True),
        (5_000, None, [], False),
    ],
)
def test_only_a_figure_far_from_the_forecast_and_the_last_rows_is_flagged(
    sales, forecast, earlier, is_flagged
):
    mean, low, high = forecast or (None, 0, 0)
    expected = SalesForecast(mean, Interval(low=low, high=high) if forecast else None)
    recent = [FeedRow(period=1, sales=each) for each in earlier]
    assert bool(list(surprises(FeedRow(period=2, sales=sales), expected, recent))) == is_flagged
