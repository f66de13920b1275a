"""The one validation, and the settlement of a period."""

from datetime import date, datetime

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from firmtwin.core.errors import InputError
from firmtwin.core.limits import MIN_FIGURE
from firmtwin.feeds.periods import period_kind, period_label, period_order
from firmtwin.feeds.rows import Period, parse_row, parse_rows
from firmtwin.market.recorded import settle_period
from firmtwin.runs.firm_settings import firm_settings
from firmtwin.runs.profiles import FirmSettings, feed_profile
from tests.feeds.samples import SAVERS, read

ROW = {"period": 1, "firm": "a", "sales": 2, "price": 3}


@pytest.mark.parametrize(
    ("label", "kind", "spellings"),
    [
        ("3", "number", [3, 3.0, "3", " 03 ", "3.0", "3e0"]),
        ("2024-01", "month", ["2024-1"]),
        ("2024-Q1", "quarter", ["2024q1"]),
        ("2024-W05", "week", ["2024-W5", "2024W05"]),
        (
            "2024-01-05",
            "date",
            ["2024-01-05T00:00:00", "2024-01-05 00:00Z", 20240105, date(2024, 1, 5)],
        ),
        ("2024-01-05T11:00:00", "date", ["2024-01-05T12:00+01:00", datetime(2024, 1, 5, 11)]),
    ],
)
def test_a_period_has_one_spelling(label, kind, spellings):
    assert {period_label(value) for value in [label, *spellings]} == {label}
    assert period_kind(label) == kind


def test_periods_sort_by_value():
    assert sorted(["10", "9", "-1", "9.5"], key=period_order) == ["-1", "9", "9.5", "10"]


def test_text_fields_give_the_same_row():
    text = {"period": "1.0", "firm": " a ", "sales": "2", "price": "3e0", "stock": ""}
    assert parse_row(text) == parse_row(ROW)


@pytest.mark.parametrize(
    ("field", "value"),
    [
        *(
            ("sales", v)
            for v in (True, float("nan"), "inf", 1e300, 1e-300, 10**400, "1,234", "1_0", [1])
        ),
        *(("period", v) for v in (None, True, "", "03/04/2024", "2024-13", float("inf"), 10**400)),
        *(("firm", v) for v in (None, "", "a\nb", "\ud800", "x" * 201, 1.5)),
        ("stock", -1),
        ("colour", "red"),
    ],
    ids=lambda value: ascii(value)[:20],
)
def test_a_bad_field_is_named_with_its_row(field, value):
    with pytest.raises(InputError, match=f"^row 2: {field}: "):
        parse_rows([ROW, ROW | {field: value}])


def figures(low, high):
    return st.floats(low, high).filter(lambda value: not 0 < abs(value) < MIN_FIGURE)


amounts = st.none() | figures(0, 1e12) | st.integers(0, 10**6)
live_rows = st.lists(
    st.fixed_dictionaries(
        {
            "period": st.integers(1, 12),
            "firm": st.sampled_from(["a", "NA", "007", "b, c", 'say "x"', "é"]),
            "sales": figures(-1e6, 1e12),
            "price": st.integers(-999, 10**6).map(lambda cents: cents / 100),
            "production": amounts,
            "stock": amounts,
        }
    ),
    min_size=1,
    max_size=12,
    unique_by=lambda row: (row["period"], row["firm"]),
)


@settings(max_examples=60, deadline=None, derandomize=True)
@given(live_rows, st.sampled_from(["csv", "json", "jsonl"]))
def test_a_file_and_a_live_source_give_the_same_rows(batch, format):
    feed = read(SAVERS[format]([list(batch[0]), *([row[k] for k in batch[0]] for row in batch)]))
    live = sorted(parse_rows(batch), key=lambda row: (period_order(row.period), row.firm))
    assert [row for period in feed.periods for row in period.rows] == live


def settle(*rows, entered=(), **given):
    profiles = {name: feed_profile(name, FirmSettings(**given), 0) for name in "abc"}
    period = Period(label="1", rows=parse_rows([ROW | row for row in rows]))
    return settle_period(0, period, profiles, entered)


@pytest.mark.parametrize(
    ("pairs", "price"),
    [
        ([(1, 10), (3, 20)], 17.5),
        ([(3, 0.1), (7, 0.1), (11, 0.1)], 0.1),
        ([(0, 10), (0, 20)], 15),
        ([(-5, 10), (5, 20)], 20),
        ([(1, None), (None, 4)], 4),
        ([(1, None)], None),
    ],
)
def test_the_price_is_the_sales_weighted_mean(pairs, price):
    rows = [{"firm": f, "sales": s, "price": p} for f, (s, p) in zip("abc", pairs, strict=False)]
    assert settle(*rows).settlement.price == price
    assert settle(*rows) == settle(*rows[::-1])


def test_a_firm_is_listed_from_its_first_row():
    settlement, outcomes = settle({"firm": "b"}, entered=["a"])
    assert list(settlement.firms) == ["a", "b"]
    assert settlement.firms["a"].sales is None
    assert {name: outcome.present for name, outcome in outcomes.items()} == {
        "a": False,
        "b": True,
        "c": False,
    }


def test_a_rivals_empty_cell_is_not_zero():
    outcomes = settle({"firm": "a", "sales": None}, {"firm": "b", "sales": 5}).outcomes
    assert (outcomes["a"].rivals_sales, outcomes["b"].rivals_sales) == (5, None)


@pytest.mark.parametrize(
    ("row", "given", "profit"),
    [
        ({"production": 4}, {}, None),
        ({}, {"unit_cost": 1}, None),
        ({"production": 4}, {"unit_cost": 1}, 2),
        ({"production": 4, "unit_cost": 0.5}, {"unit_cost": 1}, 4),
        ({"production": 4}, {"unit_cost": 1, "holding_cost": 0.5}, None),
        (
            {"production": 4, "stock": 2},
            {"unit_cost": 1, "holding_cost": 0.5, "analysis_cost": 3},
            -2,
        ),
    ],
)
def test_profit_needs_all_its_terms(row, given, profit):
    books = settle(row, **given).settlement.firms["a"]
    assert (books.profit, books.analysis) == (profit, "stock" in row)


def test_a_firms_settings_override_the_defaults():
    found = firm_settings("ab", FirmSettings(unit_cost=1, capacity=9), {"b": {"unit_cost": 2}})
    assert [(own.unit_cost, own.capacity) for own in found.values()] == [(1, 9), (2, 9)]
    with pytest.raises(InputError, match="'z'"):
        firm_settings("ab", FirmSettings(), {"z": {}})
    with pytest.raises(InputError, match="firm 'a': unit_cost"):
        firm_settings("ab", FirmSettings(), {"a": {"unit_cost": -1}})
