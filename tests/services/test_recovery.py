"""kill -9, snapshots, a changed model and a store that is out of memory, under `firmtwin up`."""

import os
import shutil
import signal

import psutil
import pytest

import firmtwin
from firmtwin.store.runlog import RunLog
from firmtwin_agent.snapshots import EVERY
from testbed.samples import FIRMS, feed_rows, replayed, scenario
from testbed.trouble import (
    awkward,
    frozen,
    install_awkward_model,
    logged,
    metric,
    pause,
    plain,
    restart,
    step_to,
    undisturbed,
)
from testbed.twin import Twin, until

AGENT = "agent-1"


@pytest.fixture(scope="module")
def twin(tmp_path_factory):
    folder = tmp_path_factory.mktemp("recovery")
    with Twin(folder, "--agents", 1, env=install_awkward_model(folder / "plugin")) as running:
        running.records("duopoly")
        yield running


def test_each_kind_of_process_is_killed_in_mid_run_and_no_record_differs(twin, tmp_path):
    run, rows = twin.start(scenario=plain(100_000), pace=0.01), feed_rows(4)
    feed = twin.start(feed={"firms": FIRMS}, rounds=4)
    for number, name in enumerate(["store", "market", AGENT, "orchestrator"]):
        twin.records(run, twin.get(f"/runs/{run}")["rounds_done"] + 5)
        twin.post(f"/runs/{feed}/observations", rows[3 * number : 3 * number + 3], 202)
        restart(twin, name)
        if name != "store":
            assert metric(twin, name, "firmtwin_restarts") == twin.services()[name]["restarts"] > 0
    records = twin.records(run, twin.get(f"/runs/{run}")["rounds_done"] + 5)
    twin.http.delete(f"/runs/{run}")
    assert records == undisturbed(len(records))
    assert twin.records(feed) == replayed(rows, tmp_path)
    assert "market stopped (signal 9); restarting it" in twin.log.read_text()


@pytest.mark.slow
def test_a_model_that_hangs_fails_its_own_run_while_the_others_go_on(tmp_path):
    env = install_awkward_model(tmp_path / "plugin") | {"FIRMTWIN_MODEL_SECONDS": 5}
    with Twin(tmp_path, "--agents", 1, env=env) as twin:
        twin.http.delete("/runs/duopoly")
        agent, hanging = twin.services()[AGENT]["pid"], {}
        for order in ("sleep", "spin"):
            (tmp_path / order).write_text(f"{order} 2")
            hanging[order] = twin.start(scenario=awkward(4, tmp_path / order))
            twin.records(hanging[order], 2)
        assert twin.records(twin.start(scenario=plain(2))) == undisturbed(2)
        assert twin.get(f"/runs/{hanging['spin']}")["status"] != "failed"
        for run in hanging.values():
            error = twin.wait(run, lambda view: view["status"] == "failed")["error"]
            assert "firm-2 failed in round 2: its model gave no answer within 5 s" in error
        process = psutil.Process(agent)
        until(lambda: process.cpu_percent(0.5) < 5, "the spinning thread to end")
        for order, run in hanging.items():
            (tmp_path / order).unlink()
            twin.post(f"/runs/{run}/resume")
            assert twin.records(run) == undisturbed(4)
        assert twin.services()[AGENT]["pid"] == agent


@pytest.mark.slow
def test_a_correction_outlives_a_kill_of_each_process_and_voids_the_snapshots(twin):
    rows = feed_rows(EVERY + 5, ["a"])
    run, clean = (twin.start(feed={"firms": ["a"], "model": "base-stock"}) for _ in range(2))
    slips = {3 * number + 2: name for number, name in enumerate([AGENT, "store", "orchestrator"])}
    wrong = [row | {"stock": 99_999} if n in slips else row for n, row in enumerate(rows)]
    twin.post(f"/runs/{run}/observations", wrong, 202)
    twin.post(f"/runs/{clean}/observations", rows, 202)
    advice = twin.get(f"/runs/{run}/advice")
    for number, name in slips.items():
        with frozen(twin.services()[AGENT]["pid"]):
            twin.post(f"/runs/{run}/corrections", [rows[number]], 202)
        restart(twin, name)
        before, advice = advice, twin.get(f"/runs/{run}/advice")
        assert advice != before
    assert advice == twin.get(f"/runs/{clean}/advice")
    for each in (run, clean):
        twin.http.delete(f"/runs/{each}")


def paused_past_a_snapshot(twin, data, rounds=EVERY, seed=0):
    run = twin.start(scenario=data, seed=seed)
    twin.wait(run, lambda view: view["rounds_done"] > rounds)
    return run, pause(twin, run)


