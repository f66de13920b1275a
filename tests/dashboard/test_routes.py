"""The dashboard's files, and the routes that keep a long run small."""

import gzip
from pathlib import Path

import numpy as np
import pytest

import firmtwin_orchestrator
from firmtwin.firm.interface import Distribution
from firmtwin.store.runlog import RunLog
from firmtwin.web.access import Caller
from firmtwin_orchestrator.routes import totals
from firmtwin_orchestrator.routes.stock_map import stock_map
from testbed.samples import as_csv, feed_rows

FILES = Path(firmtwin_orchestrator.__file__).parent / "dashboard"


@pytest.fixture(scope="module")
def records(twin):
    return twin.records("duopoly")


def test_the_page_comes_with_a_strict_policy(twin):
    page = twin.http.get("/")
    assert page.content == (FILES / "index.html").read_bytes()
    policy = page.headers["content-security-policy"]
    assert "default-src 'none'" in policy
    assert "require-trusted-types-for 'script'" in policy
    assert "unsafe" not in policy
    unchanged = twin.http.get("/", headers={"If-None-Match": page.headers["etag"]})
    assert unchanged.status_code == 304


@pytest.mark.parametrize("path", ["..%2Fapp.py", "%2Fetc%2Fpasswd", "%00", "panels", "x" * 300])
def test_only_the_dashboards_files_are_served(twin, path):
    assert twin.http.get(f"/dashboard/{path}").status_code == 404


def test_a_series_holds_the_figures_of_the_records(twin, records):
    series = twin.get("/runs/duopoly/series", firm="firm-2", stock_belief=True)
    own = [record["firms"]["firm-2"] for record in records]
    assert (series["step"], series["rounds"]) == (1, list(range(25)))
    assert series["price"] == [record["price"] for record in records]
    for name in ("price_forecast", "sales", "production", "analysis", "stock", "profit"):
        assert series[name] == [each[name] for each in own]
    assert series["sales_high"] == [each["sales_interval"]["high"] for each in own]
    assert series["reduce"] == [each["belief"]["reduce"] for each in own]

    heat = series["stock_belief"]
    stock = twin.get("/runs/duopoly/firms/firm-2/beliefs", round=9)["stock"]
    drawn = stock["probabilities"][int(heat["low"] + 0.5) : int(heat["high"] + 0.5)]
    assert heat["per_mille"][9] == [round(1000 * probability) for probability in drawn]


@pytest.mark.parametrize(
    ("query", "rounds"),
    [
        ({"points": 6}, [0, 5, 10, 15, 20, 24]),
        ({"points": 5}, [0, 10, 20, 24]),
        ({"points": 2}, [0, 24]),
        ({"start": 3, "stop": 12, "points": 6}, [4, 6, 8, 10, 11]),
        ({"start": 22, "stop": 40}, [22, 23, 24]),
        ({"start": 30}, []),
        ({"start": 9, "stop": 4}, []),
    ],
)
def test_a_series_is_thinned_to_the_points_asked_for(twin, records, query, rounds):
    series = twin.get("/runs/duopoly/series", firm="firm-1", **query)
    assert series["rounds"] == rounds
    assert series["price"] == [records[round]["price"] for round in rounds]


def test_a_series_refuses_what_it_cannot_give(twin, records):
    assert twin.http.get("/runs/duopoly/series?firm=firm-1&points=1001").status_code == 422
    assert twin.http.get("/runs/duopoly/series?firm=nobody").status_code == 404


def test_totals_come_in_pages_that_add_up(twin, records, monkeypatch):
    monkeypatch.setattr(totals, "FIRM_ROUNDS_PER_REPLY", 20)
    log = RunLog(twin.redis, "duopoly")
    pages = [totals.read_totals(log, Caller(), start) for start in (0, 10, 20)]
    assert [page.stop for page in pages] == [10, 20, 25]
    parts = [page.firms["firm-1"] for page in pages]
    own = [record["firms"]["firm-1"] for record in records]
    assert sum(part.profit.total for part in parts) == pytest.approx(sum(r["profit"] for r in own))
    assert sum(part.analyses for part in parts) == sum(each["analysis"] for each in own)
    events = [(at, event["message"]) for at, each in enumerate(own) for event in each["events"]]
    assert events
    assert [(c.round, c.message) for part in parts for c in part.latest_changes] == events


def test_what_is_unknown_stays_null(twin):
    run = twin.replay(as_csv(feed_rows(3, ["a"])), model="static")
    twin.records(run)
    series = twin.get(f"/runs/{run}/series", firm="a")
    assert series["stock"][:2] == series["profit"][:2] == [None, None]
    assert twin.get(f"/runs/{run}/totals")["firms"]["a"]["profit"] == {"total": None, "rounds": 0}


def test_beliefs_over_different_values_keep_their_place_on_the_map():
    narrow = Distribution(values=[9.5, 10.5, 11.5], probabilities=[0.25, 0.5, 0.25])
    certain = Distribution(values=[30.2], probabilities=[1])
    sold_out = Distribution(values=[0, 0, 8.5], probabilities=[0.5, 0.3, 0.2])
    heat = stock_map([narrow, None, certain, sold_out])
    assert (heat.low, heat.high, heat.per_mille[1]) == (0, 30.2, None)
    columns = np.array([column for column in heat.per_mille if column]) / 1000
    edges = np.linspace(heat.low, heat.high, columns.shape[1] + 1)
    assert columns.sum(axis=1) == pytest.approx(1, abs=0.01)
    assert columns[:2] @ (edges[1:] + edges[:-1]) / 2 == pytest.approx([10.5, 30.2], abs=0.3)
    assert columns[2, 0] >= 0.5
    assert stock_map([None]) is None
    assert sum(stock_map([certain]).per_mille[0]) == 1000


@pytest.mark.parametrize("packed", [bytes, gzip.compress], ids=["at once", "in another process"])
def test_a_refused_file_comes_with_the_options_that_read_it(twin, packed):
    text = b"period,firm,sales,price\n03/04/2024,a,5,2\n04/05/2024,a,6,2\n"
    refusal = twin.http.post("/replays", content=packed(text)).json()
    assert list(refusal["options"]) == ["date_order"]
    assert "--date-order" in refusal["detail"].splitlines()[-1]  # The page replaces that line.
    twin.http.delete(f"/runs/{twin.replay(text, **refusal['options'])}")
