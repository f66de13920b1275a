"""The dashboard when something is away, late or not allowed."""

import json
import os
import re
import signal

import pytest
from playwright.sync_api import expect

from firmtwin.store.keys import RunKeys
from testbed.samples import scenario
from testbed.twin import Server, Twin, until
from tests.dashboard.browser import VIEWS

pytestmark = pytest.mark.slow
OPERATOR, READER, FIRM = "operator-token-0123456789", "reader-token-0123456789", "firm-0123456789ab"
LOST = r"net::ERR_|status of 503"


@pytest.fixture(scope="module")
def guarded(tmp_path_factory):
    """A twin of our own, with every kind of token."""
    tokens = {
        "FIRMTWIN_TOKEN": OPERATOR,
        "FIRMTWIN_READ_TOKEN": READER,
        "FIRMTWIN_FIRM_TOKENS": json.dumps({"firm-2": FIRM}),
    }
    with Twin(tmp_path_factory.mktemp("guarded"), env=tokens) as running:
        running.records("duopoly")
        yield running


def test_a_live_feed_says_whom_it_waits_for(tab, twin):
    run = twin.start(feed={"firms": ["a", "b"], "silent_after": 1}, model="static")
    twin.post(f"/runs/{run}/observations", [{"period": 1, "firm": "a", "sales": 5, "price": 2}])
    tab.open(run)
    expect(tab("#notices")).to_contain_text("Waiting for b.")
    expect(tab("#notices")).to_contain_text("The feed is silent.")
    expect(tab("#notices")).to_contain_text("Incomplete periods: 1.")
    tab.button("Step").click()
    expect(tab("#problems")).to_contain_text("has no complete period to step through")
    tab.excuse("409")
    twin.post(f"/runs/{run}/observations", [{"period": 1, "firm": "b", "sales": 7, "price": 2}])
    expect(tab.row("#firms", "b").nth(1)).to_have_text("7")

    twin.http.delete(f"/runs/{run}")
    expect(tab.page).not_to_have_url(re.compile(run))
    tab.excuse(f"404.*{run}")


def test_a_failed_run_gives_its_cause_and_can_be_tried_again(tab, twin):
    run = twin.start(scenario="duopoly", model="static", rounds=2, paused=True)
    twin.redis.hset(RunKeys(run).state, "error", "the model of firm-1 broke")
    tab.open(run)
    expect(tab("#notices")).to_have_text("The run has failed. The model of firm-1 broke.")
    tab.button("Try again").click()
    expect(tab("#run-status")).to_have_text("Finished")
    expect(tab("#notices")).to_have_text("")


def test_a_store_that_can_lose_data_gets_a_banner(visit, tmp_path):
    with (
        Server(tmp_path / "server", "--appendonly", "no") as server,
        Twin(tmp_path / "twin", "--agents", 1, redis_url=server.url) as unsafe,
    ):
        tab = visit(unsafe.url)
        tab.open()
        expect(tab("#store-warnings")).to_contain_text("set appendonly yes")
        tab.page.close()


@pytest.mark.parametrize("token", [OPERATOR, READER, FIRM], ids=["operator", "reader", "firm"])
def test_each_token_is_offered_what_it_allows(visit, guarded, token):
    """A 403 would be a console error, so the page provokes none."""
    run = guarded.post("/runs/duopoly/forks", {"round": 20, "paused": True})["id"]
    tab = visit(guarded.url, token)
    tab.open(run)
    guarded.post(f"/runs/{run}/step")
    expect(tab("#advice")).to_contain_text("for round 21")
    expect(tab("#firms tbody tr")).to_have_count(1 if token == FIRM else 2)
    for view in VIEWS:
        tab.view(view)
        assert ("firm-1" in tab("body").inner_text()) == (token != FIRM)
    expect(tab("#problems")).to_be_empty()
    expect(tab("#store-warnings")).to_be_hidden()
    expect(tab("#health")).to_be_visible(visible=token != FIRM)
    for name in ("Open a file", "Resume", "Fork", "Rename", "Delete"):
        expect(tab.button(name)).to_be_visible(visible=token == OPERATOR)
    if token == OPERATOR:
        tab.button("Resume").click()
        expect(tab("#run-status")).to_have_text("Finished")


