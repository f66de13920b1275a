import io

import pytest

import firmtwin
from firmtwin.store.archive import export_run, import_run
from firmtwin.store.runlog import RunLog
from testbed.samples import as_csv, feed_rows, replayed, scenario

MIXED = scenario("three-firm", rounds=16)
MIXED["firms"][1] |= {"model": "adaptive", "shrinkage": 0.1}
MIXED["firms"][2] |= {"model": "base-stock"}


@pytest.fixture(scope="module")
def parent(twin):
    run = twin.start(scenario=MIXED, seed=11)
    twin.records(run)
    return run


def fork(twin, run, round, **changes):
    return twin.post(f"/runs/{run}/forks", {"round": round, "changes": changes}, 201)["id"]


def column(records, firm, field):
    return [record["firms"][firm][field] for record in records]


@pytest.mark.parametrize("round", [0, 1, 9, 16])
def test_a_fork_with_no_change_equals_its_parent(twin, parent, round):
    child = fork(twin, parent, round)
    assert twin.records(child) == twin.records(parent)
    beliefs = [twin.get(f"/runs/{run}/firms/firm-2/beliefs", round=8) for run in (parent, child)]
    assert beliefs[0] == beliefs[1] | {"run": parent}


def test_a_changed_market_equals_the_scenario_that_always_had_that_change(twin, parent):
    before = twin.records(parent)
    child = twin.records(fork(twin, parent, 8, market={"max_price": 20}, rounds=20))
    changed = MIXED | {"rounds": 20, "market": MIXED["market"] | {"max_price": {0: 30, 8: 20}}}
    assert child == list(firmtwin.simulate(changed, seed=11))
    assert child[:8] == before[:8]
    assert child[8]["price"] == before[8]["price"] - 10
    assert twin.records(parent) == before


def test_a_fork_at_round_zero_does_not_tell_the_firms_what_changed(twin, parent):
    child = twin.records(fork(twin, parent, 0, market={"max_price": 60}))
    assert child[0]["price"] == twin.records(parent)[0]["price"] + 30


def test_a_firms_cost_and_model_change_from_the_fork_on(twin, parent):
    changes = {"firm-1": {"unit_cost": 500, "model": "static"}}
    child = twin.records(fork(twin, parent, 5, firms=changes))
    assert child[:5] == twin.records(parent)[:5]
    assert set(column(child[5:], "firm-1", "production")) == {0}


def test_a_plan_forces_production_and_then_the_advice_takes_over(twin, parent):
    child = twin.records(fork(twin, parent, 4, firms=[{"name": "firm-3", "plan": [0, 6, 0]}]))
    assert column(child[4:7], "firm-3", "production") == [0, 6, 0]
    advice = [each["production"] for each in column(child[7:], "firm-3", "advice")]
    assert column(child[7:], "firm-3", "production") == advice


def test_a_fork_of_a_fork_equals_it_even_once_the_fork_between_is_deleted(twin, parent):
    child = fork(twin, parent, 8, market={"customers": {"10": 2}})
    records = twin.records(child)
    grandchild = twin.post(f"/runs/{child}/forks", {"round": 3, "paused": True})["id"]
    twin.http.delete(f"/runs/{child}")
    twin.post(f"/runs/{grandchild}/resume")
    assert twin.records(grandchild) == records


def test_a_fork_from_before_a_change_of_costs_is_sent_to_the_parent(twin, parent):
    child = fork(twin, parent, 8, firms={"firm-1": {"unit_cost": 3}})
    assert "only from round 8" in twin.post(f"/runs/{child}/forks", {"round": 3}, 422)["detail"]


def test_real_data_forks_with_other_costs(twin, tmp_path):
    rows = feed_rows()
    run = twin.replay(as_csv(rows))
    records = twin.records(run)
    assert twin.records(fork(twin, run, 6)) == records
    child = twin.records(fork(twin, run, 6, firms={"a": {"unit_cost": 4}}))
    assert child == records[:6] + replayed(rows, tmp_path, firms={"a": {"unit_cost": 4}})[6:]
    refusal = twin.post(f"/runs/{run}/forks", {"round": 6, "changes": {"rounds": 9}}, 422)
    assert "look-ahead" in refusal["detail"]


