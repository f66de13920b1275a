"""One shop's made-up order lines, as different programs would export them."""

import random
from collections import Counter
from datetime import datetime, timedelta
from typing import NamedTuple

from tests.feeds.samples import as_csv

PRICES = {"Latte": 3.5, "Scone": 2.25, "Tea, green": 2.0}
MONDAY = datetime(2025, 3, 3)


class Line(NamedTuple):
    order: int
    is_first: bool
    at: datetime
    item: str
    count: int
    price: float

    @property
    def total(self):
        return self.count * self.price


def order_lines(days=20, orders=6, seed=0):
    """The shop is closed on Sundays."""
    rng, lines = random.Random(seed), []
    for day in (day for day in range(days) if day % 7 != 6):
        for second in sorted(rng.randrange(8 * 3600, 18 * 3600) for _ in range(orders)):
            at, order = MONDAY + timedelta(day, second), 1000 + len(lines)
            for index, item in enumerate(rng.sample(sorted(PRICES), rng.choice([1, 1, 2]))):
                lines.append(Line(order, not index, at, item, rng.randint(1, 3), PRICES[item]))
    return lines


def daily_totals(lines):
    totals = Counter()
    for line in lines:
        totals[f"{line.at:%Y-%m-%d}", line.item] += line.count
    return dict(totals)


def export(header, row, delimiter=","):
    return lambda lines: as_csv([header.split(","), *map(row, lines)], delimiter)


def by_item_report(lines):
    table = [["Our Shop"], ["Sales by Product/Service Detail"], []]
    table += [["", "Date", "Type", "Num", "Customer", "Memo", "Qty", "Sales Price", "Amount"]]
    for item in PRICES:
        own = [line for line in lines if line.item == item]
        table += [[item, *[""] * 8]]
        table += [
            ["", f"{x.at:%m/%d/%Y}", "Invoice", x.order, "Jo", "", x.count, x.price, x.total]
            for x in own
        ]
        table += [[f"Total for {item}", *[""] * 5, sum(x.count for x in own), "", ""]]
    return as_csv(table)


def comma(number):
    return f"{number:.2f}".replace(".", ",")


