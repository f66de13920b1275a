import pytest

from firmtwin.core.errors import InputError
from firmtwin.feeds import open_periods as ledger
from firmtwin.feeds.rows import FeedRow


def row(period, firm):
    return FeedRow(period=period, firm=firm, sales=1, price=1)


@pytest.mark.parametrize("limit", ["MAX_OPEN_PERIODS", "MAX_OPEN_ROWS"])
def test_at_a_limit_a_new_period_is_refused_and_an_open_one_can_still_settle(monkeypatch, limit):
    monkeypatch.setattr(ledger, limit, 2)
    books = ledger.OpenPeriods("ab", {}, None, lambda _: None)
    books.add(row(1, "a"))
    books.add(row(2, "a"))
    with pytest.raises(InputError, match="limit"):
        books.add(row(3, "a"))
    books.add(row(1, "b"))
    assert [period.label for period in books.seal()] == ["1"]
    books.add(row(3, "a"))
    assert books.open_labels() == ["2", "3"]
