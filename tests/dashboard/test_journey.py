"""What an analyst does, in real Chromium. Each test also fails on any console error."""

import csv
import re

import pytest
from playwright.sync_api import expect

from testbed.samples import as_csv, feed_rows
from tests.dashboard.browser import figure, shown

DASH = "\N{EN DASH}"


def test_start_watch_inspect_fork_and_delete(tab, twin):
    tab.open()
    tab.button("New scenario").click()
    tab.field("Scenario").select_option("duopoly")
    tab.field("Rounds").fill("12")
    tab.field("Seconds a round").fill("0")
    tab.field("Start paused").check()
    tab.submit("Start")
    parent = tab.run
    expect(tab("#advice")).to_contain_text("Advice to firm-1 for round 0")
    expect(tab.chart("Price")).to_contain_text("No round has been played yet")

    tab.button("Step").click()
    expect(tab("#run-facts")).to_contain_text("1 of 12 rounds")
    # With the list of runs cut off, only the events can tell the page of somebody else's step.
    held = []
    tab.page.route("**/runs", lambda route: held.append(route))
    twin.post(f"/runs/{parent}/step")
    expect(tab("#advice")).to_contain_text("for round 2")
    expect(tab.chart("Price")).to_contain_text("Round 1")
    tab.page.unroute("**/runs")
    tab.button("Resume").click()
    expect(tab("#run-status")).to_have_text("Finished")
    records = twin.records(parent)
    expect(tab.chart("Price")).to_contain_text("Round 11")
    expect(tab.chart("Price")).to_contain_text(f"Price {records[11]['price']:g}")

    # The middle of the eighth of twelve rounds.
    plot = tab.chart("Stock").locator(".u-over")
    plot.click(position={"x": plot.bounding_box()["width"] * 7.5 / 12, "y": 40})
    expect(tab("#round")).to_contain_text("Round 7: the advice to firm-1")
    beliefs = twin.get(f"/runs/{parent}/firms/firm-1/beliefs", round=7)
    weighed = tab.page.get_by_role("region", name="Actions")
    expect(weighed.locator("tbody tr")).to_have_count(len(beliefs["candidates"]))
    chosen = next(c for c in beliefs["candidates"] if beliefs["advice"].items() <= c.items())
    utility, gain, *_ = weighed.locator("[aria-current] td").all_inner_texts()
    assert (figure(utility), figure(gain)) == shown((chosen["utility"], chosen["information_gain"]))
    expect(tab.row("#round", "Sales").last).to_have_text(
        str(records[7]["firms"]["firm-1"]["sales"])
    )

    tab.button("Fork from round 7").click()
    tab.field("Highest price").fill("40")
    tab.field("Unit cost").fill("10")
    tab.field("Model").select_option("static")
    tab.field("Forced plan").fill("2, 1")
    tab.submit("Create the fork")
    fork = tab.run
    forked, scenario = twin.records(fork), twin.get(f"/runs/{fork}/scenario")
    assert forked[:7] == records[:7]
    assert scenario["market"]["max_price"] == {"0": 30, "7": 40}
    changed = {"unit_cost": 10, "model": "static", "plan": {"7": 2, "8": 1}}
    assert changed.items() <= scenario["firms"][0].items()
    expect(tab("#notices li")).to_contain_text(["max_price is 40", "unit_cost is 10"])
    expect(tab("#comparison")).to_contain_text("rounds 7 to 11")
    profits = [sum(r["firms"]["firm-1"]["profit"] for r in run[7:]) for run in (records, forked)]
    cells = tab.row("#comparison", "firm-1").all_inner_texts()
    assert [figure(cell) for cell in cells[:3]] == shown([*profits, profits[1] - profits[0]])
    expect(tab.chart("Price")).to_contain_text(f"Parent {records[11]['price']:g}")

    tab.button("Delete").click()
    tab.submit("Delete the run")
    assert twin.http.get(f"/runs/{fork}").status_code == 404
    expect(tab(f"#run-list a[href*='{fork}']")).to_have_count(0)


