"""Runs that each format's own release stored. Every later release opens them whole and goes on.

The models may change, so only what was recorded is compared, never what is computed from here on.
"""

import gzip
import json
import random
from pathlib import Path

import pytest

from firmtwin.store import keys
from firmtwin.store.archive import import_run
from firmtwin.store.connection import connect
from firmtwin.store.formats import check_store_format, upgrade_store
from firmtwin.store.packing import Packer
from firmtwin.store.runlog import RunLog
from firmtwin.store.spec import FORMAT
from firmtwin.store.transaction import Transaction
from testbed.samples import feed_rows
from testbed.twin import Server
from tests.fixtures.make_stored_runs import as_served

FIXTURES = Path(__file__).parents[1] / "fixtures"


def read(path):
    return json.loads(gzip.decompress(path.read_bytes()))


def assert_holds(found, stored):
    """A later release may add fields."""
    if isinstance(stored, dict):
        for key, value in stored.items():
            assert_holds(found[key], value)
    elif isinstance(stored, list):
        for pair in zip(found, stored, strict=True):
            assert_holds(*pair)
    else:
        assert found == stored


def load_store(client, folder):
    transaction = Transaction(client)
    for command in read(folder / "store.json.gz"):
        transaction.do(*command)
    transaction.commit()


def load_exports(client, folder):
    for path in folder.glob("*.firmtwin.gz"):
        with path.open("rb") as file:
            import_run(client, file)


@pytest.mark.parametrize("load", [load_store, load_exports])
@pytest.mark.parametrize("format", range(1, FORMAT + 1))
def test_stored_runs_open_whole_and_go_on(twin, format, load):
    folder = FIXTURES / f"format-{format}"
    served = read(folder / "served.json.gz")
    ids = {name: stored["run"]["id"] for name, stored in served.items()}
    load(twin.redis, folder)
    for name, stored in served.items():
        assert_holds(as_served(twin, ids[name]), stored)
    assert twin.get(f"/runs/{ids['fork']}")["status"] == "finished"

    twin.post(f"/runs/{ids['simulation']}/resume")
    receipt = twin.post(f"/runs/{ids['live']}/observations", feed_rows(5), 202)
    assert (receipt["accepted"], receipt["settled"]) == (1, ["5"])
    for name, rounds in (("simulation", 8), ("live", 5)):
        records, stored = twin.records(ids[name], rounds), served[name]
        assert_holds(records[:4], stored["records"])
        for firm, beliefs in stored["beliefs"].items():
            assert records[4]["firms"][firm]["advice"] == beliefs[-1]["next"]["advice"]
            assert records[-1]["firms"][firm]["belief"] is not None
    twin.post(f"/runs/{ids['live']}/corrections", [feed_rows(1)[0] | {"sales": 7}], 202)
    assert twin.get(f"/runs/{ids['live']}/advice")["round"] == 5
    assert twin.records(ids["live"], 5)[0]["firms"]["a"]["sales"] == 7
    for run in ids.values():
        twin.http.delete(f"/runs/{run}")


def test_a_migration_moves_no_data_and_shuts_out_the_earlier_services(tmp_path):
    with Server(tmp_path) as server:
        client = connect(server.url)
        load_store(client, FIXTURES / "format-1")
        client.hset(keys.LEASES, "market", "of the earlier release")
        before = {key: client.dump(key) for key in client.keys("firmtwin:{*")}
        writes = client.info("commandstats")
        for _ in range(2):
            upgrade_store(client)
        assert check_store_format(client) == FORMAT and not client.exists(keys.LEASES)
        assert {key: client.dump(key) for key in before} == before
        # One script is all or nothing, so no kill can leave the store half migrated.
        scripts = [scripts_run(stats) for stats in (writes, client.info("commandstats"))]
        assert scripts[1] == scripts[0] + 1


def scripts_run(stats):
    calls = [stats.get(f"cmdstat_{name}", {}) for name in ("eval", "evalsha")]
    return sum(each.get("calls", 0) - each.get("failed_calls", 0) for each in calls)


def test_a_log_reads_back_whole_across_bases_gaps_and_writers(twin):
    log = RunLog(twin.redis, twin.start(feed={"firms": ["a"], "model": "static"}))
    rng, texts, packer = random.Random(0), {}, Packer()
    transaction = Transaction(twin.redis)
    for round in range(300):
        if rng.random() < 0.02:
            packer = Packer()
        if rng.random() < 0.97:
            texts[round] = json.dumps(["é\0" * rng.choice([1, 1, 9000]), rng.random()])
            packer.append(transaction, log.keys.log("beliefs", 0), round, texts[round])
    transaction.commit()
    assert dict(log.entries("beliefs", 0, start=70, stop=300)).items() <= texts.items()
    assert dict(log.entries("beliefs", 0, stop=300)) == texts
    wanted = range(299, 0, -7)
    assert log.entries_at("beliefs", 0, wanted) == list(map(texts.get, wanted))
    twin.http.delete(f"/runs/{log.id}")
