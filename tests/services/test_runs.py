import csv
import json
import math
import time
from importlib.resources import files

import pytest

import firmtwin
from testbed.real_data import real_file
from testbed.samples import as_csv, feed_rows, replayed, scenario
from testbed.twin import Api, until


def test_the_duopoly_starts_by_itself_and_equals_the_run_in_one_process(twin):
    assert twin.records("duopoly") == list(firmtwin.simulate("duopoly"))


def test_several_runs_at_once_equal_their_runs_in_one_process(twin):
    crowd = scenario("three-firm")
    models = ["paper", "adaptive", "static", "base-stock", "adaptive"]
    crowd["firms"] = [
        {"name": f"firm {n}", "unit_cost": 12 + n, "model": model, "shrinkage": 0.1}
        for n, model in enumerate(models)
    ]
    wanted = [("three-firm", 3), (crowd, 4), (scenario(), 2**63 - 1)]
    runs = [twin.start(scenario=each, seed=seed) for each, seed in wanted]
    for run, (each, seed) in zip(runs, wanted, strict=True):
        assert twin.records(run) == list(firmtwin.simulate(each, seed))
    assert len(set(twin.get(f"/runs/{runs[0]}")["agents"].values())) == 3


def test_an_uploaded_file_equals_its_replay_in_one_process(twin, tmp_path):
    rows = [row for row in feed_rows() if row["firm"] != "a" or 3 < row["period"] < 10]
    run = twin.replay(as_csv(rows), unit_cost=4, firms='{"a": {"model": "paper"}}', seed=5)
    expected = replayed(rows, tmp_path, seed=5, unit_cost=4, firms={"a": {"model": "paper"}})
    assert twin.records(run) == expected
    assert twin.get(f"/runs/{run}/advice")["firms"]["é"]["advice"]["production"] >= 0
    assert twin.get(f"/runs/{run}/scorecard")["rounds"] == 12


def test_coffee_equals_its_replay_in_one_process(twin):
    path = real_file("coffee.csv")
    assert twin.records(twin.replay(path.read_bytes())) == list(firmtwin.replay(path))


def test_a_paused_run_moves_one_step_at_a_time(twin):
    run = twin.start(scenario=scenario(model="static", rounds=4), paused=True)
    view = twin.get(f"/runs/{run}")
    assert (view["status"], view["rounds_done"]) == ("paused", 0)
    for done in (1, 2):
        twin.post(f"/runs/{run}/step")
        twin.records(run, done)
        time.sleep(0.1)
        assert twin.get(f"/runs/{run}")["rounds_done"] == done
    twin.post(f"/runs/{run}/resume")
    assert twin.records(run) == list(firmtwin.simulate(scenario(model="static", rounds=4)))
    assert "has finished" in twin.post(f"/runs/{run}/step", status=409)["detail"]


def test_pause_stops_a_run_and_delete_leaves_no_key(twin):
    run = twin.start(scenario=scenario(model="static", rounds=100_000))
    twin.records(run, 120)
    done = twin.post(f"/runs/{run}/pause")["rounds_done"]
    time.sleep(0.3)
    assert twin.get(f"/runs/{run}")["rounds_done"] <= done + 1
    keys = twin.redis.keys(f"*{run}*")
    assert keys and all(f"{{{run}}}" in key for key in keys)
    assert list(twin.data.glob(f"snapshots/*/{run}"))

    twin.post(f"/runs/{run}/resume")
    assert twin.http.delete(f"/runs/{run}").status_code == 204
    assert twin.http.get(f"/runs/{run}").status_code == 404
    until(lambda: not list(twin.data.glob(f"snapshots/*/{run}")), "the snapshots to go")
    assert twin.redis.keys(f"*{run}*") == []


def test_pace_spaces_the_rounds(twin):
    run = twin.start(scenario=scenario(model="static"), pace=3600)
    twin.records(run, 1)
    time.sleep(1.2)
    view = twin.get(f"/runs/{run}")
    assert (view["status"], view["rounds_done"]) == ("running", 1)
    twin.http.delete(f"/runs/{run}")


def test_rounds_come_in_pages_and_as_csv(twin):
    records = twin.records("duopoly")
    assert twin.get("/runs/duopoly/rounds", start=20, limit=3) == records[20:23]
    assert twin.get("/runs/duopoly/rounds", start=25) == []
    text = twin.http.get("/runs/duopoly/rounds.csv").content.decode("utf-8-sig")
    profits = [float(row["profit"]) for row in csv.DictReader(text.splitlines())]
    assert profits == [firm["profit"] for record in records for firm in record["firms"].values()]


