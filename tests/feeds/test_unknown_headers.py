"""Tables whose headers mislead or say nothing, so that the cells must show what they hold."""

import random
from collections import Counter
from datetime import timedelta

import pytest

from firmtwin.feeds.files import OptionsNeededError
from tests.feeds.exports import MONDAY, PRICES, daily_totals, export, order_lines
from tests.feeds.samples import as_csv, read, refusal, rows, warnings

SOLD = [41, 37, 52, 48, 45, 39, 55, 43, 50, 46, 38, 53, 44, 49, 40, 51]


@pytest.mark.parametrize("counter", ["rownames", "S.No", "X", "Serial", "obs"])
@pytest.mark.parametrize("first", [0, 1])
@pytest.mark.parametrize("header", ["value", "Passengers"])
def test_a_count_of_the_rows_is_no_firm(counter, first, header):
    table = [[counter, "year", header], *([first + k, 2001 + k, n] for k, n in enumerate(SOLD))]
    assert rows(as_csv(table)) == rows(as_csv([row[1:] for row in table]))
    assert [row[2] for row in rows(as_csv(table))] == SOLD


def test_a_firm_whose_sales_count_up_stays_a_firm():
    table = [["Acme", "Bolt", "week"], *([k + 1, n, k + 1] for k, n in enumerate(SOLD))]
    assert read(as_csv(table), only_firms="Acme,Bolt").firms == ["Acme", "Bolt"]
    assert read(as_csv([row[::-1] for row in table])).firms == ["Acme", "Bolt"]


@pytest.mark.parametrize("figure", ["sales", "revenues"])
@pytest.mark.parametrize("remark", [[], ["season"]])
def test_codes_under_an_unknown_header_name_the_firms(figure, remark):
    table = [["parish", "year", figure, "grants", *remark]]
    table += [
        [code, 2001 + k, n + code, 3 * n + code, *["wet", "dry"][k % 2 :][: len(remark)]]
        for code in (114, 115, 120)
        for k, n in enumerate(SOLD)
    ]
    assert [row[1:3] for row in rows(as_csv(table))[:3]] == [
        ("114", 155),
        ("115", 156),
        ("120", 161),
    ]


def test_whole_periods_under_an_unknown_header_beat_a_part_that_starts_again():
    table = [["When", "Revenue", "Quarter"]]
    table += [[f"Q{k % 4 + 1}-{92 + k // 4}", n, f"Q{k % 4 + 1}"] for k, n in enumerate(SOLD)]
    found = rows(as_csv(table))
    assert (found[0][0], found[-1][0]) == ("1992-Q1", "1995-Q4")
    assert [row[2] for row in found] == SOLD


def test_several_years_with_no_year_are_not_added_together():
    content = as_csv([["Quarter", "Sales"], *([f"Q{k % 4 + 1}", n] for k, n in enumerate(SOLD))])
    assert "gives no year" in refusal(content)
    assert rows(content, repeats="sum")[0][2] == sum(SOLD[::4])


def test_months_with_a_short_year_first_are_not_shuffled():
    months = [(year, month) for year in (1, 2, 3) for month in range(1, 13)]
    assert "the year first" in refusal(
        as_csv([["Month", "Sales"]] + [[f"{y}-{m:02}", 5] for y, m in months])
    )
    month_first = [["Month", "Sales"]] + [[f"{m}-{y:02}", 5] for y, m in months]
    assert rows(as_csv(month_first))[-1][0] == "2003-12"


def test_the_time_of_a_sale_beats_its_week_s_number():
    lines = order_lines()
    content = export(
        "basket_id,product,quantity,week,transaction_timestamp",
        lambda x: [x.order, x.item, x.count, x.at.isocalendar().week, x.at],
    )(lines)
    assert {row[:2]: row[2] for row in rows(content) if row[2]} == daily_totals(lines)


