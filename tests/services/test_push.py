from concurrent.futures import ThreadPoolExecutor

import pytest

from testbed.samples import FIRMS, as_csv, feed_rows, replayed
from testbed.twin import Api, until


def row(period, firm, sales=10):
    return {"period": period, "firm": firm, "sales": sales, "price": 2.5}


@pytest.fixture
def run(twin):
    id = twin.start(feed={"firms": ["a", "b"], "model": "static"})
    yield id
    twin.http.delete(f"/runs/{id}")


def push(twin, run, rows, status=202, **params):
    return twin.post(f"/runs/{run}/observations", rows, status, **params)


def test_a_period_settles_when_every_firm_has_reported(twin, run):
    assert push(twin, run, row(1, "b")) == {
        "accepted": 1,
        "repeated": 0,
        "settled": [],
        "open": ["1"],
    }
    view = twin.wait(run, lambda view: view["waiting_for"] == ["a"])
    assert (view["status"], view["rounds_done"]) == ("waiting", 0)
    assert push(twin, run, [row("1", "a")])["settled"] == ["1"]
    assert twin.records(run, 1)[0]["period"] == "1"


def test_periods_that_arrive_as_1_3_2_3_overwrite_nothing(twin, run):
    for period in (1, 3):
        push(twin, run, [row(period, "a"), row(period, "b")])
    records = twin.records(run, 2)
    assert "period 2 is late" in push(twin, run, [row(2, "a")], 409)["detail"]
    assert push(twin, run, [row(3, "a"), row(3, "b")])["repeated"] == 2
    assert "sales 10.0, not 11.0" in push(twin, run, [row(3, "a", 11)], 409)["detail"]
    assert twin.records(run, 2) == records


def test_a_later_period_waits_for_an_earlier_one(twin, run):
    assert push(twin, run, [row(9, "a"), row(10, "a"), row(10, "b")])["settled"] == []
    assert push(twin, run, row(9, "b"))["settled"] == ["9", "10"]


@pytest.mark.parametrize(
    ("bad", "status", "cause"),
    [
        (row(1, "a", 99), 409, "row 2: period 1 has settled"),
        (row(2, "z"), 422, "row 2: firm: 'z' is not in this run"),
        (row(2, "b", "many"), 422, "row 2: sales"),
        (row("2024-01", "b"), 422, "counts in numbers"),
        (row(2, "a", 11), 409, "replace=true"),
    ],
)
def test_a_batch_is_taken_whole_or_not_at_all(twin, run, bad, status, cause):
    push(twin, run, [row(1, "a"), row(1, "b")])
    assert cause in push(twin, run, [row(2, "a"), bad], status)["detail"]
    assert twin.get(f"/runs/{run}")["feed"]["open_periods"] == []


def test_a_row_of_an_open_period_can_be_corrected(twin, run):
    push(twin, run, row(1, "a", 1000))
    push(twin, run, [row(1, "a"), row(1, "b")], replace=True)
    assert twin.records(run, 1)[0]["firms"]["a"]["sales"] == 10


def test_a_close_settles_without_the_missing_firm(twin, run):
    push(twin, run, [row(1, "a"), row(1, "b"), row(2, "a"), row(3, "a")])
    assert twin.post(f"/runs/{run}/close", None, 202)["settled"] == ["2"]
    assert twin.post(f"/runs/{run}/close", {"period": 2}, 202)["settled"] == []
    assert "no rows" in twin.post(f"/runs/{run}/close", {"period": 7}, 409)["detail"]
    assert twin.records(run, 2)[1]["firms"]["b"]["sales"] is None
    assert "settled without 'b'" in push(twin, run, row(2, "b"), 409)["detail"]


def test_a_deadline_closes_a_period_and_silence_shows(twin):
    feed = {"firms": ["a", "b"], "model": "static", "deadline": 0.3, "silent_after": 0.5}
    run = twin.start(feed=feed)
    push(twin, run, row(1, "a"))
    assert list(twin.records(run, 1)[0]["firms"]) == ["a"]
    view = twin.wait(run, lambda view: view["feed"]["state"] == "silent")
    assert "silent" in view["detail"]


def test_a_run_learns_from_a_file_and_goes_on_live_with_its_advice_given_in_advance(twin, tmp_path):
    rows = feed_rows(9)
    run = twin.replay(as_csv(rows[:24]), live=True)
    twin.records(run, 8)
    coming = twin.get(f"/runs/{run}/advice")
    market = Api(twin.services()["market"]["url"])
    assert push(market, run, rows[21:])["repeated"] == 3
    records = twin.records(run, 9)
    assert records == replayed(rows, tmp_path)
    assert coming["round"] == 8
    assert coming["firms"]["a"]["advice"] == records[8]["firms"]["a"]["advice"]


def test_firms_that_push_at_the_same_time_lose_nothing(twin, tmp_path):
    rows, run = feed_rows(), twin.start(feed={"firms": FIRMS}, model="static")

    def push_own(firm):
        return sum(push(twin, run, each)["accepted"] for each in rows if each["firm"] == firm)

    with ThreadPoolExecutor(6) as pool:
        assert sum(pool.map(push_own, FIRMS * 2)) == len(rows)
    assert twin.records(run, 12) == replayed(rows, tmp_path, model="static")


def test_a_feed_with_a_length_finishes(twin):
    run = twin.start(feed={"firms": ["a"], "model": "static"}, rounds=1)
    push(twin, run, row(1, "a"))
    until(lambda: twin.get(f"/runs/{run}")["status"] == "finished")
    assert "ends after 1" in push(twin, run, row(2, "a"), 409)["detail"]


def test_a_simulation_takes_no_rows(twin):
    assert "takes no rows" in push(twin, "duopoly", row(1, "firm-1"), 409)["detail"]