def test_a_firms_token_plays_its_own_firm(visit, guarded):
    game = scenario(model="static", rounds=2)
    game["firms"][1]["model"] = "external"
    run = guarded.start(scenario=game)
    tab = visit(guarded.url, FIRM)
    tab.open(run)
    for round in range(2):
        expect(tab("#advice .headline")).to_have_text(f"Your move for round {round}")
        tab.field("Units to make").fill("3")
        tab.button("Play the round").click()
    assert [r["firms"]["firm-2"]["production"] for r in guarded.records(run)] == [3, 3]
    assert "firm-1" not in tab("body").inner_text()


def test_a_firm_reads_only_its_own_series_and_totals(guarded):
    def ask(route, token=FIRM, **params):
        headers = {"Authorization": f"Bearer {token}"}
        return guarded.http.get(f"/runs/duopoly/{route}", params=params, headers=headers)

    assert ask("series", firm="firm-2").json() == ask("series", OPERATOR, firm="firm-2").json()
    assert ask("series", firm="firm-1").status_code == 403
    assert list(ask("totals").json()["firms"]) == ["firm-2"]


def test_it_catches_up_after_the_orchestrator_is_killed(visit, guarded):
    run = guarded.start(scenario="duopoly", model="static", rounds=60, pace=0.2)
    tab = visit(guarded.url, OPERATOR)
    tab.open(run)
    expect(tab.chart("Price")).to_contain_text(re.compile(r"Round \d"))
    # With the list of runs cut off, only a new event stream can bring the news.
    tab.page.route("**/runs", lambda route: None)
    guarded.kill("orchestrator")
    expect(tab("#problems")).to_contain_text("The twin does not answer")
    records = guarded.records(run)
    expect(tab("#run-status")).to_have_text("Finished")
    expect(tab.chart("Price")).to_contain_text("Round 59")
    profit = sum(record["firms"]["firm-1"]["profit"] for record in records)
    expect(tab.row("#firms", "firm-1").last).to_have_text(f"{profit:,.0f}")
    assert sum("/events" in url for url in tab.requests) > 1
    tab.page.unroute("**/runs")
    expect(tab("#problems")).to_be_empty()
    tab.excuse(LOST)


def test_it_catches_up_after_the_store_is_killed(visit, guarded):
    run = guarded.start(scenario="duopoly", model="static", rounds=30, pace=0.2)
    tab = visit(guarded.url, OPERATOR)
    tab.open(run)
    guarded.kill("store")
    expect(tab("#run-status")).to_have_text("Finished")
    expect(tab.chart("Price")).to_contain_text("Round 29")
    expect(tab("#problems")).to_be_empty()
    tab.excuse(LOST)


def test_a_stopped_agent_is_named(visit, guarded):
    guarded.wait_until_ready()
    run = guarded.start(scenario="duopoly", model="static", rounds=1000, pace=0.1)
    agent = until(lambda: guarded.get(f"/runs/{run}")["agents"].get("firm-2"))
    pid = guarded.services()[agent]["pid"]
    tab = visit(guarded.url, OPERATOR)
    tab.open(run)
    os.kill(pid, signal.SIGSTOP)
    try:
        expect(tab("#notices")).to_contain_text("Waiting for firm-2.")
        expect(tab("#health")).to_have_text("1 service not ready")
        tab("#health").click()
        expect(tab.row("#services", agent).first).not_to_have_text("Ready")
        tab.button("Close").click()
    finally:
        os.kill(pid, signal.SIGCONT)
    expect(tab("#run-status")).to_have_text("Running")
    tab.button("Pause").click()
    expect(tab("#run-status")).to_have_text("Paused")
