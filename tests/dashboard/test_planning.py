"""The plan, a what-if and a simulated future, on uploaded files."""

import csv
import re
from pathlib import Path

import pytest
from playwright.sync_api import expect

from testbed.samples import as_csv
from tests.dashboard.browser import figure, shown

TILL = Path(__file__).parents[2] / "examples" / "simulated-till.csv"


def steady_rows(periods=12):
    """The prices never move, so the data cannot tell how sales answer them."""
    return [
        {"period": period, "firm": firm, "sales": sales + period * 7 % 5, "price": price}
        for period in range(1, periods + 1)
        for firm, sales, price in (("Jam", 200, 5), ("Tea", 100, 3))
    ]


def test_order_lines_become_a_dated_plan_that_downloads(tab, twin):
    tab.open()
    tab.choose_file(TILL.read_bytes())
    tab.field("Every").select_option("week")
    tab.field("Lot size").fill("12")
    tab.submit("Start")
    tab.view("Plan")
    tab.field("Periods ahead").fill("3")
    tab.page.keyboard.press("Enter")
    tab("#firm").select_option("Loaf")
    expect(tab("#plan-firm h2")).to_contain_text("Loaf")
    expect(tab("#plan-firm tbody tr")).to_have_count(3)

    plan = twin.get(f"/runs/{tab.run}/plan", periods=3)
    own = [row for row in plan if row["firm"] == "Loaf"]
    for row in own:
        made, demand, interval, *_, profit = tab.row("#plan-firm", row["period"]).all_inner_texts()
        assert figure(made) == row["production"] > 0
        assert figure(made) % 12 == 0
        assert (figure(demand), figure(profit)) == shown((row["demand"], row["profit"]))
        assert interval == f"{row['demand_low']:,} to {row['demand_high']:,}"
    once = {said for row in plan for said in row["assumptions"]}
    expect(tab("#plan-assumptions li")).to_have_count(len(once))

    saved = csv.DictReader(tab.download("CSV").read_text("utf-8-sig").splitlines())
    assert [row["period"] for row in saved] == [row["period"] for row in plan]
    assert tab.download("Workbook").read_bytes().startswith(b"PK")
    report = tab.page.get_by_role("link", name="Report").get_attribute("href")
    assert own[-1]["period"] in twin.http.get(report).text


@pytest.mark.slow
def test_a_what_if_stands_beside_the_base_case_and_lives_in_the_link(tab, visit, twin):
    tab.open()
    tab.choose_file(as_csv(steady_rows()))
    tab.field("Unit cost").fill("2")
    tab.submit("Start")
    tab.view("Plan")
    tab.field("What if").select_option("price")
    tab.field("Of").select_option("Jam")
    tab.field("Changes by").fill("+10%")
    tab.button("Compare").click()
    expect(tab("#what-if-error")).to_contain_text("“Price elasticity”")
    tab.excuse("422")
    expect(tab("#plan-firm tbody tr")).to_have_count(6)
    expect(tab.field("Price elasticity")).to_be_focused()
    tab.page.keyboard.type("-2\n")
    expect(tab("#plan-summary")).to_contain_text("What if Jam.price=+10%")

    route = f"/runs/{tab.run}/plan"
    base = twin.get(route, periods=6, firm="Jam")[0]
    changed = twin.get(route, periods=6, firm="Jam", what_if="Jam.price=+10%", elasticity=-2)[0]
    assert changed["demand"] < 0.9 * base["demand"]
    both = re.compile(rf"^{changed['production']}\s*base {base['production']}$")
    expect(tab.row("#plan-firm", "13").first).to_have_text(both)
    assert "What if Jam.price=+10%" in tab.download("CSV").read_text("utf-8-sig")

    colleague = visit(twin.url)
    colleague.page.goto(tab.page.url)
    expect(colleague.row("#plan-firm", "13").first).to_have_text(both)
    expect(colleague.field("Of")).to_have_value("Jam")
    expect(colleague.field("Price elasticity")).to_have_value("-2")
    colleague.button("Clear").click()
    expect(colleague.row("#plan-firm", "13").first).to_have_text(str(base["production"]))


@pytest.mark.slow
def test_those_that_need_attention_come_first(tab, twin):
    run = twin.replay(as_csv(steady_rows()), unit_cost=4)
    tab.open(run)
    tab.view("Plan")
    expect(tab("#plan-summary .warn")).to_contain_text("1 firm needs attention.Tea: ")
    expect(tab("#plan-firms tbody th")).to_have_text([re.compile("Tea.*does not cover"), "Jam"])


@pytest.mark.slow
def test_without_a_price_there_is_advice_and_no_profit(tab, twin):
    rows = [{"period": period, "sales": 0.000002 + period % 2 * 1e-7} for period in range(1, 9)]
    run = twin.replay(as_csv([row | {"sales": f"{row['sales']:.7f}"} for row in rows]))
    twin.records(run)
    tab.open(run)
    expect(tab("#advice .headline")).to_contain_text("Make 0.000002")
    expect(tab("#advice dt")).to_have_text(["Sales forecast", "Sell-out risk"])
    assert not re.search(r"\de-\d", tab("main").inner_text())
    tab.view("Plan")
    expect(tab("#plan-summary dt")).to_have_text(["To make", "Demand"])
    expect(tab("#plan-firm thead")).not_to_contain_text("Profit")


@pytest.mark.slow
def test_a_real_run_forks_into_a_simulated_future(tab, twin):
    run = twin.replay(as_csv(steady_rows()), unit_cost=2)
    twin.records(run)
    tab.open(run)
    tab.button("Fork").click()
    tab.field("Rounds to simulate").fill("4")
    tab.field("Changes by").fill("-50%")
    tab("dialog[open] summary").click()
    tab.field("Price elasticity").fill("-2")
    tab.submit("Create the fork")
    last = twin.records(tab.run)[15]["firms"]
    assert last["Jam"]["sales"] < 150
    expect(tab("#notices")).to_contain_text("What if demand -50%")
    expect(tab("#history-note")).to_contain_text("The simulated rounds are shaded")
    compared = tab.chart("The firms compared")
    for figure_name in ("sales", "production"):
        tab.field("Figure").select_option(figure_name)
        expect(compared.locator(".entry")).to_have_text(
            [f"{name} {own[figure_name]:g}" for name, own in last.items()]
        )
