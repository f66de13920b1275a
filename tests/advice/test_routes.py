"""The plan over HTTP, from a real twin."""

import io
import json

import openpyxl
import psutil
import pytest

from firmtwin.advice import advise
from firmtwin.client import Client
from testbed.twin import Api, Twin, until
from tests.advice.helpers import around, saved, weeks

pytestmark = pytest.mark.slow

OPERATOR, JAM = "operator-token-1", "jam-token-123456"
RIVAL = "=Tea"


@pytest.fixture(scope="module")
def twin(tmp_path_factory):
    tokens = {"FIRMTWIN_TOKEN": OPERATOR, "FIRMTWIN_FIRM_TOKENS": json.dumps({"Jam": JAM})}
    with Twin(tmp_path_factory.mktemp("twin"), "--agents", 1, env=tokens) as twin:
        yield twin


@pytest.fixture(scope="module")
def upload(twin):
    """A file with a stopped product, a lead time and a planned price, and its run."""
    rows = [
        (day, name, sold, 4, 1)
        for name, level, count in (("Jam", 100, 24), (RIVAL, 30, 24), ("Old", 50, 8))
        for day, sold in zip(weeks(count), around(level, count), strict=True)
    ]
    rows.append((weeks(25)[-1], "Jam", "", 4.5, 1))
    path = saved(twin.folder, "week,product,units sold,price,lead time", rows)
    return path, twin.replay(path.read_bytes(), name=path.name)


def test_every_format_holds_the_plan_of_advise(twin, upload, tmp_path):
    path, run = upload
    rows = advise(path, periods=3, what_if="demand=-20%", out=tmp_path / "plan.csv")
    assert [row["price"] for row in rows[:3]] == [4, 4.5, None]
    assert Client(twin.url, token=OPERATOR).plan(run, 3, {"demand": "-20%"}) == rows

    def fetch(name):
        query = {"periods": 3, "what_if": "demand=-20%"}
        return twin.http.get(f"/runs/{run}/{name}", params=query).raise_for_status()

    assert fetch("plan.csv").content == (tmp_path / "plan.csv").read_bytes()
    _, *table = openpyxl.load_workbook(io.BytesIO(fetch("plan.xlsx").content))["Plan"].values
    assert {line[1:3] for line in table} == {(row["firm"], row["production"]) for row in rows}
    report = fetch("report.html")
    assert "What if demand=-20%." in report.text
    assert "default-src 'none'" in report.headers["content-security-policy"]


def test_a_firms_token_learns_of_no_rival(twin, upload):
    jam, run = Api(twin.url, JAM), upload[1]
    assert jam.get(f"/runs/{run}/plan") == twin.get(f"/runs/{run}/plan", firm="Jam")
    assert jam.http.get(f"/runs/{run}/plan", params={"firm": RIVAL}).status_code == 403
    wrong = jam.http.get(f"/runs/{run}/plan", params={"what_if": "Nobody.price=-5%"})
    assert wrong.status_code == 422
    for text in (wrong.text, jam.http.get(f"/runs/{run}/report.html").raise_for_status().text):
        assert RIVAL not in text and "Old" not in text


def test_a_live_run_is_planned_for_before_and_after_its_rows(twin):
    run = twin.start(feed={"firms": ["a"]})
    [waiting] = twin.get(f"/runs/{run}/plan")
    assert waiting["production"] is None and waiting["notes"]
    assert twin.http.get(f"/runs/{run}/report.html").status_code == 200
    rows = [{"period": f"2024-{month:02}", "firm": "a", "sales": 70} for month in range(1, 13)]
    twin.post(f"/runs/{run}/observations", rows)
    assert twin.get(f"/runs/{run}/plan", periods=2) == advise(rows, periods=2)


@pytest.mark.parametrize("model", ["adaptive", "paper", "static"])
def test_a_simulations_plan_begins_with_its_advice(twin, model):
    run = twin.start(scenario="duopoly", model=model, paused=True)
    twin.post(f"/runs/{run}/step")
    twin.records(run, 1)
    advice = twin.get(f"/runs/{run}/advice")["firms"]
    rows = twin.get(f"/runs/{run}/plan", periods=2)
    assert [row["period"] for row in rows] == ["1", "1", "2", "2"]
    assert {row["firm"]: row["production"] for row in rows[:2]} == {
        name: decision["advice"]["production"] for name, decision in advice.items()
    }


def test_a_real_run_that_goes_on_in_simulation_is_planned_for(twin, upload):
    twin.records(upload[1])
    fork = twin.post(f"/runs/{upload[1]}/forks", {"simulate": 2, "elasticity": -1.5})["id"]
    twin.records(fork)
    rows = twin.get(f"/runs/{fork}/plan", periods=2, firm="Jam", what_if="demand=+50%")
    assert [row["demand"] for row in rows] == pytest.approx([150, 150], rel=0.2)
    assert twin.http.get(f"/runs/{fork}/report.html").status_code == 200


def test_a_firm_that_is_played_from_outside_has_a_row_too(twin):
    firms = [{"name": "a", "model": "external"}, {"name": "b", "model": "best-reply"}]
    market = {"max_price": 100, "customers": 100}
    scenario = {"rounds": 5, "market": market, "firms": [f | {"unit_cost": 10} for f in firms]}
    rows = twin.get(f"/runs/{twin.start(scenario=scenario)}/plan", periods=2)
    assert [row["firm"] for row in rows] == ["a", "b", "a", "b"]
    assert "outside" in rows[0]["notes"][0] and rows[1]["production"] > 0


@pytest.mark.parametrize("query", [{"periods": 0}, {"periods": 9999}, {"what_if": "demand"}])
def test_a_wrong_query_is_named(twin, upload, query):
    answer = twin.http.get(f"/runs/{upload[1]}/plan.xlsx", params=query)
    assert answer.status_code == 422 and next(iter(query))[:4] in answer.text


def test_a_lost_process_is_replaced_and_none_outlives_the_service(twin, upload):
    def worker():
        twin.get(f"/runs/{upload[1]}/plan")
        [child] = psutil.Process(twin.services()["orchestrator"]["pid"]).children()
        return child

    def has_ended(process):
        try:
            return process.status() == psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return True

    (first := worker()).kill()
    until(lambda: not first.is_running())
    second = worker()
    twin.kill("orchestrator")
    until(lambda: has_ended(second))
