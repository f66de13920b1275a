"""Runs that each format's own release stored. Every later release opens them whole and goes on.

The models may change, so only what was recorded is compared, never what is computed from here on.
"""

import gzip
import json
from pathlib import Path

import pytest

from firmtwin.store.archive import import_run
from firmtwin.store.transaction import Transaction
from testbed.samples import feed_rows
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
@pytest.mark.parametrize(
    "format", [int(path.name[7:]) for path in sorted(FIXTURES.glob("format-*"))]
)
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
    for run in ids.values():
        twin.http.delete(f"/runs/{run}")
