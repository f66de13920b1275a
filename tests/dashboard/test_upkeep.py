"""Living with a run: next week's file, corrections, a slip in a date, and a new name."""

import re

import pytest
from playwright.sync_api import expect

from testbed.samples import as_csv

pytestmark = pytest.mark.slow


def weeks(count, **slips):
    return [
        {"period": week, "firm": firm, "sales": slips.get(f"{firm}{week}", 11_500 + week)}
        for week in range(1, count + 1)
        for firm in "ab"
    ]


def test_next_weeks_file_is_added_and_a_slip_is_corrected(tab, twin):
    run = twin.replay(as_csv(weeks(6)))
    twin.records(run)
    tab.open(run)
    expect(tab("#advice")).to_contain_text("for period 7")
    tab.drop(as_csv(weeks(7, a7=115_000)))
    tab.button("Add to the run").click()
    expect(tab("#receipt")).to_contain_text("2 new rows, which settled 1 period")
    expect(tab("#receipt .warn")).to_contain_text("sales of 115,000 in period 7")
    tab.button("Close").click()
    expect(tab("#advice")).to_contain_text("for period 8")
    expect(tab.row("#firms", "a").nth(1)).to_have_text("115,000")

    tab.drop(as_csv(weeks(7, b2=1)))
    tab.button("Add to the run").click()
    expect(tab("#differing label")).to_have_text(
        ["2, b: Sales 11,502 → 1", "7, a: Sales 115,000 → 11,507"]
    )
    tab.field("2, b").uncheck()
    tab.button("Apply as corrections").click()
    expect(tab("#corrections tbody tr")).to_have_text([re.compile("7aSales 115,000 → 11,507")])
    expect(tab.row("#firms", "a").nth(1)).to_have_text("11,507")
    expect(tab.chart("Sales")).to_contain_text("Sales 11,507")

    clean = twin.replay(as_csv(weeks(7)))
    right = twin.get(f"/runs/{clean}/advice")["firms"]["a"]["advice"]["production"]
    expect(tab("#advice .headline")).to_have_text(f"Make {right:,}")
    expect(tab.row("#firms", "a").first).to_have_text(f"{right:,}")


def test_a_period_is_withdrawn_and_the_run_renamed(tab, twin):
    run = twin.start(feed={"firms": ["a", "b"]}, model="static")
    rows = [{"period": day, "firm": "a", "sales": 5} for day in ("2024-01-05", "2042-01-05")]
    twin.post(f"/runs/{run}/observations", rows)
    tab.open(run)
    tab.button("Withdraw a period").click()
    expect(tab.field("Period")).to_have_value("2042-01-05")
    tab.button("Withdraw its rows").click()
    expect(tab("#notices")).to_contain_text("Incomplete periods: 2024-01-05.")

    tab.button("Rename").click()
    tab.page.keyboard.type("<b>North</b>\n")
    expect(tab("#run-name")).to_have_text("<b>North</b>")
    assert twin.get(f"/runs/{run}")["name"] == "<b>North</b>"


def test_a_thinned_chart_keeps_its_spike(tab, twin):
    rows = [{"period": day, "sales": 900 if day == 124 else 10} for day in range(1, 321)]
    run = twin.replay(as_csv(rows), model="static")
    twin.records(run)
    tab.open(run)
    expect(tab("#history-note")).to_contain_text("One round in 2 is drawn")
    tab.chart("Sales").locator(".plot").focus()
    for key in ("Home", *["PageDown"] * 6, "ArrowRight"):
        tab.page.keyboard.press(key)
    expect(tab.chart("Sales")).to_contain_text(re.compile("Period 124.*Sales 900"))
