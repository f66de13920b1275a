"""Firms that are slow or fail, deadlines, and inboxes that repeat, lose and garble messages."""

import io
import random
import time
from contextlib import ExitStack

import httpx
import pytest

from firmtwin.store import keys
from firmtwin.store.archive import export_run, import_run
from firmtwin.store.connection import MAX_CONNECTIONS
from firmtwin.store.runlog import RunLog
from testbed.samples import feed_rows, replayed
from testbed.trouble import (
    awkward,
    frozen,
    install_awkward_model,
    logged,
    metric,
    plain,
    step_to,
    undisturbed,
)
from testbed.twin import Api, Twin, until

SERVICES = ["orchestrator", "market", "agent-1", "agent-2"]


@pytest.fixture(scope="module")
def twin(tmp_path_factory):
    folder = tmp_path_factory.mktemp("lockstep")
    env = install_awkward_model(folder / "plugin") | {"FIRMTWIN_LEASE_SECONDS": 2}
    with Twin(folder, "--agents", 2, env=env) as running:
        running.records("duopoly")
        yield running


@pytest.fixture
def switch(tmp_path):
    yield (path := tmp_path / "switch")
    path.unlink(missing_ok=True)


def host_of(twin, run, firm):
    return twin.wait(run, lambda view: view["agents"])["agents"][firm]


@pytest.mark.slow
def test_a_slow_firm_is_named_and_waited_for_and_not_taken_for_dead(twin, switch):
    switch.write_text("spin 3")
    run = twin.start(scenario=awkward(10, switch))
    twin.wait(run, lambda view: view["rounds_done"] == 3 and view["waiting_for"] == ["firm-2"])
    before = twin.services()[host_of(twin, run, "firm-2")]
    time.sleep(2.5)  # Longer than its lease.
    for path in ("/healthz", "/readyz"):
        assert Api(before["url"]).http.get(path, timeout=10).is_success
    view = twin.wait(run, lambda view: "alive and still working" in view["detail"])
    assert (view["status"], view["rounds_done"]) == ("waiting", 3)
    switch.unlink()
    assert twin.records(run) == undisturbed(10)
    assert twin.services()[before["name"]]["pid"] == before["pid"]


@pytest.mark.parametrize(("order", "cause"), [("fail", "on purpose"), ("exit", "SystemExit")])
def test_a_run_fails_alone_and_resumes(twin, switch, order, cause):
    switch.write_text(f"{order} 4")
    pids = {name: each["pid"] for name, each in twin.services().items()}
    bystander, run = twin.start(scenario=plain(60)), twin.start(scenario=awkward(10, switch))
    view = twin.wait(run, lambda view: view["status"] == "failed")
    assert "firm-2 failed in round 4" in view["error"] and cause in view["error"]
    assert twin.get(f"/runs/{run}/rounds") == undisturbed(10)[:4]
    assert twin.records(bystander) == undisturbed(60)
    [line] = until(
        lambda: [line for line in logged(twin.log) if line["run"] == run], "its log line"
    )
    assert (line["level"], line["service"]) == ("error", view["agents"]["firm-2"])
    assert line["round"] == 4 and "awkward_model.py" in line["traceback"]

    switch.unlink()
    twin.post(f"/runs/{run}/resume")
    assert twin.records(run) == undisturbed(10)
    assert {name: each["pid"] for name, each in twin.services().items()} == pids


def test_a_run_whose_keys_are_damaged_fails_alone(twin):
    run = twin.start(scenario=plain(10), paused=True)
    step_to(twin, run, 2)
    twin.redis.set(keys.RunKeys(run).log("records"), "no stream")
    twin.post(f"/runs/{run}/resume")
    assert "WRONGTYPE" in twin.wait(run, lambda view: view["status"] == "failed")["error"]
    assert twin.records(twin.start(scenario=plain(10))) == undisturbed(10)
    assert twin.http.delete(f"/runs/{run}").status_code == 204


