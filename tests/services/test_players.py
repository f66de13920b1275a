"""An `external` firm, played over HTTP."""

import time

import pytest

import firmtwin
from testbed.twin import Twin, run_command, until

PLAYER = "a/b"
MOVES = [5, 0, 7, 3, 6, 2, 4, 8]


def game(rounds=4, **player):
    firms = [{"name": PLAYER, "model": "external", **player}, {"name": "c", "model": "base-stock"}]
    return {
        "rounds": rounds,
        "market": {"max_price": 30, "customers": 10, "demand": "poisson"},
        "firms": [firm | {"unit_cost": 16, "max_production": 9} for firm in firms],
    }


def books(records):
    kept = ("production", "sales", "stock", "profit")
    return [
        (record["price"], [[firm[key] for key in kept] for firm in record["firms"].values()])
        for record in records
    ]


def scripted(rounds):
    """The same game in one process, with the moves as a fixed plan."""
    scenario = game(rounds, model="static", plan=dict(enumerate(MOVES[:rounds])))
    return books(firmtwin.simulate(firmtwin.load_scenario(scenario)))


def turn(twin, run, round):
    def look():
        response = twin.http.get(f"/runs/{run}/firms/{PLAYER}/outcome")
        return response.is_success and response.json()["round"] == round and response.json()

    return until(look, f"round {round}")


def decide(twin, run, round, production, **more):
    body = {"round": round, "production": production, **more}
    return twin.http.post(f"/runs/{run}/firms/{PLAYER}/decision", json=body)


def play(twin, run, rounds):
    for round in rounds:
        turn(twin, run, round)
        assert decide(twin, run, round, MOVES[round]).status_code == 202


def test_a_game_equals_the_same_moves_in_one_process(twin):
    run = twin.start(scenario=game())
    assert twin.get(f"/runs/{run}/players") == [PLAYER]
    first = turn(twin, run, 0)
    assert (first["status"], first["outcome"]) == ("deciding", None)
    assert first["profile"]["max_production"] == 9
    play(twin, run, [0])
    # The round is recorded before the player has decided the next.
    [record], seen = twin.records(run, 1), turn(twin, run, 1)["outcome"]
    assert (seen["price"], seen["sales"]) == (record["price"], record["firms"][PLAYER]["sales"])
    assert "outside" in twin.wait(run, lambda view: view["waiting_for"] == [PLAYER])["detail"]
    play(twin, run, [1, 2, 3])
    assert books(twin.records(run)) == scripted(4)
    assert turn(twin, run, 4)["status"] == "finished"
    assert "finished" in decide(twin, run, 4, 1).json()["detail"]


def test_a_repeat_changes_nothing_and_a_contradiction_is_refused(twin):
    run = twin.start(scenario=game(), paused=True)
    assert decide(twin, run, 0, 5).json()["repeated"] is False
    assert turn(twin, run, 0)["status"] == "decided"
    for _ in ("before the round", "after it"):
        repeat = decide(twin, run, 0, 5.0)
        assert (repeat.status_code, repeat.json()["repeated"]) == (202, True)
        assert decide(twin, run, 0, 6).status_code == 409
        assert decide(twin, run, 0, 5, analysis=True).status_code == 409
        twin.post(f"/runs/{run}/resume")
        assert twin.records(run, 1)[0]["firms"][PLAYER]["production"] == 5
    assert "not open yet" in decide(twin, run, 2, 5).json()["detail"]
    assert [decide(twin, run, 1, bad).status_code for bad in (10, 2.5, -1, "5", None)] == [422] * 5
    twin.post(f"/runs/{run}/firms/c/decision", {"round": 1, "production": 1}, 409)
    twin.post(f"/runs/{run}/firms/{PLAYER}/lookahead", None, 409)
    twin.http.delete(f"/runs/{run}")


def test_a_decision_must_be_one_that_the_market_carries_out_as_given(twin):
    in_lots = twin.start(scenario=game(lot_size=4), paused=True)
    assert "lot_size" in decide(twin, in_lots, 0, 7).json()["detail"]
    assert decide(twin, in_lots, 0, 8).status_code == 202
    by_weight = game(1, customers=3)
    by_weight["market"]["demand"] = "continuous"
    run = twin.start(scenario=by_weight)
    assert decide(twin, run, 0, 2.5).status_code == 202
    assert twin.records(run)[0]["firms"][PLAYER]["production"] == 2.5
    twin.http.delete(f"/runs/{in_lots}")


def test_a_run_says_by_a_code_that_it_waits_for_a_player_or_for_rows(twin):
    runs = {"player": twin.start(scenario=game()), "rows": twin.start(feed={"firms": ["a"]})}
    for code, run in runs.items():
        twin.wait(run, lambda view, code=code: view["waiting_on"] == code)
        twin.http.delete(f"/runs/{run}")


def test_at_a_deadline_a_decision_either_counts_or_is_refused(twin):
    rounds, statuses = 20, {}
    run = twin.start(scenario=game(rounds), deadline=0.04)
    while (round := twin.get(f"/runs/{run}/firms/{PLAYER}/outcome")["round"]) < rounds:
        if round not in statuses:
            time.sleep(round * 0.004)  # From well before the deadline to well after it.
            statuses[round] = decide(twin, run, round, 3).status_code
    assert set(statuses.values()) == {202, 409}
    for record in twin.records(run):
        own, counted = record["firms"][PLAYER], statuses.get(record["round"]) == 202
        assert (own["production"], own["missed"]) == ((3, False) if counted else (0, True))


@pytest.mark.slow
def test_forks_and_exports_are_played_on(twin, tmp_path):
    run = twin.start(scenario=game())
    play(twin, run, [0, 1])
    twin.records(run, 2)
    twin.post(f"/runs/{run}/pause")
    play(twin, run, [2])
    fork = twin.post(f"/runs/{run}/forks", {"round": 1})["id"]
    play(twin, fork, [1, 2, 3])
    assert books(twin.records(fork)) == scripted(4)

    file, copy = tmp_path / "game.gz", f"{run}-copy"
    for command in (["export", run, "--out", file], ["import", file, "--id", copy]):
        assert run_command(*command, *twin.store_flags).returncode == 0
    assert turn(twin, copy, 2)["decision"]["production"] == MOVES[2]
    twin.post(f"/runs/{copy}/resume")
    play(twin, copy, [3])
    assert books(twin.records(copy)) == scripted(4)

    changes = {"firms": {PLAYER: {"model": "base-stock"}}}
    handed_over = twin.post(f"/runs/{run}/forks", {"round": 2, "changes": changes})["id"]
    assert books(twin.records(handed_over))[:2] == scripted(2)
    twin.http.delete(f"/runs/{run}")


@pytest.mark.slow
def test_a_kill_in_mid_game_loses_no_acknowledged_decision(tmp_path):
    with Twin(tmp_path, "--agents", 1) as twin:
        run = twin.start(scenario=game(5))
        for round, victim in enumerate(["store", "orchestrator", "market", "agent-1", "store"]):
            # Paused, so that at the kill only the store knows of the decision.
            until(lambda: twin.http.post(f"/runs/{run}/pause").is_success)
            turn(twin, run, round)
            until(lambda round=round: decide(twin, run, round, MOVES[round]).status_code == 202)
            twin.kill(victim)
            until(lambda: twin.http.post(f"/runs/{run}/resume").is_success)
            turn(twin, run, round + 1)
        assert books(twin.records(run)) == scripted(5)
