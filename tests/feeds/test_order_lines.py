"""Lists of orders are added up by day and product, whichever program wrote them."""

import gzip
import io
import tracemalloc
from collections import Counter

import numpy as np
import pandas as pd
import pytest

from firmtwin.feeds.files import delimited, frames, gathering, parse_options, read_feed
from firmtwin.feeds.files.answers import read_answer
from firmtwin.feeds.rows import parse_rows
from testbed.real_data import real_file
from tests.feeds.exports import EXPORTS, PRICES, daily_totals, order_lines
from tests.feeds.samples import as_csv, read, refusal, rows, warnings

LINES = order_lines()
TILL = "Receipt,Date,Item,Qty,Price\n"


def sold(content, **options):
    return {(period, firm): sales for period, firm, sales, *_ in rows(content, **options) if sales}


@pytest.fixture
def small_batches(monkeypatch):
    monkeypatch.setattr(delimited, "BATCH_CELLS", 400)
    monkeypatch.setattr(delimited, "_LEAST_BATCH_ROWS", 1)
    monkeypatch.setattr(frames, "BATCH_CELLS", 400)
    monkeypatch.setattr(gathering, "_LEAST_ADDED", 20)


@pytest.mark.parametrize("name", EXPORTS)
def test_an_export_gives_each_products_daily_totals_and_price(name, request):
    content = EXPORTS[name](LINES)
    feed = read(content)
    assert sold(content) == daily_totals(LINES)
    assert {(firm, price) for _, firm, sales, price in rows(content) if sales} == {*PRICES.items()}
    assert feed.understanding.order_lines == len(LINES)
    request.getfixturevalue("small_batches")
    assert read(content).periods == feed.periods


def test_a_day_with_no_line_sold_nothing_unless_the_shop_is_always_closed_on_it():
    content = EXPORTS["card reader"]([line for line in LINES if line.at.day != 12])
    feed = read(content)
    assert "2025-03-09" not in feed.panel.labels
    assert [sales for period, _, sales, _ in rows(content) if period == "2025-03-12"] == [0, 0, 0]
    assert feed.panel.spacing.following(2) == ["2025-03-24", "2025-03-25"]
    assert "2025-03-12" not in read(content, gaps="unknown").panel.labels


def test_a_few_scattered_orders_show_no_closed_day():
    days = ("03-03", "03-07", "03-18", "03-31")
    assert len(rows(TILL + "".join(f"R{day},2025-{day},Pump,1,90\n" for day in days))) == 29


def test_a_date_that_stands_for_unknown_is_refused():
    content = TILL + "R1,1900-01-01,Pump,1,9\nR2,2025-03-03,Pump,1,9\nR3,2025-03-04,Pump,1,9\n"
    assert "between 1900-01-01 and 2025-03-03" in refusal(content)


def test_a_poll_holds_back_the_day_that_may_get_more_lines():
    body = (TILL + "R1,2025-03-03,Pump,1,9\nR2,2025-03-04,Pump,1,9\n").encode()
    assert [row["period"] for row in read_answer(body, parse_options({})).rows] == ["2025-03-03"]
    assert len(read_answer(body, parse_options({"last_period": "whole"})).rows) == 2


def test_lines_that_are_alike_all_count():
    day = "2025-03-0{},Loaf,1,4\n"
    plain = "Date,Item,Qty,Price\n" + "".join(day.format(n) * 5 for n in range(3, 8))
    numbered = TILL + "".join(f"R1,{day.format(n)}" * 2 for n in range(3, 8))
    assert (set(sold(plain).values()), set(sold(numbered).values())) == ({5}, {2})


def test_exports_that_overlap_are_not_taken_for_lines():
    weeks = [f"{week},Jam,{100 + week},4\n" for week in range(1, 9)]
    content = "week,product,sales,price\n" + "".join(weeks[:6] + weeks[1:7] + weeks[2:])
    assert sold(content) == {(str(week), "Jam"): 100 + week for week in range(1, 9)}


def test_regular_hours_stay_periods():
    hours = "".join(f"2025-03-03 {h:02}:00,{p},5,4\n" for h in range(1, 13) for p in "ab")
    content = "timestamp,plant,sales,price\n" + hours
    assert len(read(content).periods) == 12
    assert sold(content, order_lines=True) == {("2025-03-03", p): 60 for p in "ab"}


def test_a_till_that_is_shut_at_night_is_no_meter():
    lines = (f"2025-03-0{day} {hour}:00,Loaf,2\n" for day in (3, 4) for hour in range(10, 15))
    assert list(sold("Time,Item,Qty\n" + "".join(lines)).values()) == [10, 10]


