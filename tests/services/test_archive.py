"""`firmtwin export` and `firmtwin import`."""

import gzip
import io
import json
import shutil

import numpy as np
import psutil
import pytest

import firmtwin
from firmtwin.core.errors import InputError
from firmtwin.launch.embedded import EmbeddedStore, opened_store
from firmtwin.store.archive import export_run, import_run
from firmtwin.store.connection import connect
from firmtwin.store.durability import durability_warnings
from firmtwin.store.runlog import RunLog
from firmtwin.store.transaction import Transaction
from testbed.samples import FIRMS, as_csv, feed_rows, replayed, scenario
from testbed.trouble import plain, step_to, undisturbed
from testbed.twin import Server, run_command


def exported(client, run):
    export_run(RunLog(client, run), file := io.BytesIO())
    return file.getvalue()


def succeed(*arguments):
    done = run_command(*arguments)
    assert done.returncode == 0, done.stderr
    return done.stdout.strip()


def refusal(*arguments):
    done = run_command(*arguments)
    assert done.returncode == 2 and "Traceback" not in done.stderr
    return done.stderr


@pytest.mark.slow
def test_a_run_goes_through_a_stopped_store_and_on_where_it_was(twin, tmp_path):
    data, first, second = scenario(rounds=12), tmp_path / "first.gz", tmp_path / "second.gz"
    run = twin.start(scenario=data, paused=True)
    step_to(twin, run, 7)
    assert succeed("export", run, "--out", first, *twin.store_flags) == str(first)
    assert succeed("import", first, "--data", tmp_path / "stopped") == run
    succeed("export", run, "--out", second, "--data", tmp_path / "stopped")
    assert second.read_bytes() == first.read_bytes()

    assert f"already has a run {run}" in refusal("import", second, *twin.store_flags)
    assert not twin.redis.keys("*staged*")
    assert succeed("import", second, "--id", "travelled", *twin.store_flags) == "travelled"
    assert twin.get("/runs/travelled")["status"] == "paused"
    twin.post("/runs/travelled/resume")
    assert twin.records("travelled") == list(firmtwin.simulate(data))
    twin.http.delete(f"/runs/{run}")


def test_an_export_taken_at_any_moment_of_a_running_run_continues_it(twin):
    run, copies = twin.start(scenario=plain(60), pace=0.005), []
    for rounds in range(0, 60, 15):
        twin.records(run, rounds)
        copies.append(import_run(twin.redis, io.BytesIO(exported(twin.redis, run)), f"at{rounds}"))
    for copy in copies:
        assert twin.records(copy.id) == undisturbed(60)


def test_a_live_feed_keeps_its_open_periods_and_a_replay_its_file(twin, tmp_path):
    rows = feed_rows(5)
    live, replay = twin.start(feed={"firms": FIRMS}), twin.replay(as_csv(rows), paused=True)
    twin.post(f"/runs/{live}/observations", rows[:7], 202)
    for run, copy in ((live, "live-copy"), (replay, "replay-copy")):
        import_run(twin.redis, io.BytesIO(exported(twin.redis, run)), copy)
        twin.http.delete(f"/runs/{run}")
    receipt = twin.post("/runs/live-copy/observations", rows, 202)
    assert (receipt["repeated"], receipt["accepted"]) == (7, 8)
    twin.post("/runs/replay-copy/resume")
    assert twin.records("live-copy", 5) == twin.records("replay-copy") == replayed(rows, tmp_path)
    twin.http.delete("/runs/live-copy")


def test_a_finished_run_can_be_forked_and_looked_at_after_an_import(twin):
    records = twin.records("duopoly")
    import_run(twin.redis, io.BytesIO(exported(twin.redis, "duopoly")), "done")
    assert twin.records("done") == records
    beliefs = twin.get("/runs/done/firms/firm-1/beliefs")
    assert beliefs == twin.get("/runs/duopoly/firms/firm-1/beliefs") | {"run": "done"}
    assert twin.records(twin.post("/runs/done/forks", {"round": 20})["id"]) == records


def test_a_copy_of_a_data_folder_is_a_store_of_its_own(tmp_path):
    with opened_store(tmp_path / "original", None) as original:
        original.set("key", "at the copy")
        shutil.copytree(*(tmp_path / n for n in ("original", "copy")), ignore=lambda *_: ["socket"])
        original.set("key", "later")
        with opened_store(tmp_path / "copy", None) as copy:
            assert copy.get("key") == "at the copy"
    assert not EmbeddedStore(tmp_path / "original").is_running()


