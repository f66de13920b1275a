"""Exports with a column that looks like something else: a firm, a quantity, a price or a cost."""

import pytest

from firmtwin.feeds.files import OptionsNeededError
from tests.feeds.exports import PRICES, daily_totals, export, order_lines
from tests.feeds.samples import as_csv, read, rows, warnings
from tests.feeds.test_meanings import weekly

PEOPLE = ["Ann", "Bo", "Cy", "Di", "Ed", "Flo", "Gus"]
LINES = {
    "quantities that seem to name firms": export(
        "Order Reference,Order Date,Customer,Product Variant,Qty Ordered,Qty Delivered",
        lambda x: [f"S{x.order}", x.at, "Jo", x.item, x.count, 0],
    ),
    "a line's place, and a unit of sale": export(
        "Billing Document,Item,Billing Date,Material,Billed Quantity,Sales Unit",
        lambda x: [x.order, 20 - 10 * x.is_first, x.at.date(), x.item, x.count, "PC"],
    ),
    "an ERP's own field names": export(
        "VBELN,FKDAT,KUNAG,MATNR,FKIMG", lambda x: [x.order, f"{x.at:%Y%m%d}", 7, x.item, x.count]
    ),
    "a member's number": export(
        "Member_number,Date,Items,Qty", lambda x: [x.order % 7, x.at.date(), x.item, x.count]
    ),
    "sales below zero": export(
        "Posting Date,Entry Type,Document No.,Item No.,Quantity,Sales Amount",
        lambda x: [x.at.date(), "Sale", x.order, x.item, -x.count, x.total],
    ),
}


@pytest.mark.parametrize("kind", LINES)
def test_lines_add_up_by_product(kind):
    lines = order_lines()
    sold = {(day, item): units for day, item, units, _ in rows(LINES[kind](lines)) if units}
    assert sold == daily_totals(lines)


def test_people_under_a_vague_header_are_not_advised():
    table = [["Date", "Name", "Item", "Qty"]]
    table += [
        [f"2025-03-{day:02}", PEOPLE[(2 * day + k) % 7], "Tea", 5]
        for day in range(1, 15)
        for k in range(2)
    ]
    assert {row[1:3] for row in rows(as_csv(table))} == {("Tea", 10)}


@pytest.mark.parametrize("other", ["Purchase,50", "Transfer,-9"])
@pytest.mark.parametrize("sign", ["", "-"])
def test_only_the_sales_of_a_ledger_count(other, sign):
    content = weekly("item,movement,qty", f"Tea,Sale,{sign}20", f"Tea,{other}", weeks=12)
    assert {row[1:3] for row in rows(content)} == {("Tea", 20)}


@pytest.mark.parametrize(
    ("header", "cells", "figures"),
    [
        ("Orders,Units,Net Sales,Likes", "30,40,200,900", (40, 5)),
        ("Transactions,Customers,Revenue", "30,25,200", (200, None)),
        ("Ordered Product Sales,Units Ordered,Page Views", "$200,40,900", (40, 5)),
        ("Store,Weekly_Sales,Fuel_Price", "1,15000,2.5", (15_000, None)),
        ("units,base price,price", "40,6,5", (40, 5)),
        ("units,list price", "40,6", (40, 6)),
        ("Qté vendue,Prix unitaire HT", "40,5", (40, 5)),
        ("Ilość,Cena", "40,5", (40, 5)),
        ("region,sales,fuel price", "N,40,2.5", (40, 2.5)),
        ("sales,price,qty ordered", "40,1.2,41", (40, 1.2)),
        ("Qty,Value", "40,200", (40, 5)),
        ("Cantidad,Ventas", "40,200", (40, 5)),
        ("Stück,Erlös", "40,200", (40, 5)),
        ("visitors", "40", (40, None)),
    ],
)
def test_the_measures_of_one_business_are_not_firms(header, cells, figures):
    assert [row[2:] for row in rows(weekly(header, cells))] == [figures] * 6


def test_numbered_things_make_the_name():
    content = weekly("center_id,meal_id,num_orders", "1,70,10", "1,80,20", "2,70,30")
    assert [row[1:3] for row in rows(content)[:3]] == [
        ("1 / 70", 10),
        ("1 / 80", 20),
        ("2 / 70", 30),
    ]


@pytest.mark.parametrize("cost", [lambda x: 1.5, lambda x: 1.5 * x.count])
def test_a_cost_that_grows_with_the_quantity_is_the_lines(cost):
    content = export(
        "Date,Receipt,Item,Qty,Price,Cost",
        lambda x: [x.at.date(), x.order, x.item, x.count, x.price, cost(x)],
    )(order_lines())
    costs = [row.unit_cost for period in read(content).periods for row in period.rows if row.sales]
    assert costs == pytest.approx([1.5] * len(daily_totals(order_lines())))


def test_every_series_of_a_total_region_is_offered_to_be_left_out():
    series = [
        f"{region},{kind},{units * scale}"
        for region, units in (("Albany", 6), ("Boston", 9), ("TotalUS", 25))
        for kind, scale in (("plain", 10), ("organic", 1))
    ]
    with pytest.raises(OptionsNeededError) as error:
        read(weekly("region,type,units", *series))
    assert sorted(error.value.options["ignore_firms"]) == ["TotalUS / organic", "TotalUS / plain"]


def test_a_small_price_for_large_quantities_is_no_total():
    table = [["Invoice", "Date", "Item", "Qty", "Price"]]
    table += [[n, f"2025-03-{n:02}", "Screw", 900 + 70 * n, 0.05 + n % 2 / 4] for n in range(1, 20)]
    assert {row[3] for row in rows(as_csv(table))} == {0.05, 0.3}


def test_firms_named_with_a_stage_stay_firms():
    content = weekly("client,Acme delivered,Bolt delivered,price", "Jo,10,20,4")
    assert [row[1:3] for row in rows(content)[:2]] == [
        ("Acme delivered", 10),
        ("Bolt delivered", 20),
    ]


@pytest.mark.parametrize("header", ["ID", "Model", "Stock #"])
def test_products_known_by_number_are_not_added_together(header):
    content = weekly(f"{header},qty", "303,20", "308,6")
    assert [row[1:3] for row in rows(content)[:2]] == [("303", 20), ("308", 6)]


@pytest.mark.parametrize("header", ["SOH", "Current Stock", "Qty Available"])
def test_other_words_for_stock(header):
    assert read(weekly(f"item,sold,{header}", "Jam,10,900")).periods[0].rows[0].stock == 900


def test_hours_with_nights_between_them_point_to_a_plan_by_the_day():
    table = [["timestamp", "units sold"]]
    table += [[f"2025-03-{day:02} {hour}:00", 2] for day in (3, 4, 5) for hour in (10, 12, 14)]
    assert "--every day" in str(warnings(as_csv(table)))
    assert [row[2] for row in rows(as_csv(table), every="day")] == [6, 6, 6]


def test_of_two_prices_for_the_whole_line_the_net_one_gives_the_price():
    content = export(
        "Order Id,Order Date,Menu Item,Gross Price,Net Price,Qty",
        lambda x: [x.order, x.at.date(), x.item, 2 * x.total, x.total, x.count],
    )(order_lines())
    assert {item: price for _, item, units, price in rows(content) if units} == PRICES