def test_after_a_deadline_the_firm_produces_nothing_and_the_record_says_so(twin, switch):
    before = metric(twin, "orchestrator", "firmtwin_missed_deadlines_total")
    switch.write_text("hold 2")
    run = twin.start(scenario=awkward(8, switch), deadline=1, paused=True)
    step_to(twin, run, 5)
    switch.unlink()
    until(lambda: RunLog(twin.redis, run).decided()[1] == 5, "the firm to catch up")
    twin.post(f"/runs/{run}/resume")
    records = twin.records(run)

    assert records[:2] == undisturbed(8)[:2]
    late = [record["firms"]["firm-2"] for record in records]
    assert [round for round, firm in enumerate(late) if firm["missed"]] == [3, 4]
    assert all(firm["production"] == 0 and firm["advice"] is None for firm in late[3:5])
    assert [round for round, firm in enumerate(late) if firm["belief"] is None] == [2, 3, 4]
    assert not any(record["firms"]["firm-1"]["missed"] for record in records)
    # It has learned what really happened in the rounds that it missed.
    assert late[5]["belief"]["stock_mean"] == late[5]["stock"]
    assert metric(twin, "orchestrator", "firmtwin_missed_deadlines_total") == before + 2
    warnings = [
        line for line in logged(twin.log) if line["run"] == run and "missed" in line["message"]
    ]
    assert [line["round"] for line in warnings] == [3, 4]

    file = io.BytesIO()
    export_run(RunLog(twin.redis, run), file)
    assert twin.records(import_run(twin.redis, io.BytesIO(file.getvalue()), "gaps").id) == records


@pytest.mark.slow
def test_no_firm_is_blamed_for_the_stall_of_the_orchestrator_or_the_market(twin):
    run = twin.start(scenario=plain(150), deadline=1.5, pace=0.002)
    for name in ("orchestrator", "market"):
        twin.records(run, 1)
        with frozen(twin.services()[name]["pid"]):
            time.sleep(1.7)
    assert twin.records(run) == undisturbed(150)


def test_the_firms_of_an_agent_can_be_moved_while_they_work(twin):
    run = twin.start(scenario=plain(200), pace=0.005)
    twin.records(run, 10)
    firm = next(f for f in ("firm-1", "firm-2") if host_of(twin, run, f) == "agent-1")
    assert twin.post("/services/agent-1/move")[run] == {firm: "agent-2"}
    moved_back = twin.post("/services/agent-2/move", {"to": "agent-1"})[run]
    assert moved_back == {"firm-1": "agent-1", "firm-2": "agent-1"}
    assert twin.records(run) == undisturbed(200)
    twin.post("/services/nobody/move", status=404)
    twin.post("/services/agent-1/move", {"to": "nobody"}, status=409)


def writes_during(twin, action):
    """Every command that the server runs meanwhile, as MONITOR tells it."""
    with twin.redis.monitor() as monitor:
        action()
        twin.redis.echo("the end")
        while "the end" not in (line := monitor.connection.read_response()):
            quoted = line.partition('] "')[2][:-1].encode().decode("unicode_escape")
            yield quoted.encode("latin-1").decode(errors="surrogateescape").split('" "')


def messages_in(commands):
    return [command for command in commands if command[0] == "XADD" and ":inbox:" in command[1]]


def test_every_message_delivered_again_in_any_order_changes_nothing(twin):
    run, messages = twin.start(scenario=plain(12), paused=True), []
    for rounds in range(1, 12):
        messages += messages_in(writes_during(twin, lambda n=rounds: step_to(twin, run, n)))
        random.Random(rounds).shuffle(messages)
        for message in messages:
            twin.redis.execute_command(*message)
    assert len(messages) >= 11 * 6
    twin.post(f"/runs/{run}/resume")
    assert twin.records(run) == undisturbed(12)


