"""Loaded by schemathesis: puts real runs, firms and files into its requests, past the 404s."""

import json
import os
import random
from collections import Counter
from pathlib import Path

import schemathesis

from testbed.twin import Api
from tests.safety.guarded import OWN, RIVAL, TOKENS, market

_SETUP = json.loads(Path(os.environ["FUZZ_SETUP"]).read_text())
_RUNS = _SETUP["runs"]
_API = Api(_SETUP["url"], TOKENS["operator"])
_FILE = f"period,firm,sales,price\n1,{OWN},1,2\n1,{RIVAL},3,2\n2,{OWN},4,2\n".encode()
_ROWS = [{"period": n, "firm": firm, "sales": 1} for n, firm in ((1, OWN), (1, RIVAL), (2, OWN))]
_CHANGE_A_FEED = ("/observations", "/close", "/files", "/corrections")
_TAKE_ROWS = ("/observations", "/corrections")
_calls = Counter()
_rng = random.Random(0)


def _run_for(operation, is_valid):
    if not is_valid and operation.path.endswith(_CHANGE_A_FEED):
        return _RUNS["live"]  # It will be refused, so a run of its own would be wasted.
    if operation.label in ("DELETE /runs/{id}", "POST /runs/{id}/step"):
        return _API.start(scenario=market(), paused=True)
    if operation.path.endswith("/events"):
        return _RUNS["finished"]  # No other stream ends.
    if operation.path.endswith(("/outcome", "/decision")):
        return _RUNS["game"]
    if operation.method.upper() != "GET" and operation.path.endswith(_CHANGE_A_FEED):
        run = _API.start(feed={"firms": [OWN, RIVAL], "model": "static"})
        if operation.path.endswith("/corrections") or operation.method.upper() == "DELETE":
            _API.post(f"/runs/{run}/observations", _ROWS)
        return run
    return _rng.choice(list(_RUNS.values()))


@schemathesis.hook
def before_call(context, case, kwargs):
    _calls[case.operation.label] += 1
    if _calls[case.operation.label] % 10 == 0:
        return  # As it was generated.
    is_valid = case.meta is None or case.meta.generation.mode.is_positive
    real = {"firm": OWN, "name": "agent-1"}
    if "id" in (case.path_parameters or {}):
        real["id"] = _run_for(case.operation, is_valid)
    for name in real.keys() & (case.path_parameters or {}).keys():
        case.path_parameters[name] = real[name]
    if not is_valid:
        return
    if "firm" in (case.query or {}):
        case.query["firm"] = OWN
    if case.operation.path.endswith(("/replays", "/files")):
        case.body = _FILE
    elif case.operation.label == "DELETE /runs/{id}/observations":
        case.query["period"] = "2"
    elif case.operation.label.startswith("POST") and case.operation.path.endswith(_TAKE_ROWS):
        for row in case.body if isinstance(case.body, list) else [case.body]:
            row["firm"] = _rng.choice([OWN, RIVAL])
            if case.operation.path.endswith("/corrections"):
                row["period"] = 1
    elif case.operation.path.endswith("/forks") and case.body.get("round"):
        case.body["round"] %= 4


@schemathesis.hook
def after_call(context, case, response):
    with Path(_SETUP["statuses"]).open("a") as statuses:
        print(case.operation.label, response.status_code, file=statuses)
    # A new run may have a million rounds, and two hundred would be the limit.
    if case.method != "GET" and response.status_code not in (405, 422):
        for run in {run["id"] for run in _API.get("/runs")} - {*_RUNS.values(), "duopoly"}:
            _API.http.delete(f"/runs/{run}")