def till(names, price_of):
    rng, start = random.Random(0), MONDAY
    for k in range(3000):
        name, size = rng.choice(names), rng.randrange(3)
        at = start + timedelta(k // 100, rng.randrange(8 * 3600))
        yield [at.date(), at.time(), name, "SML"[size], price_of(rng, name) + size / 4]


def test_a_product_in_a_few_sizes_shows_by_its_prices_and_a_customer_does_not():
    names, header = [f"kind {k}" for k in range(8)], ["date", "time", "name", "size", "price"]
    lines = list(till(names, lambda rng, name: 5 + names.index(name)))
    sold = Counter()
    for _, name, units, _ in rows(as_csv([header, *lines])):
        sold[name] += units
    assert sold == Counter(line[2] for line in lines)
    bought = till(names, lambda rng, name: 5 + rng.randrange(8))
    assert "no sales column" in refusal(as_csv([header, *bought]))


def test_no_sum_is_offered_of_columns_that_only_passed_for_firms():
    table = [["Date", "Postcode", "Price", "Memory", "Disk"]]
    table += [
        [MONDAY + timedelta(minutes=k - (k % 5 == 1)), f"N{k % 5}", 400 + k, 1 + k % 3, 40 + k % 4]
        for k in range(60)
    ]
    with pytest.raises(ValueError, match="taken for a firm") as caught:
        read(as_csv(table))
    assert not isinstance(caught.value, OptionsNeededError)


def test_a_volume_of_money_beside_a_count_of_sales_is_asked_about():
    content = as_csv(
        [["year", "sales", "volume"], *([2001 + k, n, n * 75_000] for k, n in enumerate(SOLD))]
    )
    assert "which is money" in refusal(content)
    assert rows(content, sales_column="sales", revenue_column="volume")[0][2:] == (41, 75_000)


def test_columns_lined_up_with_spaces():
    content = " customer_id  date  cds  dollar_value\n" + "".join(
        f" {k % 7:05} 199701{1 + k // 4:02}  {1 + k % 3}   {11.77 + k:.2f}\n" for k in range(40)
    )
    assert "'cds'; if one counts the units sold" in warnings(content)
    assert rows(content, sales_column="cds")[0][:3] == ("1997-01-01", "firm", 7)


OTHER_UNITS = {
    "per kg": ("Weight (kg),Price/kg", lambda x: [x.count / 4, 4 * x.price], "is per column"),
    "per piece": ("Pieces in a box,Price", lambda x: [10, x.price / 10], "is per column"),
    "in cents": ("Unit Price", lambda x: [round(100 * x.price)], "is in cents"),
}


@pytest.mark.parametrize("kind", OTHER_UNITS)
def test_a_price_for_another_unit_gives_way_to_the_takings(kind):
    header, cells, told = OTHER_UNITS[kind]
    content = export(
        f"Order No,Date,Item,Qty,{header},Line Total",
        lambda x: [x.order, x.at.date(), x.item, x.count, *cells(x), x.total],
    )(order_lines())
    assert {item: price for _, item, units, price in rows(content) if units} == PRICES
    assert told in warnings(content)


@pytest.mark.parametrize(
    ("factor", "is_told"), [(1, False), (0.8, False), (1.2, False), (12, True)]
)
def test_takings_that_do_not_multiply_out_are_pointed_to(factor, is_told):
    content = export(
        "Order No,Date,Item,Qty,Price,Line Total",
        lambda x: [x.order, x.at.date(), x.item, x.count, x.price, round(factor * x.total, 2)],
    )(order_lines())
    assert ("is about 12 times" in warnings(content)) == is_told
    assert ("--ignore-columns" in warnings(content)) == is_told
    assert {item: price for _, item, units, price in rows(content) if units} == PRICES


def test_a_plan_in_cents_says_so():
    content = as_csv([["week", "units", "price_cents"], *([k, n, 450] for k, n in enumerate(SOLD))])
    assert "so must costs be" in warnings(content)


@pytest.mark.parametrize("flag", ["mon", "weekend", "yr"])
@pytest.mark.parametrize("header", ["t", "dteday"])
def test_a_column_of_0_and_1_is_no_period(flag, header):
    table = [[flag, header, "qty"]]
    table += [[int(k % 7 == 0), f"2025-03-{k + 3:02}", n] for k, n in enumerate(SOLD)]
    assert [row[2] for row in rows(as_csv(table))] == SOLD
