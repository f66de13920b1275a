"""The OpenAPI documents say what the services do."""

import json
import os
import re
import subprocess
import sys
from pathlib import Path

import jsonschema_rs as jsonschema
import pytest

import firmtwin
from tests.safety.guarded import HEALTH, OWN, RIVAL, ROLES, TOKENS, market


def document(twin, role="orchestrator"):
    return twin.ask("reader", "GET", "/openapi.json", role).json()


def operations(document):
    for path, methods in document["paths"].items():
        for method, operation in methods.items():
            yield method.upper(), path, operation


@pytest.mark.parametrize("role", ROLES)
def test_the_token_and_the_refusals_are_declared(guarded, role):
    whole = document(guarded, role)
    assert whole["components"]["securitySchemes"]["token"]["scheme"] == "bearer"
    for _, path, operation in operations(whole):
        security = operation.get("security", whole["security"])
        assert security == ([] if path in HEALTH else [{"token": []}, {"browser": []}])
        assert ("401" in operation["responses"]) == (path not in HEALTH)
    used = set(re.findall(r'"#/components/schemas/([^"]+)"', json.dumps(whole)))
    assert used == whole["components"]["schemas"].keys()
    ids = [operation["operationId"] for *_, operation in operations(whole)]
    assert len(set(ids)) == len(ids)


@pytest.mark.slow
def test_a_reply_marks_what_is_always_there(guarded):
    schemas = document(guarded)["components"]["schemas"]
    [record, *_] = guarded.records("duopoly")
    for name, reply in {
        "Run": guarded.get("/runs/duopoly"),
        "RoundRecord": record,
        "FirmRecord": record["firms"]["firm-1"],
        "FirmBeliefs": guarded.get("/runs/duopoly/firms/firm-1/beliefs"),
        "PlanRow": guarded.get("/runs/duopoly/plan")[0],
        "ServiceInfo": guarded.get("/services")[0],
    }.items():
        assert set(schemas[name]["required"]) == reply.keys(), name


def test_a_wrong_method_is_told_the_right_ones(guarded):
    for path, allowed in {"/runs": "GET, POST", "/runs/duopoly": "GET, PATCH, DELETE"}.items():
        response = guarded.http.put(path)
        assert (response.status_code, response.headers["allow"]) == (405, allowed)


def test_the_examples_work(tidy):
    schemas = document(tidy)["components"]["schemas"]
    for example in schemas["RunRequest"]["examples"]:
        tidy.start(**example)
    tidy.records("duopoly")
    for example in schemas["ForkRequest"]["examples"]:
        tidy.post("/runs/duopoly/forks", example, 201)


def test_a_run_takes_the_id_that_it_is_given_once(tidy):
    rows = "period,firm,sales,price\n1,a,1,2\n"
    for id, path, request in [
        ("one", "/runs", {"json": {"id": "one", "scenario": market()}}),
        ("two", "/runs", {"json": {"id": "two", "feed": {"firms": ["a"], "model": "static"}}}),
        ("three", "/runs/one/forks", {"json": {"id": "three", "round": 0}}),
        ("four", "/replays?id=four&model=static", {"content": rows}),
    ]:
        first, again = (tidy.http.post(path, **request) for _ in range(2))
        assert (first.json()["id"], again.status_code) == (id, 409)
    for wrong in ("", "../x", "a}b", "a\n"):
        tidy.post("/runs", {"id": wrong, "scenario": "duopoly"}, 422)


def test_the_docs_page_loads_nothing_from_another_host(guarded):
    page = guarded.http.get("/docs").text
    assert "//" not in "".join(links := re.findall(r'(?:src|href)="([^"]+)"', page))
    assert [guarded.http.get(link).status_code for link in links] == [200] * 3