def test_a_firm_joins_a_live_feed_through_a_fork(twin, tmp_path):
    rows = [row for row in feed_rows(6) if row["firm"] != "a" or row["period"] > 3]
    run = twin.replay(as_csv(rows[:6]), live=True)
    twin.records(run, 3)
    child = fork(twin, run, 3, new_firms=["a"])
    twin.post(f"/runs/{child}/observations", rows[6:], 202)
    assert twin.records(child, 6) == replayed(rows, tmp_path)


@pytest.mark.parametrize(
    ("round", "changes", "cause"),
    [
        (17, {}, "past the 16 rounds"),
        (3, {"market": {"max_prize": 1}}, "max_prize: unknown key"),
        (3, {"market": {"max_price": -1}}, "max_price"),
        (3, {"market": {"max_price": {"soon": 1}}}, "keys are rounds"),
        (3, {"firms": {"nobody": {}}}, "no firm 'nobody'"),
        (3, {"firms": {"firm-1": {"unit_cost": -1}}}, "unit_cost"),
        (3, {"firms": {"firm-1": {"plan": [99]}}}, "max_production"),
        (3, {"firms": {"firm-1": {"plan": {"2": 1}}}}, "before the fork"),
        (3, {"rounds": 2}, "changes.rounds"),
    ],
)
def test_a_wrong_fork_is_refused_with_the_cause(twin, parent, round, changes, cause):
    refusal = twin.post(f"/runs/{parent}/forks", {"round": round, "changes": changes}, 422)
    assert cause in refusal["detail"]


def test_a_look_ahead_is_repeatable_and_leaves_the_run_as_it_was(twin):
    run = twin.replay(as_csv(feed_rows()), unit_cost=4)
    records, path = twin.records(run), f"/runs/{run}/firms/b/c/lookahead"
    assert twin.post(path, {"plan": [900] * 5}) == twin.post(path, {"plan": [900] * 5})
    assert twin.post(path) != twin.post(path, round=6)
    assert "learned" in twin.post(path)["note"]
    assert twin.records(run) == records


def test_a_real_run_goes_on_in_its_fitted_market_and_answers_a_what_if(twin):
    run = twin.replay(as_csv(feed_rows(20)), unit_cost=4, live=True)
    ask = {"simulate": 4, "elasticity": -1.5}
    base = twin.post(f"/runs/{run}/forks", ask, 201)
    slump = twin.post(f"/runs/{run}/forks", ask | {"changes": {"what_if": {"demand": "-30%"}}}, 201)
    assert (base["kind"], base["rounds"], base["parent"]["round"]) == ("simulation", 24, 20)
    assert slump["changes"][1] == "what if demand -30%" and "fitted" in slump["changes"][0]
    usual, worse = twin.records(base["id"]), twin.records(slump["id"])
    assert usual[:20] == worse[:20] == twin.records(run, 20)
    assert worse[23]["firms"]["a"]["profit"] < usual[23]["firms"]["a"]["profit"]
    assert twin.get(f"/runs/{base['id']}/scorecard")["rounds"] == 24
    export_run(RunLog(twin.redis, base["id"]), file := io.BytesIO())
    assert twin.records(import_run(twin.redis, io.BytesIO(file.getvalue()), "fitted").id) == usual
    assert "simulation already" in twin.post(f"/runs/{base['id']}/forks", ask, 422)["detail"]

    what_if = {"what_if": {"b/c.sales": "+50%"}, "elasticity": -1.5, "futures": 50}
    ahead = twin.post(f"/runs/{run}/firms/a/lookahead", what_if)
    prices = [plan["rounds"][0]["price"]["mean"] for plan in ahead["plans"]]
    assert max(prices) > 1.05 * min(prices)
    twin.http.delete(f"/runs/{run}")
