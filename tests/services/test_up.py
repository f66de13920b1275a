"""`firmtwin up` as a program: how it stops, how it starts again, and what it refuses."""

import os
import signal
import subprocess
import time
from pathlib import Path

import psutil
import pytest

import firmtwin
from firmtwin.store import keys
from firmtwin.store.connection import connect
from firmtwin.store.spec import FORMAT
from testbed.samples import FIRMS, feed_rows, replayed, scenario
from testbed.trouble import plain, step_to, undisturbed
from testbed.twin import FIRMTWIN, Server, Twin, environment, free_port, run_command, until


def is_alive(process):
    try:
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


def children_of(process):
    return psutil.Process(process.pid).children(recursive=True)


def refusal(*arguments):
    done = run_command("up", *arguments, timeout=60)
    assert (done.returncode, done.stdout) == (2, "") and "Traceback" not in done.stderr
    return done.stderr


@pytest.mark.slow
def test_ctrl_c_and_kill_9_leave_no_process_and_the_twin_goes_on_where_it_was(tmp_path):
    data, rows = scenario(rounds=40), feed_rows(3)
    with Twin(tmp_path, "--agents", 1, embedded=True) as twin:
        run, feed = twin.start(scenario=data, paused=True), twin.start(feed={"firms": FIRMS})
        step_to(twin, run, 20)
        twin.post(f"/runs/{feed}/observations", rows[:4], 202)
        assert "another twin is using" in refusal("--port", 0, "--data", twin.data)
        port = twin.url.rpartition(":")[2]
        assert f"port {port} is already in use" in refusal("--port", port, "--data", tmp_path / "b")
        children = children_of(twin.process)
    assert twin.process.returncode == 0 and "Traceback" not in twin.log.read_text()
    assert len(children) == 4 and not any(map(is_alive, children))

    with Twin(tmp_path, "three-firm", "--agents", 1, embedded=True) as twin:
        assert [each["id"] for each in twin.get("/runs")] == ["duopoly", run, feed]
        assert "three-firm was not started" in twin.log.read_text()
        twin.post(f"/runs/{run}/resume")
        twin.post(f"/runs/{feed}/observations", rows[4:], 202)
        assert twin.records(run) == list(firmtwin.simulate(data))
        assert twin.records(feed, 3) == replayed(rows, tmp_path)
        children = children_of(twin.process)
        twin.stop(signal.SIGKILL)
    until(lambda: not any(map(is_alive, children)), "its processes to end", timeout=10)


@pytest.mark.parametrize(
    "how", [signal.SIGINT, pytest.param(signal.SIGHUP, marks=pytest.mark.slow)]
)
def test_a_signal_while_it_starts_leaves_no_process(tmp_path, how):
    command = [*FIRMTWIN, "up", "--port", "0", "--data", str(tmp_path), "--agents", "1"]
    with subprocess.Popen(command, env=environment(), stderr=subprocess.PIPE, text=True) as up:
        try:
            children = until(lambda: len(found := children_of(up)) > 2 and found)
            up.send_signal(how)
            assert "Traceback" not in up.communicate(timeout=30)[1]
        finally:
            up.kill()
    assert up.returncode == 0 and not any(map(is_alive, children))


@pytest.mark.slow
def test_a_server_that_cannot_be_used_is_an_error_in_words(tmp_path):
    def refusal_of(url):
        return refusal("--port", 0, "--data", tmp_path, "--redis", url)

    said = refusal_of(f"redis://:sesame@127.0.0.1:{free_port()}")
    assert "the store cannot be reached" in said and "sesame" not in said
    with Server(tmp_path / "server") as server, connect(server.url) as client:
        client.config_set("min-replicas-to-write", 1)
        assert "the store refused a command" in refusal_of(server.url)
        client.config_set("min-replicas-to-write", 0)
        client.hset(keys.STORE, "format", FORMAT + 1)
        assert "upgrade firmtwin" in refusal_of(server.url)


@pytest.mark.slow
def test_it_starts_the_agents_of_an_earlier_twin_that_still_have_firms(tmp_path):
    data = plain(5)
    data["firms"] = [{"name": f"f{n}", "unit_cost": 9, "model": "static"} for n in range(4)]
    with Twin(tmp_path, "--agents", 5, embedded=True) as twin:
        twin.records("duopoly")
        run = twin.start(scenario=data, paused=True)
        step_to(twin, run, 2)
    with Twin(tmp_path, "--agents", 0, embedded=True) as twin:
        assert "agent-4 has firms and is not started" in twin.log.read_text()
    with Twin(tmp_path, embedded=True) as twin:
        assert [name for name in twin.services() if "agent" in name][-1] == "agent-4"
        twin.post(f"/runs/{run}/resume")
        assert twin.records(run) == list(firmtwin.simulate(data))


@pytest.mark.slow
def test_it_starts_on_a_store_that_is_out_of_memory_so_that_runs_can_be_deleted(tmp_path):
    with Server(tmp_path / "server") as server:
        with Twin(tmp_path, "--agents", 1, redis_url=server.url) as twin:
            run = twin.start(scenario=plain(100_000))
            twin.records(run, 5)
            twin.redis.config_set("maxmemory", 1)
        with Twin(tmp_path, "--agents", 2, redis_url=server.url) as twin:
            twin.wait(run, lambda view: "out of memory" in (view["detail"] or ""))
            assert twin.http.delete(f"/runs/{run}").status_code == 204


@pytest.mark.slow
def test_a_full_disk_is_a_clear_error_and_loses_nothing(tmp_path):
    (tmp_path / "data").mkdir()
    mount = 'mount -t tmpfs -o size=16m small "$0" && exec "$@"'
    on_a_small_disk = [
        "unshare",
        "--map-root-user",
        "--mount",
        "sh",
        "-c",
        mount,
        tmp_path / "data",
    ]
    if subprocess.run([*on_a_small_disk, "true"], capture_output=True).returncode:
        pytest.skip("needs a mount namespace")
    rows = feed_rows(400, ["a"])
    with Twin(tmp_path, "--agents", 1, prefix=on_a_small_disk, embedded=True) as twin:
        run = twin.start(scenario=plain(100_000), pace=0.01)
        feed = twin.start(feed={"firms": ["a"], "model": "static"})
        filler = Path(f"/proc/{twin.process.pid}/root{twin.data}/filler")
        room = os.statvfs(filler.parent)
        filler.write_bytes(bytes(room.f_bavail * room.f_frsize - 300_000))

        taken = 0
        while (reply := twin.http.post(f"/runs/{feed}/observations", json=rows[taken])).is_success:
            taken += 1
        assert taken and reply.status_code == 503 and "disk is full" in reply.json()["detail"]
        until(lambda: "is full; free some" in " ".join(twin.log.read_text().split()), "its word")
        time.sleep(2)

        filler.unlink()
        records = twin.records(feed, taken)
        assert records[:taken] == replayed(rows[:taken], tmp_path, model="static")
        records = twin.records(run, twin.wait(run, bool)["rounds_done"] + 20)
        assert records == undisturbed(len(records))