EXPORTS = {
    "web shop": export(
        "Name,Financial Status,Paid at,Total,Created at,Lineitem quantity,Lineitem name,"
        "Lineitem price,Lineitem compare at price,Lineitem sku,Billing Company,Vendor",
        lambda x: [
            f"#{x.order}",
            *(["paid", f"{x.at + timedelta(1)} -0900", 21] if x.is_first else [""] * 3),
            *(f"{x.at} -0900", x.count, x.item, x.price, 9, x.item[0], "Acme", "Our Shop"),
        ],
    ),
    "card reader": export(
        "Date,Time,Category,Item,Qty,Price Point Name,SKU,Gross Sales,Net Sales,Transaction ID",
        lambda x: [
            *(x.at.date(), x.at.time(), "Food", x.item, f"{x.count}.0", "Regular", ""),
            *(f"${x.total + 1:.2f}", f"${x.total:.2f}", f"T{x.order}"),
        ],
    ),
    "invoices": export(
        "ContactName,InvoiceNumber,DueDate,InvoiceDate,Total,Description,Quantity,UnitAmount",
        lambda x: [
            *("Jo", f"INV-{x.order}", f"{x.at + timedelta(30):%d/%m/%Y}", f"{x.at:%d/%m/%Y}"),
            *(99, x.item, f"{x.count}.0000", f"{x.price:.4f}"),
        ],
    ),
    "report by item": by_item_report,
    "marketplace, whose price is the line's": export(
        "amazon-order-id,purchase-date,product-name,quantity,item-price,shipping-price",
        lambda x: [f"1-{x.order}", f"{x.at.isoformat()}+00:00", x.item, x.count, x.total, 1],
        "\t",
    ),
    "ERP": export(
        "Billing Document,Billing Date,Sold-to party,Material,Plant,Billed Quantity,Net Value",
        lambda x: [x.order, f"{x.at:%d.%m.%Y}", 5, x.item, 10, f"{x.count},000", comma(x.total)],
        ";",
    ),
    "date on an order's first line": export(
        "Order Reference,Order Date,Order Lines/Product,Order Lines/Quantity,"
        "Order Lines/Unit Price",
        lambda x: [*([f"S{x.order}", x.at] if x.is_first else ["", ""]), x.item, x.count, x.price],
    ),
    "two dates and takings": export(
        "Order ID,Ship Date,Order Date,Customer Name,Region,Product Name,Sales,Quantity",
        lambda x: [
            *(x.order, x.at.date() + timedelta(x.order % 4), x.at.date(), "Jo"),
            *("EW"[x.order % 2], x.item, x.total, x.count),
        ],
    ),
    "times alone": export(
        "timestamp,product,units,price",
        lambda x: [f"{x.at:%m/%d/%y %I:%M %p}", x.item, x.count, x.price],
    ),
    "repeats alone": export(
        "date,product,qty,price,staff",
        lambda x: [x.at.date(), x.item, x.count, x.price, "ab"[x.order % 2]],
    ),
    "French invoices": export(
        "Date de facture,Facture,Client,Libellé,Qté,PU HT,Total HT,Total TTC",
        lambda x: [x.at.date(), x.order, "Jo", x.item, x.count, comma(x.price), comma(x.total), 9],
        ";",
    ),
    "a price that only its product with the units shows": export(
        "Datum,Beleg Nr,Zboží,Menge,Tarif,Celkem,Daň %",
        lambda x: [x.at.date(), x.order, x.item, x.count, x.price, x.total, 21],
    ),
    "units that only their product with the price shows": export(
        "Tanggal,Receipt,Barang,Jumlah,Harga,Total",
        lambda x: [x.at.date(), x.order, x.item, x.count, x.price, x.total],
    ),
    "prices with and without tax, and the time apart": export(
        "Order number,Date created,Time,Item,Qty,Price incl tax,Price excl tax",
        lambda x: [x.order, x.at.date(), x.at.time(), x.item, x.count, 1.2 * x.price, x.price],
    ),
    "fields under their table's name, and a subtotal": export(
        "Order Date,Customer,Order Lines/Product,Order Lines/Quantity,Order Lines/Unit Price,"
        "Order Lines/Subtotal",
        lambda x: [x.at, "Jo", x.item, x.count, x.price, x.total],
    ),
    "flattened JSON": export(
        "id,created_at,customer.name,line_items.title,line_items.quantity,line_items.price",
        lambda x: [x.order, x.at.isoformat(), "Jo", x.item, x.count, x.price],
    ),
    "a join of tables": export(
        "o.order_id,o.order_date,p.product_name,oi.quantity,oi.unit_price",
        lambda x: [x.order, x.at.date(), x.item, x.count, x.price],
    ),
    "tables named in full": export(
        "SalesTable.OrderId,SalesLine.ItemId,SalesLine.SalesQty,SalesLine.SalesPrice,Created at",
        lambda x: [x.order, x.item, x.count, x.price, x.at],
    ),
    "a line's fields, which look like one firm's": export(
        "Deal,Close Date,Line item name,Line item quantity,Line item unit price",
        lambda x: [f"D{x.order}", x.at, x.item, x.count, x.price],
    ),
    "a number for each sale": export(
        "Sale #,Completed,Product Name,Qty Sold,Sell Price",
        lambda x: [x.order, x.at, x.item, x.count, x.price],
    ),
    "goods in and out": export(
        "Transaction No,Date,Product,Qty In,Qty Out,Sales Price",
        lambda x: [x.order, x.at.date(), x.item, 0, x.count, x.price],
    ),
    "a prefix on every column": export(
        "l_orderkey,l_product,l_linenumber,l_quantity,l_extendedprice,l_shipdate",
        lambda x: [x.order, x.item, 1, x.count, x.total, x.at.date()],
    ),
    "a data model": export(
        "Date[Date],Sales[Order No],Product[Product Name],Sales[Quantity],Sales[Unit Price]",
        lambda x: [x.at.date(), x.order, x.item, x.count, x.price],
    ),
    "a line's quantity beside sales after a discount": export(
        "Date,Order Id,Product Name,Order Item Product Price,Order Item Quantity,Sales",
        lambda x: [x.at.date(), x.order, x.item, x.price, x.count, round(0.9 * x.total, 2)],
    ),
    "sales that are money, as only the arithmetic shows": export(
        "Date,Receipt,Item,Price,Portions,Sales",
        lambda x: [x.at.date(), x.order, x.item, x.price, x.count, x.total],
    ),
    "an amount that is one unit's": export(
        "Date,Receipt,Item,Qty,Amount",
        lambda x: [x.at.date(), x.order, x.item, x.count, x.price],
    ),
    "a line's price that is one unit's": export(
        "Created At,Line: Title,Line: Quantity,Line: Price",
        lambda x: [x.at, x.item, x.count, x.price],
    ),
    "dates as a warehouse's keys": export(
        "DueDateKey,OrderDateKey,SalesOrderNumber,Product,OrderQuantity,UnitPrice",
        lambda x: [
            *(f"{x.at + timedelta(12):%Y%m%d}", f"{x.at:%Y%m%d}", f"SO{x.order}"),
            *(x.item, x.count, x.price),
        ],
    ),
    "today's stock on every line": export(
        "OrderID,EmployeeID,OrderDate,ProductName,Quantity,UnitPrice,UnitsInStock,UnitsOnOrder",
        lambda x: [x.order, x.order % 2, x.at, x.item, x.count, x.price, 39, 70],
    ),
    "a name that is the product's": export(
        "Receipt,Date,Staff,Name,Qty,Price",
        lambda x: [x.order, x.at.date(), "ab"[x.order % 2], x.item, x.count, x.price],
    ),
}
