"""A server of the user's own that is unsafe, restricted or demoted; a damaged embedded store."""

import os
import shlex
import subprocess

import pytest
import redis

from firmtwin.core.errors import UnavailableError
from firmtwin.launch.embedded import opened_store
from firmtwin.store.connection import connect, explain
from firmtwin.store.durability import durability_warnings
from firmtwin.store.transaction import Transaction
from testbed.samples import feed_rows, replayed
from testbed.twin import Server, Twin, until
from tests.services.tap import Tap


@pytest.fixture
def server(tmp_path):
    with Server(tmp_path / "server", "--repl-diskless-sync-delay", 0) as running:
        running.admin = connect(running.url)
        yield running


def user(server, *rules):
    """The URL of a user that may do everything but what the rules forbid."""
    server.admin.execute_command("ACL", "SETUSER", "twin", "on", ">pw", "~*", "&*", "+@all", *rules)
    return server.url.replace("//", "//twin:pw@")


@pytest.mark.parametrize(
    ("rules", "expected"),
    [
        ([], ["evicts keys", "acknowledges before"]),
        (["-info"], ["evicts keys", "acknowledges before"]),
        (["-config"], ["evicts keys", "yourself that it has appendfsync always"]),
        (["-info", "-config"], ["cannot be read"]),
    ],
)
def test_a_risky_setting_is_named_or_said_to_be_unreadable(server, rules, expected):
    assert durability_warnings(server.admin) == []
    risky = ("appendfsync", "everysec", "maxmemory", "4gb", "maxmemory-policy", "allkeys-lru")
    server.admin.config_set(*risky)
    warnings = durability_warnings(connect(user(server, *rules)))
    assert all(part in warning for part, warning in zip(expected, warnings, strict=True))


@pytest.mark.parametrize(
    ("rules", "cause"),
    [
        (["-xadd"], "may not run XADD on log"),
        (["resetkeys", "~state"], "may not run XADD on log"),
        ([], "log is a string"),
    ],
)
def test_a_write_that_would_be_refused_midway_writes_nothing(server, rules, cause):
    if not rules:
        server.admin.set("log", "no stream")
    transaction = Transaction(connect(user(server, *rules))).set_fields("state", rounds=1)
    with pytest.raises(redis.ResponseError) as raised:
        transaction.do("XADD", "log", "0-1", "n", 0).commit()
    assert cause in explain(raised.value)
    assert not server.admin.exists("state")


def test_a_server_that_does_not_know_the_scripts_first_line_is_called_too_old(server):
    # Redis 6 hands the line to Lua, as a later server does once the line is not at the very start.
    with pytest.raises(redis.ResponseError) as raised:
        server.admin.eval(" #!lua\nreturn 0", 0)
    assert "needs Redis 7.0" in explain(raised.value)


@pytest.mark.slow
def test_a_twin_follows_a_failover_and_shows_what_it_cannot_check(server, tmp_path):
    rows = feed_rows(6, ["a"])
    url = user(server, "-info", "-config")
    with Server(tmp_path / "replica") as replica, Tap(server) as address:
        replica.admin = connect(replica.url)
        user(replica, "-info", "-config")
        replica.admin.replicaof("127.0.0.1", server.port)
        url = url.replace(server.url.removeprefix("redis://"), address.url.removeprefix("redis://"))
        with Twin(tmp_path, "--agents", 1, redis_url=url) as twin:
            assert "cannot be read" in twin.services()["store"]["warnings"][0]
            until(lambda: "cannot be read" in twin.log.read_text(), "the warning in the log")
            run = twin.start(feed={"firms": ["a"], "model": "static"})
            twin.post(f"/runs/{run}/observations", rows[:3], 202)
            twin.records(run, 3)
            server.admin.set("last", 1)
            until(lambda: replica.admin.get("last"), "the replica")

            replica.admin.replicaof("no", "one")
            address._server_port = replica.port  # Open connections stay on the old primary.
            server.admin.replicaof("127.0.0.1", replica.port)
            for row in rows[3:]:
                twin.post(f"/runs/{run}/observations", row, 202)
            assert twin.records(run, 6) == replayed(rows, tmp_path, model="static")


def written_twice(data):
    """The append-only file after two transactions, and its size after the first."""
    with opened_store(data, None) as client:
        Transaction(client).set_fields("state", rounds=1).do("XADD", "log", "0-1", "n", 0).commit()
        [file] = data.glob("store/appendonlydir/*.incr.aof")
        first = file.stat().st_size
        Transaction(client).set_fields("state", rounds=2).do("XADD", "log", "1-1", "n", 1).commit()
    return file, first


@pytest.mark.parametrize("share_written", [0, 0.02, 0.5, 0.95, 1])
def test_a_file_that_ends_in_zeros_is_copied_and_repaired(tmp_path, caplog, share_written):
    file, first = written_twice(tmp_path)
    size = file.stat().st_size
    os.truncate(file, first + round(share_written * (size - first)))
    os.truncate(file, size + 100_000)
    found = file.read_bytes()
    with opened_store(tmp_path, None) as client:
        rounds = 2 if share_written == 1 else 1
        assert int(client.hget("state", "rounds")) == client.xlen("log") == rounds
    [copy] = tmp_path.glob("store/*.damaged-*")
    assert copy.read_bytes() == found
    assert "repaired" in caplog.text and str(copy) in caplog.text


def test_damage_before_the_end_names_a_command_that_works(tmp_path):
    file, first = written_twice(tmp_path)
    content = file.read_bytes()
    file.write_bytes(content[:first] + bytes(20) + content[first + 20 :])
    with pytest.raises(UnavailableError, match="damaged") as raised, opened_store(tmp_path, None):
        pass
    command = shlex.split(str(raised.value).rpartition("with: ")[2])
    subprocess.run(command, input=b"y\n", check=True, capture_output=True)
    with opened_store(tmp_path, None) as client:
        assert client.hget("state", "rounds") == "1"
