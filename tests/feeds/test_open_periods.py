import pytest

from firmtwin.core.errors import InputError
from firmtwin.feeds import open_periods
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
