"""Pivot tables in which a row is more than one firm's periods."""

import pytest

from tests.feeds.samples import as_csv, read, refusal, rows

MONTHS = ["2024-11", "2024-12", "2025-01", "2025-02"]
SOLD = {"Jam": [10, 20, 30, 40], "Tea": [5, 6, 7, 8]}
PRICE = {"Jam": 4, "Tea": 2.5}


def pivot(top, *lines):
    return as_csv([*top, *(line(name, sold) for name, sold in SOLD.items() for line in lines)])


UNPRICED = {
    "years above months": pivot(
        [["", 2024, "", 2025, ""], ["Product", "Nov", "Dec", "Jan", "Feb"]], lambda n, s: [n, *s]
    ),
    "a row a year, in outline": pivot(
        [["Product", "Year", "Jan", "Feb", "Nov", "Dec", "Total"]],
        lambda n, s: [n, 2024, "", "", *s[:2], sum(s[:2])],
        lambda n, s: ["", 2025, *s[2:], "", "", sum(s[2:])],
        lambda n, s: [f"{n} Total", "", *s[2:], *s[:2], sum(s)],
    ),
    "a row a customer": pivot(
        [["Customer", "Product", *MONTHS]],
        lambda n, s: ["Jo", n, *(each - 1 for each in s)],
        lambda n, s: ["Al", n, 1, 1, 1, 1],
    ),
}
PRICED = {
    "a column of prices": pivot(
        [["Item", "Unit Price", *MONTHS, "Total"]], lambda n, s: [n, PRICE[n], *s, sum(s)]
    ),
    "names after the periods, and today's stock": pivot(
        [[*MONTHS, "Stock", "Unit Price", "Item"]], lambda n, s: [*s, 9, PRICE[n], n]
    ),
    "periods above units and takings": pivot(
        [["", *(x for month in MONTHS for x in (month, ""))], ["Product", *["Qty", "Amount"] * 4]],
        lambda n, s: [n, *(x for each in s for x in (each, each * PRICE[n]))],
    ),
    "a row of takings": pivot(
        [["Material", "Key Figure", *MONTHS]],
        lambda n, s: [n, "Sales Qty", *s],
        lambda n, s: [n, "Revenue", *(each * PRICE[n] for each in s)],
    ),
}


@pytest.mark.parametrize("name", UNPRICED | PRICED)
def test_each_cell_is_a_products_period(name):
    assert rows((UNPRICED | PRICED)[name]) == [
        (month, product, sold[at], PRICE[product] if name in PRICED else None)
        for at, month in enumerate(MONTHS)
        for product, sold in SOLD.items()
    ]


@pytest.mark.parametrize(("title", "money"), [("Sum of Amount", True), ("Sum of Qty", False)])
def test_the_title_says_whether_the_cells_are_money(title, money):
    feed = read(pivot([[title, "Column Labels"], ["Row Labels", *MONTHS]], lambda n, s: [n, *s]))
    assert (feed.firms, feed.understanding.sales_are_money) == (["Jam", "Tea"], money)


def test_a_wrong_cell_is_named_where_it_stands():
    content = PRICED["a column of prices"].replace(",30,", ",many,")
    assert "row 2, column '2025-01'" in refusal(content)
    assert len(rows(content, ignore_columns="2025-01")) == 6
