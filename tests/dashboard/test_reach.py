"""The dashboard by keyboard, on a narrow screen, with many firms and with many rounds."""

import pytest
from playwright.sync_api import expect

from tests.dashboard.browser import NARROW, VIEWS, figure


def many_firms(rounds, firms=12, name="firm"):
    return {
        "rounds": rounds,
        "market": {"max_price": 80, "customers": 50, "demand": "poisson"},
        "firms": [
            {"name": f"{name}-{n}", "unit_cost": 10 + n, "model": "static"} for n in range(firms)
        ],
    }


def tab_to(tab, target):
    """Reach an element with the Tab key alone."""
    expect(target).to_be_visible()
    for _ in range(200):
        if target.evaluate("element => element === document.activeElement"):
            return
        tab.page.keyboard.press("Tab")
    raise AssertionError("the Tab key does not reach it")


@pytest.mark.slow
def test_the_keyboard_is_enough(tab, twin):
    run = twin.start(scenario="duopoly", model="static", paused=True)
    for _ in range(3):
        twin.post(f"/runs/{run}/step")
    press = tab.page.keyboard.press
    tab.open(run)
    press("Tab")
    expect(tab.button("Skip to the run")).to_be_focused()
    press("Enter")

    second = tab("#firms").get_by_role("link", name="firm-2")
    tab_to(tab, second)
    twin.post(f"/runs/{run}/step")
    expect(tab("#advice")).to_contain_text("for round 4")
    expect(tab.chart("Price")).to_contain_text("Round 3")
    expect(second).to_be_focused()  # An update takes no focus away.
    press("Enter")
    expect(tab("#advice")).to_contain_text("Advice to firm-2")

    tab_to(tab, tab.chart("Price").locator(".plot"))
    press("Home")
    press("ArrowRight")
    expect(tab.chart("Price")).to_contain_text("Round 1")
    press("Enter")
    expect(tab("#round")).to_contain_text("Round 1: the advice to firm-2")
    tab_to(tab, tab("#round-slider"))
    press("ArrowRight")
    expect(tab("#round")).to_contain_text("Round 2: the advice to firm-2")

    press("Tab")
    press("Enter")
    expect(tab.field("From round")).to_be_focused()
    press("Enter")
    expect(tab("#run-facts")).to_contain_text("at round 2")
    assert twin.get(f"/runs/{tab.run}")["parent"] == {"id": run, "round": 2}


@pytest.mark.slow
def test_twelve_firms_with_long_names_fit_a_narrow_screen(visit, twin):
    name = "W" * 150
    run = twin.start(scenario=many_firms(4, name=name), name=name)
    twin.records(run)
    fork = twin.post(f"/runs/{run}/forks", {"round": 2})["id"]
    tab = visit(twin.url, viewport=NARROW)
    tab.open(fork)
    expect(tab("#firms tbody tr")).to_have_count(12)
    tab("#firm").select_option(f"{name}-11")
    for view in VIEWS:
        tab.view(view)
        assert tab.overflow() == 0, view
    for opener in ("Fork", "Rename", "Delete", "New scenario", "Open a file"):
        tab.button(opener).click()
        assert tab("dialog[open]").evaluate("it => it.scrollWidth - it.clientWidth") == 0, opener
        tab.page.keyboard.press("Escape")


@pytest.mark.slow
@pytest.mark.timeout(600)
def test_a_long_run_is_thinned_and_still_adds_up(tab, twin):
    """It has more firm-rounds than one reply of totals holds."""
    run = twin.start(scenario=many_firms(1100))
    for rounds in range(200, 1100, 200):
        twin.wait(run, lambda view, rounds=rounds: view["rounds_done"] >= rounds)
    records = twin.records(run)
    tab.open(run)
    expect(tab("#history-note")).to_contain_text("One round in 5 is drawn")
    expect(tab.chart("Price")).to_contain_text("Round 1099")
    profit = sum(record["firms"]["firm-1"]["profit"] for record in records)
    expect(tab.row("#firms", "firm-1").last).not_to_have_text("…")
    assert figure(tab.row("#firms", "firm-1").last.inner_text()) == pytest.approx(profit, abs=0.5)
    sizes = "performance.getEntriesByType('resource').map(each => each.decodedBodySize)"
    assert 0 < sum(tab.page.evaluate(sizes)) < 2**20

    plot = tab.chart("Price").locator(".u-over")
    plot.scroll_into_view_if_needed()
    box, mouse = plot.bounding_box(), tab.page.mouse
    mouse.move(box["x"] + box["width"] / 2, box["y"] + 40)
    mouse.down()
    mouse.move(box["x"] + box["width"] / 2 + 12, box["y"] + 40, steps=3)
    mouse.up()
    expect(tab("#history-note")).not_to_contain_text("One round in")
    assert 530 < int(tab.field("From round").input_value()) < 570
    tab.view("Past rounds")
    tab.field("Round").fill("777")
    expect(tab("#round")).to_contain_text("Round 777")
    expect(tab.row("#round", "Price").last).to_have_text(f"{records[777]['price']:g}")
    twin.http.delete(f"/runs/{run}")