@pytest.mark.parametrize(
    ("header", "usual", "odd", "net"),
    [
        ("Belegart", "Rechnung", "Gutschrift", 3),
        ("Voucher Type", "Sales", "Credit Note", 3),
        ("Type", "Facture", "Avoir", 3),
        ("Is Return", "N", "Y", 3),
        ("Statut", "Payé", "Annulé", 5),
        ("current_state", "Delivered", "Canceled", 5),
        ("Storno", "Nein", "Ja", 5),
        ("Cancelled at", "", "2025-03-04", 5),
        ("Refunded", "false", "true", 5),
        ("Returned", "0", "1", 7),
        ("Remark", "", "cancelled", 7),
        ("Fare", "Single", "Return", 7),
    ],
)
def test_what_became_of_a_line_shows_under_any_header(header, usual, odd, net):
    lines = f"1,2025-03-03,Vase,5,9,{usual}\n2,2025-03-03,Vase,2,9,{odd}\n"
    assert sold(f"{TILL.strip()},{header}\n{lines}") == {("2025-03-03", "Vase"): net}


def test_a_product_can_be_left_out_of_order_lines():
    content = EXPORTS["invoices"](LINES)
    others = {key: units for key, units in daily_totals(LINES).items() if key[1] != "Scone"}
    assert sold(content, ignore_firms="Scone") == others
    assert sold(content, only_firms=["Latte", "Tea, green"]) == others


@pytest.mark.parametrize("options", [{}, {"order_lines": "yes"}])
def test_a_stock_beside_each_line_is_never_added_up(options):
    content = EXPORTS["today's stock on every line"](LINES)
    observed = read(content, **options).understanding.firms["Latte"].observed
    assert not observed.get("stock") and not observed.get("on_order")
    assert "not read: 'UnitsInStock', 'UnitsOnOrder'" in warnings(content, **options)
    assert "cannot be added up" in refusal(content, stock_column="UnitsInStock", **options)


def test_lines_with_a_stock_and_no_date_are_told_what_they_lack():
    assert "no period column" in refusal("Order ID,Product,Qty,Stock\n1,Jam,2,9\n2,Jam,1,9\n")


def test_an_orders_total_on_each_of_its_lines_gives_no_price():
    table = [[x.order, x.at.date(), x.item, x.count, x.order % 50] for x in LINES]
    content = as_csv([["Order No", "Date", "Item", "Qty", "Total"], *table])
    assert {price for *_, price in rows(content)} == {None}
    assert "'Total'; for a price, give --price-column" in warnings(content)


@pytest.mark.parametrize("when", ["%Y-%m-%d", "%Y-%m-%d %H:%M:%S"])
def test_headers_in_an_unknown_tongue_get_the_options_that_read_them(when):
    table = [[x.at.strftime(when), x.order, x.item, x.count, x.price, x.total] for x in LINES]
    content = as_csv([["Päivä", "Kuitti", "Tuote", "Määrä", "Hinta", "Yhteensä"], *table])
    assert refusal(content).endswith("--sales-column 'Määrä' --price-column Hinta")
    assert sold(content, sales_column="Määrä", price_column="Hinta") == daily_totals(LINES)


def test_a_forms_questions_are_not_taken_for_firms():
    table = [[x.at, x.item, x.count, x.price] for x in LINES]
    content = as_csv([["Timestamp", "What was sold?", "How many?", "Price each"], *table])
    assert refusal(content).endswith("--sales-column 'How many?'")
    assert sold(content, sales_column="How many?") == daily_totals(LINES)


def test_returns_are_netted_and_cancelled_orders_left_out():
    content = """Order ID,Date,Status,Type,Item,Qty,Price
1,2025-03-03,paid,Sale,Vase,5,10
2,2025-03-03,paid,Sale,Vase,-1,12
3,2025-03-03,paid,Credit Memo,Vase,2,10
4,2025-03-03,voided,Sale,Vase,50,10
4,2025-03-03,,,Vase,60,10
5,2025-03-03,refunded,Sale,Vase,70,10
6,2025-03-03,partially refunded,Sale,Vase,4,10
7,2025-03-03,paid,Sale,,1,3
"""
    assert rows(content) == [("2025-03-03", "Vase", 6, 10)]
    assert "no sale: 3, first row 5" in warnings(content)
    assert "no product: 1, first row 9" in warnings(content)


def test_lines_with_no_quantity_count_one_each():
    content = "Date,Transaction,Item\n2025-03-03,1,Bun\n2025-03-03,1,BUN\n2025-03-03,2,Bun\n"
    assert rows(content) == [("2025-03-03", "Bun", 3, None)]


def test_a_name_that_is_once_spelled_otherwise_does_not_give_way_to_its_code():
    content = EXPORTS["web shop"](LINES)
    assert rows(content.replace("Latte", "LATTE.", 1)) == rows(content)
    assert read(content.replace("Latte", "Flat white", 1)).firms == ["L", "S", "T"]


def test_a_code_names_the_product_where_its_description_changes():
    content = """InvoiceNo,StockCode,Description,Quantity,InvoiceDate,UnitPrice,Country
1,41001,RED MUG,2,2025-03-03,2.5,Ireland
2,41001.0,MUG RED,3,2025-03-03,2.5,France
3,41001a,,1,2025-03-03,2.5,France
4,41001A,BLUE MUG,4,2025-03-03,2.5,France
"""
    assert [row[1:] for row in rows(content)] == [
        ("41001", 5, 2.5),
        ("41001A", 4, 2.5),
        ("41001a", 1, 2.5),
    ]
    assert read(content, firm_column="Country").firms == ["France", "Ireland"]


