"""Coming, skipped, longer and unfinished periods, and products that have stopped."""

from datetime import date, timedelta

import numpy as np
import pytest

from firmtwin.feeds.remarks import firm_notes, stopped_firms
from firmtwin.feeds.spacing import Spacing
from firmtwin.market.recorded import firm_outcomes
from tests.feeds.samples import read, refusal, rows, warnings

MONDAY = date(2025, 1, 6)


def days(offsets):
    return [str(MONDAY + timedelta(offset)) for offset in offsets]


def table(series, header="date,product,sales"):
    return f"{header}\n" + "".join(f"{','.join(map(str, row))}\n" for row in series)


@pytest.mark.parametrize(
    ("labels", "unit", "following"),
    [
        ("7 8 12", "period", "13 14"),
        ("10 20 30", "period", "40 50"),
        ("2019 2020", "year", "2021 2022"),
        ("202411 202412 202501", "month", "202502 202503"),
        ("2024-10 2024-11", "month", "2024-12 2025-01"),
        ("2024-Q3 2024-Q4", "quarter", "2025-Q1 2025-Q2"),
        ("2020-W51 2020-W52", "week", "2020-W53 2021-W01"),
        ("2023-W52 2023-W53", "week", "2024-W01 2024-W02"),
        ("2025-01-06 2025-02-03 2025-02-10", "week", "2025-02-17 2025-02-24"),
        ("2025-01-06 2025-02-03 2025-03-03", "period", "2025-03-31 2025-04-28"),
        ("2023-11-30 2023-12-31 2024-01-31", "month", "2024-02-29 2024-03-31"),
        ("2025-02-01 2025-03-01", "month", "2025-04-01 2025-05-01"),
        ("2025-05-30 2025-06-30 2025-07-31", "month", "2025-08-29 2025-09-30"),
        ("2024-03-31 2024-06-30 2024-09-30", "quarter", "2024-12-31 2025-03-31"),
        ("2023-01-01 2024-01-01", "year", "2025-01-01 2026-01-01"),
        ("2025-01-06T22:00:00 2025-01-06T23:00:00", "hour", "2025-01-07 2025-01-07T01:00:00"),
        (" ".join(days([0, 1, 2, 3, 4])), "day", "2025-01-11 2025-01-12"),
        (
            " ".join(days([0, 1, 2, 3, 4, 7, 8, 10, 11, 14, 15, 16, 17, 18])),
            "day",
            "2025-01-27 2025-01-28",
        ),
    ],
)
def test_the_coming_periods_keep_to_the_feeds_calendar(labels, unit, following):
    spacing = Spacing(labels.split())
    assert (spacing.unit, spacing.following(2)) == (unit, following.split())


def test_skipped_periods_are_unknown_until_they_are_said_to_be_zero():
    weeks = days(range(0, 63, 7))
    content = table([(week, "Hinge", 10) for week in weeks[::4]] + [(weeks[1], "Bolt", 5)])
    assert "--gaps zero" in warnings(content)
    assert "--gaps zero" not in warnings(content, gaps="unknown")
    hinge = read(content, gaps="zero").panel.history("Hinge")
    assert (hinge.labels, hinge.sales.tolist()) == (weeks, [10, 0, 0, 0, 10, 0, 0, 0, 10])


def test_longer_periods_add_up_flows_and_keep_the_last_stock():
    series = [(day, "Jam", 1 + n % 2, 3 * (1 + n % 2), n) for n, day in enumerate(days(range(14)))]
    content = table(series, "date,product,sales,price,stock")
    assert rows(content, every="week")[0] == ("2025-01-06", "Jam", 10, 4.8, None, 6)
    assert "longer than a week" in refusal("month,sales\n2025-01,1\n", every="week")
    assert "not dates" in refusal("week,sales\n1,1\n", every="month")


def test_the_ends_of_a_file_that_cover_part_of_a_month_are_recorded_and_not_learned():
    content = table((day, "Jam", 10) for day in days(range(60)))
    assert [row[:3:2] for row in rows(content, every="month")] == [
        ("2025-01", 260),
        ("2025-02", 280),
        ("2025-03", 60),
    ]
    outcomes = firm_outcomes(read(content, every="month").panel, "Jam")
    assert [outcome.sales for outcome in outcomes] == [None, 280, None]
    assert read(content, every="month", last_period="whole").panel.history("Jam").sales[-1] == 60


@pytest.mark.parametrize(("last", "is_over"), [("07-08", False), ("07-30", True), ("07-31", True)])
def test_a_last_month_that_ends_early_is_not_over(last, is_over):
    ends = ["03-31", "04-30", "05-31", "06-30", last]
    panel = read(table((f"2025-{end}", "Jam", 100) for end in ends)).panel
    assert panel.spacing.following(1) == ["2025-08-31"]
    assert np.isnan(panel.history("Jam").sales[-1]) != is_over
    assert ("July 2025 is not over" in str(firm_notes(panel))) != is_over


@pytest.mark.parametrize(("fallen", "is_over"), [(6, False), (4, True)])
def test_a_last_week_in_which_every_firm_collapses_is_not_over(fallen, is_over):
    *weeks, last = days(range(0, 105, 7))
    series = [(week, firm, 100) for week in weeks for firm in range(6)]
    series += [(last, firm, 25 if firm < fallen else 100) for firm in range(6)]
    assert read(table(series)).panel.partial.any() != is_over


def test_a_listed_product_that_sells_nothing_gets_a_note():
    series = ((week, "Jam", 9 * (n < 4), 4) for n, week in enumerate(days(range(0, 98, 7))))
    panel = read(table(series, "date,product,sales,price")).panel
    assert not stopped_firms(panel)
    assert firm_notes(panel) == {"Jam": ["It has sold nothing for 10 weeks, since 2025-01-27."]}


@pytest.mark.parametrize("gaps", ["zero", "unknown"])
def test_only_a_product_that_has_long_stopped_gets_no_advice(gaps):
    weeks = days(range(0, 280, 7))
    sold_in = {
        "steady": weeks,
        "stopped": weeks[:12],
        "late report": weeks[:-2],
        "slow": weeks[:32:6],
        "seasonal": weeks[:6] + weeks[22:28],
    }
    content = table((week, name, 9) for name, own in sold_in.items() for week in own)
    stopped = stopped_firms(read(content, gaps=gaps).panel)
    assert list(stopped) == ["stopped"]
    assert "28 weeks, since 2025-03-24" in stopped["stopped"]