@pytest.mark.slow
def test_upload_look_ahead_score_and_export(tab, twin):
    tab.open()
    tab.choose_file(as_csv(feed_rows()))
    tab.field("Unit cost").fill("4")
    tab.button("Give one firm its own costs").click()
    tab.field("Firm's name").fill("b/c")
    tab.field("Its unit cost").fill("6")
    tab.submit("Start")
    run = tab.run
    twin.records(run)
    tab("#firms").get_by_role("link", name="b/c").click()
    expect(tab("#advice")).to_contain_text("Advice to b/c for period 13")
    advice = twin.get(f"/runs/{run}/advice")["firms"]["b/c"]
    assert figure(tab("#advice .headline").inner_text()) == shown(advice["advice"]["production"])
    expect(tab("#advice li")).to_have_text(advice["reasons"]["assumptions"])
    for firm, cost in (("a", 4), ("b/c", 6)):
        rows = [row for row in feed_rows() if row["firm"] == firm]
        profit = sum(row["price"] * row["sales"] - cost * row["production"] for row in rows)
        expect(tab.row("#firms", firm).last).to_have_text(f"{profit:,.0f}")

    tab.view("Look ahead")
    tab.field("Your plan").fill("1,200")
    tab.button("Look ahead").click()
    expect(tab("#ahead-error")).to_contain_text("Put a space between the rounds")
    tab.field("Your plan").fill("0 3000")
    tab.button("Look ahead").click()
    expect(tab("#ahead .headline")).to_contain_text("more than your plan")
    ahead = twin.post(f"/runs/{run}/firms/b/c/lookahead", {"plan": [0, 3000]})
    gap = figure(tab("#ahead .headline").inner_text())
    assert gap == shown(-ahead["difference"]["total_profit"]["mean"])
    expect(tab("#ahead-summary")).to_contain_text(ahead["note"])
    expect(tab.chart("Production")).to_contain_text("Your plan 3,000")

    tab.view("Scorecard")
    error = twin.get(f"/runs/{run}/scorecard")["firms"]["a"]["price"]["error"]
    assert figure(tab.row("#scorecard", "a").nth(1).inner_text()) == shown(error)

    lines = tab.download("Export CSV").read_text("utf-8-sig").splitlines()
    assert len(list(csv.DictReader(lines))) == len(feed_rows())


def test_a_dropped_file_is_asked_the_option_that_it_needs(tab, twin):
    text = "period,firm,sales,price\n03/04/2024,a,5,2\n04/05/2024,a,6,2\n04/05/2024,a,6,2\n"
    tab.open()
    tab.drop(text.encode())
    tab.button("Start").click()
    expect(tab("dialog[open] [role=alert]")).to_contain_text(
        re.compile("ambiguous.*filled in", re.S)
    )
    tab.excuse("422")
    expect(tab.field("Date order")).to_be_focused()
    expect(tab.field("Date order")).not_to_have_value("")
    tab.field("Date order").select_option("dmy")
    tab.submit("Start")

    expect(tab("#run-name")).to_have_text("dropped.csv")
    expect(tab("#advice")).to_contain_text("for 2024-06-")
    warnings = twin.get(f"/runs/{tab.run}")["warnings"]
    assert warnings
    expect(tab("#notices li")).to_contain_text(warnings, ignore_case=True)
    tab("#notices summary").click()
    expect(tab("#notices li").first).to_be_hidden()


@pytest.mark.slow
def test_names_stay_text_and_what_is_unknown_is_no_zero(tab, twin):
    names = ["<img src=x onerror=alert(1)>", "__proto__", "a&b=c #1?/%2F"]
    rows = [
        {"period": period, "firm": firm, "sales": "" if period == 4 else 50 + period, "price": 3}
        for period in range(1, 5)
        for firm in names
    ]
    # With no sales at all, the last period would be one that is still to come.
    rows.append({"period": 4, "firm": "open", "sales": 9, "price": 3})
    run = twin.replay(as_csv(rows), name="<script>x</script>")
    twin.records(run)
    tab.open(run)
    expect(tab("#run-name")).to_have_text("<script>x</script>")
    for name in names:
        tab("#firms").get_by_role("link", name=name).click()
        expect(tab("#advice h2")).to_contain_text(f"Advice to {name} for")
        expect(tab.row("#firms", name)).to_have_text([re.compile(r"\d"), DASH, DASH, DASH])
    assert tab("main img, main script").count() == 0
    expect(tab("#advice")).to_contain_text("No sales are known for 4")
    expect(tab.chart("Sales")).to_contain_text(f"Sales {DASH}")
    expect(tab.chart("Profit")).to_contain_text("Profit needs")
    tab.view("Past rounds")
    expect(tab.row("#round", "Sales").last).to_have_text(DASH)
    tab.view("Plan")
    tab.field("Of").select_option(names[2])
    tab.field("Changes by").fill("+100%")
    tab.button("Compare").click()
    expect(tab("#plan-summary")).to_contain_text(f"What if {names[2]}.demand=+100%")
    assert sorted(tab("#plan-firms th a").all_inner_texts()) == sorted([*names, "open"])
    assert tab("main img, main script").count() == 0