def test_a_till_that_stops_at_noon_has_an_unfinished_last_day():
    lines = order_lines(orders=30)
    assert not read(EXPORTS["web shop"](lines)).panel.partial.any()
    cut = [line for line in lines if line.at.day < 22 or line.at.hour < 12]
    periods = read(EXPORTS["web shop"](cut)).periods
    assert {row.period for period in periods for row in period.rows if row.partial} == {
        "2025-03-22"
    }


def test_weeks_of_order_lines():
    content = EXPORTS["times alone"](LINES)
    weeks = Counter()
    for line in LINES:
        weeks[f"2025-03-{line.at.day - line.at.weekday():02}", line.item] += line.count
    assert sold(content, every="week") == weeks
    assert not read(content, every="week").panel.partial.any()  # The last Sunday is closed.


def test_the_decimal_mark_may_be_settled_in_a_later_batch(small_batches):
    lines = [f"R{n};2025-03-03;Bolt;1.000;2\n" for n in range(200)] + ["R;2025-03-04;Bolt;1;2,5\n"]
    content = TILL.replace(",", ";") + "".join(lines)
    assert list(sold(content).values()) == [200_000, 1]
    assert "row 203, column 'Qty'" in refusal(content + "R;2025-03-04;Bolt;x;2\n")


def test_memory_follows_the_totals_and_not_the_lines(tmp_path, small_batches):
    def peak(count):
        lines = (f"R{n},2025-03-0{n % 5 + 3},item {n % 4},1,2\n" for n in range(count))
        (path := tmp_path / "till.gz").write_bytes(gzip.compress((TILL + "".join(lines)).encode()))
        tracemalloc.start()
        total = read_feed(path).panel.column("sales").sum()
        used = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        assert total == count
        return used

    # Held whole, the further lines alone would take 3 MB.
    assert peak(10_000) < peak(2_000) + 1.5 * 2**20


@pytest.mark.parametrize("form", ["pandas", "indexed", "arrow", "parquet", "rows", "columns"])
def test_frames_and_rows_read_as_their_file_does(form, small_batches):
    content = EXPORTS["two dates and takings"](LINES)
    frame = pd.read_csv(io.StringIO(content), parse_dates=["Order Date"])
    source = {
        "pandas": lambda: frame,
        "indexed": lambda: frame.convert_dtypes().set_index(["Order Date", "Product Name"]),
        "arrow": lambda: pytest.importorskip("pyarrow").Table.from_pandas(frame),
        "parquet": lambda: frame.to_parquet(),
        "rows": lambda: iter(frame.to_dict("records")),
        "columns": lambda: {name: column.tolist() for name, column in frame.items()},
    }[form]()
    assert read_feed(source).periods == read(content).periods


def test_a_series_with_holes_and_a_feeds_own_rows_are_sources():
    series = pd.Series([1.0, np.nan, 3.0], pd.period_range("2024-01", periods=3, freq="M"))
    panel = read_feed(series).panel
    assert panel.labels == ["2024-01", "2024-02", "2024-03"]
    np.testing.assert_equal(panel.history("firm").sales, series.to_numpy())
    own = parse_rows([{"period": 1, "firm": "a", "sales": 2, "drivers": {"sun": 1.5}}])
    assert read_feed(own).periods[0].rows == own


def test_damaged_parquet_is_refused():
    assert "damaged" in refusal(pd.DataFrame({"ds": [1], "y": [2]}).to_parquet()[:-20])


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "firm", "sales"),
    [
        ("online_retail.csv.gz", "StockCode", "Quantity"),
        ("financial-sample.xlsx", "Product", "Units Sold"),
        ("m5_sales_exog_small.csv", "unique_id", "y"),
        ("iowa_sales_brand_week.csv", "Brand", "Sum_sum_sale_liters"),
        ("salesweekly.csv", None, None),
        ("example_retail_sales.csv", None, "y"),
        ("coffee-production.xlsx", "Country", None),
    ],
)
@pytest.mark.parametrize("every", [None, "quarter"])
def test_published_files_have_the_totals_that_pandas_finds(name, firm, sales, every):
    path = real_file(f"as-published/{name}")
    if name.startswith("coffee"):
        years = pd.read_excel(path, header=3, index_col=firm, engine="calamine").iloc[:55]
        expected, every = years[[c for c in years if str(c)[:4].isdigit()]].sum(axis=1), None
    elif firm:
        frame = pd.read_excel(path, engine="calamine") if "xlsx" in name else pd.read_csv(path)
        expected = frame.groupby(firm)[sales].sum()
    else:
        expected = pd.read_csv(path, index_col=0).sum().rename({"y": "firm"})
    panel = read_feed(path, parse_options({"every": every})).panel
    totals = dict(zip(panel.firms, np.bincount(panel.firm, panel.column("sales")), strict=True))
    assert totals == pytest.approx({name.strip(): total for name, total in expected.items()})