def test_beliefs_give_the_distributions_and_the_reasons_of_any_round(twin):
    records = twin.records("duopoly")
    beliefs = twin.get("/runs/duopoly/firms/firm-2/beliefs", round=12)
    recorded = records[12]["firms"]["firm-2"]
    assert sum(beliefs["stock"]["probabilities"]) == pytest.approx(1)
    assert beliefs["context"]["reduce"] == recorded["belief"]["reduce"]
    assert math.isfinite(beliefs["free_energy"])
    assert beliefs["advice"] == recorded["advice"]
    assert beliefs["next"]["advice"] == records[13]["firms"]["firm-2"]["advice"]
    assert len(beliefs["candidates"]) == 14
    for each in beliefs["candidates"]:
        parts = each["utility"] + each["information_gain"]
        assert each["expected_free_energy"] == pytest.approx(-parts)
    assert twin.get("/runs/duopoly/firms/firm-2/beliefs")["round"] == 24


def test_an_agent_answers_for_its_own_firms_only(twin):
    twin.records("duopoly")
    agent = Api(twin.services()[twin.get("/runs/duopoly")["agents"]["firm-1"]]["url"])
    path = "/runs/duopoly/firms/firm-1/beliefs"
    assert agent.get(path) == twin.get(path)
    assert agent.http.get("/runs/duopoly/firms/firm-2/beliefs").status_code == 404


def test_every_service_is_a_process_with_health_metrics_and_docs(twin):
    services = twin.get("/services")
    assert [each["role"] for each in services] == [
        "market",
        "orchestrator",
        *["agent"] * 3,
        "store",
    ]
    assert len({each["pid"] for each in services}) == 6
    for each in services[:-1]:
        for path in ("/healthz", "/readyz", "/metrics", "/docs", "/openapi.json"):
            assert Api(each["url"]).http.get(path).status_code == 200


def test_events_carry_every_round_and_resume_after_the_last_one_seen(twin):
    def rounds(run, **headers):
        with twin.http.stream("GET", f"/runs/{run}/events", headers=headers) as response:
            events = response.read().decode().replace("\r", "").split("\n\n")
        assert "event: end" in events[-2]
        return [json.loads(e.partition("data: ")[2]) for e in events if "event: round" in e]

    run = twin.start(scenario=scenario(model="static"), pace=0.02)
    assert rounds(run) == twin.records(run)
    assert rounds(run, **{"Last-Event-ID": "21"}) == twin.records(run)[22:]


@pytest.mark.parametrize(
    ("request_body", "cause"),
    [
        ({"scenario": "../../pyproject"}, "none is named"),
        ({"scenario": scenario() | {"colour": 1}}, "scenario.colour: unknown key"),
        ({"scenario": scenario() | {"firms": [{"name": "a", "unit_cost": -1}]}}, "unit_cost"),
        ({"scenario": scenario() | {"firms": [{"name": "a", "unit_cost": math.nan}]}}, "unit_cost"),
        ({"scenario": scenario() | {"firms": [{"name": "a", "unit_cost": 1}] * 2}}, "name 'a'"),
        ({"scenario": "duopoly", "rounds": 0}, "rounds"),
        ({"feed": {"firms": ["a", "a"]}}, "name 'a'"),
        ({"feed": {"firms": [{"name": "a", "unit_cots": 1}]}}, "unit_cots"),
        ({"feed": {"firms": ["a"], "source": "erp"}}, "no source 'erp'"),
        ({}, "either scenario or feed"),
    ],
)
def test_a_wrong_request_gets_422_with_the_field(twin, request_body, cause):
    response = twin.http.post("/runs", content=json.dumps(request_body))
    assert response.status_code == 422
    assert cause in response.json()["detail"]


@pytest.mark.parametrize(
    "path",
    [
        "/runs/nothing",
        "/runs/{duopoly}/rounds",
        "/runs/duopoly/firms/nobody/beliefs",
        "/runs/duopoly/firms/firm-1/beliefs?round=25",
    ],
)
def test_what_is_not_there_is_404(twin, path):
    assert twin.http.get(path).status_code == 404


def test_a_scenarios_toml_is_parsed_or_its_fault_is_named(twin):
    text = (files("firmtwin.market.scenarios") / "duopoly.toml").read_text()
    assert twin.post("/scenarios/parse", {"toml": text}) == twin.get("/scenarios")["duopoly"]
    for bad, cause in (("\nrounds 5", "line 2"), ("rounds = 5", "market"), ("a." * 9999, "dots")):
        assert cause in twin.post("/scenarios/parse", {"toml": bad}, 422)["detail"]


def test_a_series_has_the_firms_own_price_beside_the_markets(twin):
    rows = [{"period": 1, "firm": f, "sales": 5, "price": p} for f, p in (("a", 2), ("b", 4))]
    twin.records(run := twin.replay(as_csv(rows), model="static"))
    series = twin.get(f"/runs/{run}/series", firm="a")
    assert (series["price"], series["own_price"]) == ([3], [2])