def test_the_embedded_store_is_durable_and_has_a_memory_limit(tmp_path, monkeypatch):
    monkeypatch.delenv("FIRMTWIN_STORE_MEMORY", raising=False)
    with opened_store(tmp_path, None) as client:
        assert durability_warnings(client) == []
        assert 0 < client.info("memory")["maxmemory"] <= psutil.virtual_memory().total / 2
    monkeypatch.setenv("FIRMTWIN_STORE_MEMORY", "64MB")
    with opened_store(tmp_path, None) as client:
        assert client.info("memory")["maxmemory"] == 64 * 2**20
    monkeypatch.setenv("FIRMTWIN_STORE_MEMORY", "plenty")
    with pytest.raises(InputError, match="such as 500mb"), opened_store(tmp_path, None):
        pass


@pytest.fixture(scope="module")
def whole(twin):
    run = twin.start(scenario=plain(6))
    twin.records(run)
    return exported(twin.redis, run)


@pytest.fixture(scope="module")
def empty_store(tmp_path_factory):
    with Server(tmp_path_factory.mktemp("empty")) as server, connect(server.url) as client:
        yield client


def test_any_text_comes_out_of_a_transaction_as_it_went_in(empty_store):
    texts = ["", "\0\x1f\x7f", '"\\/\\u0041', "é\u2028😀", "\udcff", "1e3", "0123", "null"]
    numbers = [2**63 - 1, 0.1 + 0.2, np.float64(1.5), np.int64(7)]
    Transaction(empty_store).do("RPUSH", "texts", *texts, *numbers).commit()
    stored = empty_store.lpop("texts", 99)
    assert stored == [*texts, "9223372036854775807", "0.30000000000000004", "1.5", "7"]


def edited(change):
    """Damage that the checksum does not show."""

    def damage(packed):
        lines = [json.loads(line) for line in gzip.decompress(packed).splitlines()]
        change(lines)
        return gzip.compress("\n".join(map(json.dumps, lines)).encode())

    return damage


def drop(log):
    return edited(lambda lines: lines.remove(next(e for e in lines if e.get("log") == log)))


DAMAGE = {
    "empty": (lambda packed: b"", "no header"),
    "cut short": (lambda packed: packed[: len(packed) // 2], "not a whole"),
    "no checksum": (lambda packed: packed[:-8], "not a whole"),
    "wrong checksum": (lambda packed: packed[:-8] + bytes(4) + packed[-4:], "not a whole"),
    "not gzip": (lambda packed: b"period,firm\n1,a\n", "not a whole"),
    "other JSON": (lambda packed: gzip.compress(b"[1]"), "no header"),
    "deep JSON": (lambda packed: gzip.compress(b"[" * 100_000), "not a whole"),
    "later format": (edited(lambda lines: lines[0].update(firmtwin_format=99)), "upgrade"),
    "bad id": (edited(lambda lines: lines[0].update(id="a}b")), "a run's id"),
    "past its end": (edited(lambda lines: lines[0]["spec"].update(rounds=3)), "do not agree"),
    "other firms": (edited(lambda lines: lines[0]["profiles"].pop()), "lists of firms"),
    "bad set-aside": (edited(lambda lines: lines[0].update(set_aside={"a": "b"})), "damaged"),
    "no record": (drop("records"), "rounds are missing"),
    "no outcome": (drop("outcomes"), "rounds are missing"),
    "twice": (edited(lambda lines: lines.insert(1, lines[1])), "out of place"),
    "swapped": (edited(lambda lines: lines[1].update(body=lines[2]["body"])), "out of place"),
    "no such firm": (edited(lambda lines: lines[-1].update(firm=2)), "out of place"),
    "float round": (edited(lambda lines: lines[1].update(round=0.0)), "damaged"),
    "bad body": (edited(lambda lines: lines[-1].update(body="{")), "damaged"),
    "no such log": (edited(lambda lines: lines[-1].update(log="spec")), "damaged"),
}


@pytest.mark.parametrize("name", DAMAGE)
def test_a_damaged_export_is_refused_and_leaves_nothing(whole, empty_store, name):
    damage, cause = DAMAGE[name]
    with pytest.raises(InputError, match=cause):
        import_run(empty_store, io.BytesIO(damage(whole)))
    assert empty_store.keys() == []


@pytest.mark.slow
def test_a_wrong_command_is_refused_in_words(twin, tmp_path):
    assert "no run 'nothing'" in refusal("export", "nothing", *twin.store_flags)
    assert "there is no store" in refusal("export", "duopoly", "--data", tmp_path / "none")
    assert "cannot read" in refusal("import", tmp_path / "none.gz", "--data", tmp_path / "none")
    assert not list(tmp_path.iterdir())
