"""Simulations that a person writes or plays."""

import re
from pathlib import Path

import pytest
from playwright.sync_api import expect

MANUAL = Path(__file__).parents[2] / "docs" / "scenarios.md"


@pytest.mark.slow
def test_a_firm_is_played_by_hand(tab, twin):
    tab.open()
    tab.button("New scenario").click()
    tab.field("Scenario").select_option("duopoly")
    tab.field("Model of every firm").select_option("static")
    tab.field("Rounds").fill("3")
    tab.field("Seconds a round").fill("0")
    tab.field("Play the first firm by hand").check()
    tab.submit("Start")
    tab.field("Units to make").focus()
    for round, units in enumerate((4, 0, 6)):
        expect(tab("#advice .headline")).to_have_text(f"Your move for round {round}")
        expect(tab.row("#firms", "firm-2").first).to_have_text("\N{EN DASH}")
        if round == 2:
            tab.field("Count the stock").check()
            tab.field("Units to make").select_text()
        tab.page.keyboard.type(f"{units}\n")
    expect(tab("#advice .headline")).to_have_text("The game is over")
    expect(tab("#turn-form")).to_be_hidden()

    records = twin.records(tab.run)
    own = [record["firms"]["firm-1"] for record in records]
    moves = [(each["production"], each["analysis"]) for each in own]
    assert moves == [(4, False), (0, False), (6, True)]
    seen = tab("#advice dd")
    expect(seen.nth(1)).to_have_text(str(own[-1]["sales"]))
    expect(seen.nth(4)).to_have_text(f"{own[-1]['stock']}counted")
    for view in ("Plan", "Past rounds", "Look ahead"):
        tab.view(view)
    expect(tab("#ahead-summary")).to_contain_text("played by hand")


@pytest.mark.slow
def test_the_editor_takes_the_manuals_toml(tab, twin):
    toml = re.search(r"```toml\n(.*?)```", MANUAL.read_text(), re.S)[1]
    tab.open()
    held = []
    tab.page.route("**/scenarios", lambda route: held.append(route))
    tab.drop(b"rounds = = 4", "market.toml")
    tab.button("Start").click()  # before the list of scenarios has come
    while not held:
        tab.page.wait_for_timeout(20)
    held[0].continue_()
    expect(tab("dialog[open] [role=alert]")).to_contain_text("line 1")
    tab.excuse("422")
    tab("#scenario-text").fill(toml)
    tab.field("Rounds").fill("2")
    tab.submit("Start")
    assert list(twin.records(tab.run)[1]["firms"]) == ["twin", "rule"]


@pytest.mark.slow
def test_the_scorecard_places_a_run_between_nash_and_monopoly(tab, twin):
    firm = {"unit_cost": 20, "max_production": 90, "capacity": 90, "model": "trigger"}
    firms = [firm | {"name": name} for name in "ab"]
    market = {"max_price": 100, "customers": 200}
    run = twin.start(scenario={"rounds": 5, "market": market, "firms": firms})
    twin.records(run)
    tab.open(run)
    tab.view("Scorecard")
    expect(tab("#scorecard")).to_contain_text("Collusion index 1.00")