def test_the_request_schemas_take_what_the_services_take(guarded):
    whole = document(guarded)

    def fits(path, body):
        content = whole["paths"][path]["post"]["requestBody"]["content"]
        schema = content["application/json"]["schema"] | {"components": whole["components"]}
        return jsonschema.is_valid(schema, json.loads(json.dumps(body)))

    def with_price(schedule):
        return {"scenario": market() | {"market": {"max_price": schedule, "customers": 1}}}

    assert all(fits("/runs", with_price(good)) for good in (30, 0.5, {0: 30, 15: 45}))
    assert not any(fits("/runs", with_price(bad)) for bad in (0, {1: 30}, {0: 1, "x": 2}, {0: -1}))
    assert fits("/runs", {"scenario": firmtwin.load_scenario("three-firm").model_dump()})
    assert all(
        fits("/runs", each) for each in whole["components"]["schemas"]["RunRequest"]["examples"]
    )
    for more in ({"model": "none"}, {"scenario": None}, {"feed": {"firms": ["a"]}}):
        assert not fits("/runs", {"scenario": "duopoly", **more})
    for firms in ({"a": {"plan": [1, 2]}}, [{"name": "a", "unit_cost": 3}]):
        assert fits("/runs/{id}/forks", {"round": 1, "changes": {"firms": firms}})
    row = {"period": "2024-01", "firm": 7, "sales": "1.5", "price": None}
    assert fits("/runs/{id}/observations", row)
    assert fits("/runs/{id}/observations", [row | {"period": 3, "firm": "a"}])


@pytest.mark.slow
@pytest.mark.timeout(1200)
@pytest.mark.parametrize("role", ROLES)
def test_schemathesis_finds_no_fault(tidy, role, tmp_path):
    pytest.importorskip("schemathesis")
    runs = {
        "finished": tidy.start(scenario=market(model="paper")),
        "adaptive": tidy.start(scenario=market(model="adaptive")),
        "paused": tidy.start(scenario=market(rounds=10), paused=True),
        "game": tidy.start(scenario=market(model="external")),
        "live": tidy.start(feed={"firms": [OWN, RIVAL]}),
        "replay": tidy.replay(f"period,firm,sales,price\n1,{OWN},1,2\n2,{OWN},4,3\n3,{OWN},4,3\n"),
    }
    for name in ("finished", "adaptive", "replay"):
        tidy.records(runs[name])
    statuses, setup = tmp_path / "statuses", tmp_path / "setup.json"
    setup.write_text(json.dumps({"url": tidy.url, "runs": runs, "statuses": str(statuses)}))
    # HTTP has a server ignore a header that it does not know.
    (tmp_path / "schemathesis.toml").write_text("[generation]\nallow-extra-parameters = false\n")
    # The other services' routes are the orchestrator's own, so only their documents need trying.
    phases = "examples,coverage,fuzzing" if role == "orchestrator" else "examples,coverage"
    done = subprocess.run(
        [
            *(Path(sys.executable).with_name("schemathesis"), "run", "--no-color"),
            f"{tidy.urls[role]}/openapi.json",
            *("--header", f"Authorization: Bearer {TOKENS['operator']}"),
            *("--phases", phases, "--request-timeout", "120"),
            *("--max-response-time", "120"),
            *("--max-examples", os.environ.get("FUZZ_EXAMPLES", "25")),
            *("--seed", os.environ.get("FUZZ_SEED", "1"), "--suppress-health-check", "all"),
            # No schema can say that a plan must fit its firm, so a 422 for such a body is right.
            *("--checks", "all", "--exclude-checks", "positive_data_acceptance"),
        ],
        env=os.environ
        | {
            "SCHEMATHESIS_HOOKS": "tests.safety.schemathesis_hooks",
            "PYTHONPATH": str(Path(__file__).parents[2]),
            "FUZZ_SETUP": str(setup),
            "NO_PROXY": "*",
        },
        cwd=tmp_path,
        capture_output=True,
        text=True,
    )
    print(done.stdout, done.stderr)
    assert done.returncode == 0
    served = set(re.findall(r"^(.+) 2\d\d$", statuses.read_text(), re.MULTILINE))
    documented = {f"{method} {path}" for method, path, _ in operations(document(tidy, role))}
    # With one agent service, there is no other to move to.
    assert documented - served <= {"POST /services/{name}/move"}
