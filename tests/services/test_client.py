import textwrap
from datetime import date
from pathlib import Path

import numpy as np
import pytest

import firmtwin
from firmtwin.client import ApiError, Client
from testbed.samples import as_csv, feed_rows
from testbed.twin import free_port


@pytest.fixture
def client(twin):
    with Client(twin.url) as opened:
        yield opened


def test_a_run_is_steered_read_forked_and_deleted(client, monkeypatch):
    monkeypatch.setattr("firmtwin.client._PAGE", 7)
    scenario = firmtwin.load_scenario("duopoly").overridden(model="static", rounds=30)
    run = client.start(scenario, seed=3, paused=True)
    client.step(run)
    assert client.wait(run, rounds=1).status == "paused"
    with pytest.raises(TimeoutError, match="still paused"):
        client.wait(run, timeout=0)
    assert client.wait(client.resume(run)).rounds_done == 30
    records = [record.model_dump(mode="json") for record in client.rounds(run)]
    assert records == list(firmtwin.simulate(scenario, 3))

    fork = client.wait(client.fork(run, 5, {"market": {"max_price": 20}, "rounds": 6}))
    assert [record.price for record in client.rounds(fork, start=4)] == [21, 11]
    client.delete(run.id)
    assert {run.id, fork.id} & {each.id for each in client.runs()} == {fork.id}


@pytest.mark.parametrize("firm", ["..", "a/b?c#d %2F", "é"])
def test_rows_go_in_and_beliefs_come_out_under_any_name(client, firm):
    run = client.start_feed([firm, "rival"], unit_cost=1)
    row = {"period": date(2024, 1, 5), "firm": firm, "sales": np.int64(7), "price": np.float32(2)}
    assert client.push(run, [row]).open == ["2024-01-05"]
    assert client.close_period(run).settled == ["2024-01-05"]
    client.wait(run, rounds=1)
    beliefs = client.beliefs(run, firm)
    assert (beliefs.firm, beliefs.period) == (firm, "2024-01-05")
    assert beliefs.next == client.advice(run).firms[firm]
    with pytest.raises(ApiError, match="has settled") as raised:
        client.push(run, [row | {"sales": 8}])
    assert raised.value.status == 409


def test_a_file_is_replayed_scored_and_looked_ahead_from(client, tmp_path):
    (tmp_path / "rows.csv").write_bytes(as_csv(feed_rows()))
    run = client.wait(client.replay(tmp_path / "rows.csv", firms={"a": {"unit_cost": 4}}))
    assert client.scorecard(run).rounds == 12
    ahead = client.look_ahead(run, "a", plan=[0, 0, 0], horizon=3)
    assert [each.production.mean for each in ahead.plans[0].rounds] == [0, 0, 0]


def test_no_twin_is_an_error_in_words():
    with Client(f"http://127.0.0.1:{free_port()}") as client, pytest.raises(ApiError) as raised:
        client.runs()
    assert raised.value.status is None
    assert "no answer from 127.0.0.1" in str(raised.value)


def test_the_example_in_the_docstring_runs(twin, monkeypatch):
    monkeypatch.chdir(Path(__file__).parents[2])
    example, names = textwrap.dedent(Client.__doc__.split("\n\n")[-1]), {"Client": Client}
    exec(example.replace("http://localhost:8000", twin.url), names)
    assert 200 < names["production"] < 500
