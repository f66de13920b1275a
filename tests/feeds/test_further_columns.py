"""A table with a period, sales and a price reads the same whatever other column it has.

The first release knew none of these headers, and so passed over them.
"""

from datetime import date, timedelta

import pytest

from firmtwin.feeds.files import OptionsNeededError
from firmtwin.feeds.files.vocabulary import _RARER
from tests.feeds.samples import as_csv, rows

FIRMS = ["Acme", "Bolt", "Cora"]
WEEKS = [0, 1, 2, 4, 5, 6]  # Order lines would fill the gap.
FILLS = {
    "numbers": lambda week, firm: 7 + 13 * week + 5 * firm,
    "each firm's own text": lambda week, firm: "NSE"[firm],
    "remarks": lambda week, firm: "late" if week == 4 else "",
    "nothing": lambda week, firm: "",
}
FIGURES = [*_RARER["sales"].split(), *_RARER["price"].split(), "Sales nos", "Order qty", "Anzahl"]
FIGURES += ["Amount", "Revenue", "Rate", "On order", "MOQ", "Demand", "Visitors"]
NAMES = ["Material", "Barcode", "unique_id", "Description", "Category", "Warehouse"]
ORDERS = ["Customer", "Buyer", "Invoice", "Order no", "Payment method"]
DATES = [*_RARER["date"].split()[5:], "Created at", "Order time"]


def day(week):
    return date(2024, 1, 1) + timedelta(weeks=week)


def long(name, header=None, fill=None, sales=lambda week, firm: 100 + week + firm):
    table = [["date", name, "sales", "price", *[header] * bool(header)]]
    for week in WEEKS:
        for at, firm in enumerate(FIRMS):
            table += [[day(week), firm, sales(week, at), 4.5, *([fill(week, at)] if fill else [])]]
    return as_csv(table)


@pytest.mark.parametrize("options", [{}, {"ignore_firms": "Bolt"}], ids=["", "option"])
@pytest.mark.parametrize("name", ["firm", "store", "name"])
@pytest.mark.parametrize("fill", FILLS)
def test_a_long_table(name, fill, options):
    plain = rows(long(name), **options)
    for header in [*FIGURES, *NAMES, *ORDERS, *DATES]:
        assert rows(long(name, header, FILLS[fill]), **options) == plain, header


@pytest.mark.parametrize("header", ["Order qty", "Orders quantity"])
def test_a_quantity_that_is_near_sales_over_price_by_chance_is_not_the_units(header):
    assert rows(long("product", header, lambda week, _: 20 + 3 * (week % 3))) == rows(
        long("product")
    )


def test_a_memo_on_a_few_rows_names_no_product():
    table = [[day(week), 100 + week, 4.5, f"I{week}", "rain" * (week > 4)] for week in range(7)]
    read = rows(as_csv([["date", "sales", "price", "Invoice", "Memo"], *table]))
    assert [(firm, sales) for _, firm, sales, _ in read if sales] == [
        ("firm", 100 + week) for week in range(7)
    ]


def test_sales_with_cents_stay_the_sales_beside_a_count_that_does_not_multiply_out():
    def kilos(week, firm):
        return 100.25 + week

    assert rows(long("firm", "Stück", lambda *_: 3, kilos)) == rows(long("firm", sales=kilos))


@pytest.mark.parametrize("header", DATES)
@pytest.mark.parametrize("fill", [lambda week, firm: day(week + firm), lambda *_: day(60)])
def test_a_records_date_is_not_the_period(header, fill):
    for period in ("date", "Delivery date", "as of"):
        content = long("firm", header, fill).replace("date", period, 1)
        assert rows(content) == rows(long("firm"))


@pytest.mark.parametrize("header", _RARER["stock"].split())
def test_a_rarer_word_for_stock_makes_no_file_unreadable(header):
    assert rows(long("firm", header, FILLS["remarks"])) == rows(long("firm"))


def test_rows_are_added_up_by_the_column_that_they_always_were():
    parts = long("store", "Material", lambda *_: "Jam")
    parts += long("store", "Material", lambda *_: "Tea").partition("\n")[2]
    expected = [
        (period, firm, 2 * sold, price) for period, firm, sold, price in rows(long("store"))
    ]
    assert rows(parts, repeats="sum") == expected


@pytest.mark.parametrize("options", [{}, {"repeats": "sum"}])
@pytest.mark.parametrize("header", ["Product name", "Region"])
def test_of_two_names_for_one_thing_the_first_stays(header, options):
    assert rows(long("sku", header, FILLS["each firm's own text"]), **options) == rows(long("sku"))


def test_regular_customers_are_not_advised():
    table = [
        [day(w), w * 3 + at, name, ["Jam", "Tea"][(w + at) % 2], 5, 4]
        for w in WEEKS
        for at, name in enumerate(FIRMS)
    ]
    content = as_csv([["date", "Invoice", "Name", "Material", "qty", "price"], *table])
    assert {firm for _, firm, *_ in rows(content)} == {"Jam", "Tea"}


def test_a_lone_series_keeps_its_name():
    table = [["week", "Material", "sales", "price"], *([week, "Jam", 9, 4] for week in range(1, 7))]
    assert {firm for _, firm, *_ in rows(as_csv(table))} == {"firm"}


@pytest.mark.parametrize("fill", ["each firm's own text", "remarks", "nothing"])
@pytest.mark.parametrize("is_turned", [False, True])
def test_a_column_for_each_firm_or_period(fill, is_turned):
    table = [["date", *FIRMS, "price"], *([day(week), 10, 20, 30, 4.5] for week in WEEKS)]
    plain = rows(as_csv(table))
    table = (
        [["", *row[1:]] if not at else row for at, row in enumerate(zip(*table, strict=True))]
        if is_turned
        else table
    )
    for header in [*FIGURES, *_RARER["stock"].split(), *DATES]:
        cells = [header, *(FILLS[fill](at, at % 3) for at in range(1, len(table)))]
        wider = [[row[0], cell, *row[1:]] for row, cell in zip(table, cells, strict=True)]
        assert rows(as_csv(wider)) == plain, header


def test_the_offer_to_add_up_parts_keeps_the_products_apart():
    series = [("N", "Jam"), ("N", "Jam"), ("N", "Tea"), ("S", "Jam")]
    table = [[day(w), *one, 50 + at, 4] for w in WEEKS for at, one in enumerate(series)]
    content = as_csv([["date", "store", "Material", "sales", "price"], *table])
    with pytest.raises(OptionsNeededError) as error:
        rows(content)
    sold = {firm: sales for _, firm, sales, _ in rows(content, **error.value.options)}
    assert sold == {"Jam / N": 101, "Tea / N": 52, "Jam / S": 53}