@pytest.mark.slow
def test_a_restart_replays_only_the_rounds_since_the_last_snapshot(twin):
    run, done = paused_past_a_snapshot(twin, plain(100_000), 3 * EVERY)
    restart(twin, AGENT)
    records = step_to(twin, run, done + 1)
    assert metric(twin, AGENT, "firmtwin_replayed_rounds_total") == 2 * (done % EVERY)
    twin.http.delete(f"/runs/{run}")
    assert records == undisturbed(done + 1)


@pytest.mark.slow
def test_a_snapshot_that_is_damaged_or_not_the_firms_own_is_dropped(twin):
    crowd = plain(100_000)
    crowd["firms"] = [{"name": f"f{n}", "unit_cost": 9, "model": "base-stock"} for n in range(5)]
    (run, done), (other, _) = (paused_past_a_snapshot(twin, crowd, seed=seed) for seed in (0, 1))
    folder = twin.data / "snapshots" / AGENT
    cut, flipped, swapped, foreign, whole = (folder / run / f"{n}.snapshot" for n in range(5))
    cut.write_bytes(cut.read_bytes()[:-9])
    flipped.write_bytes(flipped.read_bytes().replace(b"_books", b"_boots"))
    shutil.copy(whole, swapped)
    shutil.copy(folder / other / foreign.name, foreign)
    twin.http.delete(f"/runs/{other}")

    restart(twin, AGENT)
    records = step_to(twin, run, done + 3)
    twin.http.delete(f"/runs/{run}")
    assert records == list(firmtwin.simulate(crowd | {"rounds": done + 3}))
    said = [line["message"] for line in logged(twin.log) if line["run"] == run]
    assert said == ["dropped a stale or damaged snapshot; replaying the log"] * 4


@pytest.mark.slow
def test_a_changed_model_never_rewrites_a_recorded_decision(twin):
    data = awkward(100_000)
    data["firms"][1]["max_production"] = 100
    run, done = paused_past_a_snapshot(twin, data)
    log = RunLog(twin.redis, run)
    records, decisions = twin.records(run, done), list(log.entries("decisions", 1, stop=done + 1))
    source = twin.folder / "plugin" / "awkward_model.py"
    source.write_text(source.read_text().replace("EXTRA = 0", "EXTRA = 50"))

    restart(twin, AGENT)
    *old, decided_before, decided_after = step_to(twin, run, done + 2)
    assert old == records
    assert list(log.entries("decisions", 1, stop=done + 1)) == decisions
    assert decided_before["firms"]["firm-2"]["production"] < 20
    assert decided_after["firms"]["firm-2"]["production"] > 30
    assert any("stale" in line["message"] for line in logged(twin.log) if line["run"] == run)
    twin.http.delete(f"/runs/{run}")


@pytest.mark.slow
def test_a_store_out_of_memory_is_a_clear_error_and_loses_nothing(twin, tmp_path):
    rows, spare = feed_rows(2), twin.start(scenario=plain(5), paused=True)
    feed = twin.start(feed={"firms": FIRMS}, rounds=2)
    twin.post(f"/runs/{feed}/observations", rows[:4], 202)
    run = twin.start(scenario=plain(100_000))
    twin.records(run, 5)
    twin.redis.config_set("maxmemory", 1)
    try:
        view = twin.wait(run, lambda view: "out of memory" in (view["detail"] or ""))
        assert view["status"] == "waiting"
        refusals = [
            twin.post(f"/runs/{feed}/observations", rows[4:], 503),
            twin.post("/runs", {"scenario": "duopoly"}, 503),
        ]
        assert all("out of memory" in refusal["detail"] for refusal in refusals)
        # The way out stays open, even across a restart.
        os.kill(twin.services()["orchestrator"]["pid"], signal.SIGKILL)  # It may not be ready.
        until(lambda: twin.http.delete(f"/runs/{spare}").status_code == 204, "the deletion")
        assert twin.get(f"/runs/{run}/rounds") == undisturbed(view["rounds_done"])
    finally:
        twin.redis.config_set("maxmemory", 0)
    twin.post(f"/runs/{feed}/observations", rows[4:], 202)
    records = twin.records(run, view["rounds_done"] + 20)
    twin.http.delete(f"/runs/{run}")
    assert records == undisturbed(len(records))
    assert twin.records(feed) == replayed(rows, tmp_path)


@pytest.mark.slow
@pytest.mark.parametrize("model", ["paper", "adaptive"])
def test_a_real_model_goes_on_from_its_snapshot_as_if_nothing_had_happened(twin, model):
    run, done = paused_past_a_snapshot(twin, scenario(model=model, rounds=100_000))
    restart(twin, AGENT)
    records = step_to(twin, run, done + 20)
    assert metric(twin, AGENT, "firmtwin_replayed_rounds_total") < 2 * EVERY
    twin.http.delete(f"/runs/{run}")
    assert records == list(firmtwin.simulate(scenario(model=model, rounds=done + 20)))