def test_a_write_of_a_round_that_is_sent_again_is_refused(twin):
    run = twin.start(scenario=plain(6), paused=True)
    commands = list(writes_during(twin, lambda: step_to(twin, run, 3)))
    writes = [c for c in commands if c[0] == "EVALSHA" and f"firmtwin:{{{run}}}:state" in c[-1]]
    assert len(writes) >= 3 * 5
    assert all(twin.redis.execute_command(*write) > 0 for write in writes)
    twin.post(f"/runs/{run}/resume")
    assert twin.records(run) == undisturbed(6)


def test_the_messages_of_a_deleted_run_do_not_reach_a_later_one_with_its_id(twin):
    def create(seed):
        source, file = twin.start(scenario=plain(8), seed=seed, paused=True), io.BytesIO()
        export_run(RunLog(twin.redis, source), file)
        twin.http.delete(f"/runs/{source}")
        import_run(twin.redis, io.BytesIO(file.getvalue()), "reborn")

    create(seed=1)
    messages = messages_in(writes_during(twin, lambda: step_to(twin, "reborn", 6)))
    twin.http.delete("/runs/reborn")
    create(seed=0)
    step_to(twin, "reborn", 2)
    for message in messages:
        if '"changed"' not in message[-1]:
            twin.redis.execute_command(*message)
    time.sleep(0.3)
    twin.post("/runs/reborn/resume")
    assert twin.records("reborn") == undisturbed(8)


def test_a_fault_in_a_deleted_run_does_not_fail_a_later_one_with_its_id(twin, switch):
    switch.write_text("hold 1")
    run, file = twin.start(scenario=awkward(5, switch), paused=True), io.BytesIO()
    export_run(RunLog(twin.redis, twin.start(scenario=plain(5), paused=True)), file)
    twin.post(f"/runs/{run}/resume")
    twin.wait(run, lambda view: view["rounds_done"] == 1 and view["waiting_for"] == ["firm-2"])
    twin.http.delete(f"/runs/{run}")
    import_run(twin.redis, io.BytesIO(file.getvalue()), run)
    twin.post(f"/runs/{run}/resume")
    switch.with_suffix(".new").write_text("fail 1")
    switch.with_suffix(".new").replace(switch)
    assert twin.records(run) == undisturbed(5)


def test_lost_inboxes_are_made_again_without_a_flood_of_log_lines(twin):
    run, lines = twin.start(scenario=plain(100), pace=0.005), len(logged(twin.log))
    twin.records(run, 5)
    twin.redis.delete(*map(keys.inbox, SERVICES))
    assert twin.records(run) == undisturbed(100)
    assert len(logged(twin.log)) - lines <= 4 * len(SERVICES)


@pytest.mark.parametrize("is_trimmed", [False, True])
@pytest.mark.slow
def test_a_message_that_somebody_else_has_read_is_made_up_for(twin, is_trimmed):
    run, inbox = twin.start(scenario=plain(4), paused=True), keys.inbox("market")
    step_to(twin, run, 1)
    with frozen(twin.services()["market"]["pid"]):
        time.sleep(1.2)  # Its blocked read ends.
        twin.post(f"/runs/{run}/resume")
        until(lambda: RunLog(twin.redis, run).state().ticked == 2)
        assert twin.redis.xreadgroup("service", "lease-holder", {inbox: ">"})
        if is_trimmed:
            twin.redis.xtrim(inbox, 0, approximate=False)
    assert twin.records(run) == undisturbed(4)
    until(lambda: not twin.redis.xpending(inbox, "service")["pending"], "an empty backlog")


def test_entries_that_are_no_messages_are_dropped_and_inboxes_end_empty(twin, tmp_path):
    for inbox in map(keys.inbox, SERVICES):
        for fields in ({"json": "np.float64(1.5)"}, {"json": b"\xff"}, {"other": 1}):
            twin.redis.xadd(inbox, fields)
        twin.redis.xadd(inbox, {"json": '{"kind": "changed", "run": "../.."}'})
    twin.redis.sadd(keys.LIVE_RUNS, "../..")
    rows = feed_rows(4)
    run = twin.start(feed={"firms": ["a", "b/c", "é"], "model": "static"}, rounds=4)
    twin.post(f"/runs/{run}/observations", rows, 202)
    assert twin.records(run) == replayed(rows, tmp_path, model="static")
    until(lambda: not any(twin.redis.xlen(keys.inbox(name)) for name in SERVICES), "empty inboxes")
    assert twin.data.exists()
    twin.redis.srem(keys.LIVE_RUNS, "../..")


@pytest.mark.slow
def test_connections_do_not_grow_with_runs_or_viewers(twin):
    runs = [twin.start(scenario=plain(3), paused=True) for _ in range(120)]
    limits = httpx.Limits(max_connections=None)
    with ExitStack() as stack:
        http = stack.enter_context(httpx.Client(limits=limits, timeout=60, trust_env=False))
        for run in runs:
            viewer = stack.enter_context(http.stream("GET", f"{twin.url}/runs/{run}/events"))
            assert viewer.status_code == 200
        assert len(twin.redis.client_list()) <= MAX_CONNECTIONS + 6 * len(SERVICES)
        twin.post(f"/runs/{runs[-1]}/resume")
        assert twin.records(runs[-1]) == undisturbed(3)
    for run in runs:
        twin.http.delete(f"/runs/{run}")


def test_metrics_count_rounds_and_forecast_errors(twin):
    names = ["round_seconds_count", "price_forecast_error_count", "price_forecast_error_sum"]

    def read():
        return [metric(twin, "orchestrator", f"firmtwin_{name}") for name in names]

    before, records = read(), twin.records(twin.start(scenario=plain(9)))
    errors = [
        abs(firm["price_forecast"] / record["price"] - 1)
        for record in records[1:]
        for firm in record["firms"].values()
    ]
    grown = [after - earlier for after, earlier in zip(read(), before, strict=True)]
    assert grown == pytest.approx([9, len(errors), sum(errors)])

    run = twin.start(feed={"firms": ["a"], "model": "static"}, paused=True)
    twin.post(f"/runs/{run}/observations", feed_rows(5, ["a"]), 202)
    until(lambda: metric(twin, "orchestrator", "firmtwin_feed_lag_rounds") == 5, "the lag to show")
    twin.http.delete(f"/runs/{run}")


@pytest.mark.slow
def test_a_round_follows_12_idle_seconds_with_no_fault(twin):
    run, lines = twin.start(scenario=plain(2), paused=True), len(logged(twin.log))
    time.sleep(12)
    assert step_to(twin, run, 1) == undisturbed(2)[:1]
    assert logged(twin.log)[lines:] == []


@pytest.fixture
def twin_of_its_own(tmp_path):
    """A pace can be kept only by a twin that has no other test's runs to play."""
    with Twin(tmp_path) as running:
        yield running


@pytest.mark.slow
def test_no_lag_builds_up_over_1000_paced_rounds(twin_of_its_own):
    twin = twin_of_its_own
    # Far longer than a round on a slow disk, so that the beat is tested and not the speed.
    pace, sample = 0.1, "firmtwin_round_seconds_sum"
    log = RunLog(twin.redis, twin.start(scenario=plain(1001), pace=pace))
    working, behind = metric(twin, "orchestrator", sample), {}
    while (state := log.state()).is_live:
        behind[state.ticked] = state.moved_at - state.ticked * pace
        time.sleep(0.01)
    working = metric(twin, "orchestrator", sample) - working
    # The least lateness of each end's rounds: a busy machine only ever adds to it.
    early = min(late for ticked, late in behind.items() if 0 < ticked < 100)
    last = min(late for ticked, late in behind.items() if ticked > 900)
    assert abs(last - early) < working / 10
    assert twin.records(log.id) == undisturbed(1001)
