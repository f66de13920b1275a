"""From each kind of export that people really have to the right plan, end to end."""

from datetime import date, timedelta

import pytest

from firmtwin.advice import advise
from testbed.real_data import real_file
from tests.advice.helpers import around, days, saved, weeks

PLAIN = "week,product,units sold,price"


@pytest.fixture
def plan(tmp_path):
    """The coming period's row of each firm."""

    def of(header, rows, **keywords):
        return {row["firm"]: row for row in advise(saved(tmp_path, header, rows), **keywords)}

    return of


def near(level):
    return pytest.approx(level, rel=0.15)


def assert_makes(row, level):
    """Production may add a margin of safety."""
    assert row["demand"] == near(level)
    assert 0.85 * level <= row["production"] <= 1.35 * level + 1


def series(name, sales, *rest, periods=weeks):
    return [(day, name, sold, *rest) for day, sold in zip(periods(len(sales)), sales, strict=True)]


def notes(row):
    return " ".join(row["notes"])


def test_a_dear_product_among_cheap_ones_is_advised_on_its_own_price(plan):
    rows = series("Bun", around(900, 16), 0.8, 0.3) + series("Tart", around(30, 16), 45, 20)
    tart = plan(f"{PLAIN},unit cost", rows)["Tart"]
    assert_makes(tart, 30)
    assert tart["price"] == 45
    assert tart["profit"] == near(30 * 25)


@pytest.mark.parametrize("last", [[(700, 3.1)], [(520, 3.9), (700, 3.1)]])
def test_a_clearance_does_not_become_the_price(plan, last):
    figures = [(sold, 9) for sold in around(240, 26)] + last
    rows = [(day, "Tea", *each, 5) for day, each in zip(weeks(28), figures, strict=False)]
    tea = plan(f"{PLAIN},unit cost", rows)["Tea"]
    assert_makes(tea, 240)
    assert tea["price"] == near(9)


def test_a_price_that_never_covered_its_cost_is_doubted(plan, caplog):
    tea = plan(f"{PLAIN},unit cost", series("Tea", around(50, 12), 2, 3))["Tea"]
    assert "never covered" in notes(tea) and "never covered" in caplog.text


@pytest.mark.parametrize("header", ["ds,y", "Date,Units"])
def test_without_a_price_there_is_no_profit_and_a_service_level_is_stated(plan, header):
    [row] = plan(header, zip(weeks(15), around(340, 15), strict=True)).values()
    assert_makes(row, 340)
    assert (row["price"], row["profit"]) == (None, None)
    assert "90% of periods" in " ".join(row["assumptions"])


def test_the_price_comes_from_revenue_or_from_a_flag(plan):
    rows = [(*row, row[2] * 12.5) for row in series("Desk", around(60, 14))]
    desk = plan("Order Date,Product,Quantity,Sales", rows)["Desk"]
    assert_makes(desk, 60)
    assert desk["price"] == 12.5
    assert plan("week,product,units", series("Desk", around(60, 14)), price=7)["Desk"]["price"] == 7


def test_sales_in_money_are_said_to_be_money(plan):
    rows = [(7, day, f'"${sold:,}.50"') for day, _, sold in series("", around(48_000, 14))]
    store = plan("Store,Date,Weekly_Sales", rows)["7"]
    assert store["demand"] == near(48_000)
    assert "money" in notes(store) and store["price"] is None


def test_units_and_the_sale_price_are_told_from_money_columns(plan):
    header = "Product,Units Sold,Manufacturing Price,Sale Price,Gross Sales,Sales,Date"
    rows = [
        ("Drum", sold, 5, 30, 30 * sold, 28 * sold, date(2024, month, 1))
        for month, sold in enumerate(around(400, 12), start=1)
    ]
    drum = plan(header, rows)["Drum"]
    assert_makes(drum, 400)
    assert (drum["period"], drum["price"]) == ("2025-01-01", 30)


def test_a_till_is_added_up_by_day_or_by_week(plan):
    rows = [(f"{day} {hour}:15:00", "Pie", 3, 2.5) for day in days(28) for hour in range(10, 16)]
    assert_makes(plan("Created at,Item,Quantity,Price", rows)["Pie"], 18)
    assert_makes(plan("Created at,Item,Quantity,Price", rows, every="week")["Pie"], 126)


def test_lines_that_differ_only_in_their_receipt_all_count(plan):
    rows = [(f"T{n}", day, "Pie", 1, 2.5) for n, day in enumerate(sorted(days(12) * 8))]
    assert_makes(plan("Receipt,Date,Item,Qty,Price", rows)["Pie"], 8)


def test_a_web_shop_is_advised_on_its_items_and_not_its_vendor(plan):
    header = "Name,Created at,Lineitem quantity,Lineitem name,Lineitem price,Lineitem sku,Vendor"
    lines = [(2, "Mug", 9, "M1"), (4, "Mug", 9, "M1"), (2, "Bowl", 22, "B1")]
    rows = [
        (f"#{1000 + 3 * n + k}", f"{day} 1{k}:00:10 +0100", *line, "Clay Co")
        for n, day in enumerate(days(14))
        for k, line in enumerate(lines)
    ]
    found = plan(header, rows)
    assert set(found) == {"Mug", "Bowl"}
    assert_makes(found["Mug"], 6)
    assert_makes(found["Bowl"], 2)


def test_an_accounting_report_is_advised_on_its_items_and_not_its_customers(plan):
    rows = []
    for item, sold in (("Oil", 25), ("Salt", 70)):
        rows.append((f'"{item[0]}7 ({item})"', *[""] * 8))
        for n, day in enumerate(days(12, date(2025, 3, 13))):
            who = ("Deli", "Inn", "Canteen")[n % 3]
            line = (f"{day:%m/%d/%Y}", f"{item[0]}{n}", item, who, sold, 3, 3 * sold)
            rows.append(("Invoice", *line, 3 * sold * (n + 1)))
        rows.append((f'"Total {item[0]}7 ({item})"', *[""] * 4, 12 * sold, "", *[36 * sold] * 2))
    found = plan("Type,Date,Num,Memo,Name,Qty,Sales Price,Amount,Balance", rows)
    assert sorted(row["demand"] for row in found.values()) == [near(25), near(70)]
    assert all("Oil" in name or "Salt" in name for name in found)


def test_a_stock_code_names_the_product(plan):
    sales = zip(days(15), around(30, 15), strict=True)
    rows = [(500 + n, 85123, sold, day, 1.25, "France") for n, (day, sold) in enumerate(sales)]
    row = plan("InvoiceNo,StockCode,Quantity,InvoiceDate,UnitPrice,Country", rows)["85123"]
    assert_makes(row, 30)
    assert row["stock"] is None


def test_unique_id_names_the_series(plan):
    rows = series("F_1", around(35, 15), 2) + series("H_9", around(210, 15), 2)
    found = plan("unique_id,ds,y,sell_price", [(name, day, *rest) for day, name, *rest in rows])
    assert_makes(found["F_1"], 35)
    assert_makes(found["H_9"], 210)


def test_a_product_in_each_store_is_a_series(plan):
    levels = {("East", "Tea"): 20, ("East", "Rice"): 80, ("West", "Tea"): 45, ("West", "Rice"): 300}
    rows = [
        (day, store, *rest)
        for (store, product), level in levels.items()
        for day, *rest in series(product, around(level, 12), 4)
    ]
    found = plan("week,store,product,units sold,price", rows)
    for (store, product), level in levels.items():
        assert_makes(found[f"{product} / {store}"], level)


def test_a_price_row_is_found_by_the_number_that_the_file_gives_it(plan):
    rows = [[",,,,"], [",1,2,3,4"], ["Spot ES,30,30,30,30"], ["Spot PT,50,50,50,50"]]
    rows += [["Oak,700,690,710,700"], ["Elm,200,210,190,200"]]
    found = plan("Hourly report,,,,", rows, price_column="5", ignore_firms=["Spot ES"])
    assert (found["Oak"]["price"], set(found)) == (50, {"Oak", "Elm"})


def test_weeks_with_no_row_can_be_said_to_have_sold_nothing(tmp_path, caplog):
    rows = series("Nut", around(70, 45), 1) + series("Latch", [12] * 45, 8)[::4]
    advise(path := saved(tmp_path, PLAIN, rows))
    assert "--gaps zero" in caplog.text
    coming = advise(path, gaps="zero", periods=4)
    assert sum(row["demand"] for row in coming if row["firm"] == "Latch") == near(12)


@pytest.mark.parametrize("closed", [{30}, {17, 44, 45}])
def test_a_holiday_does_not_shift_the_week(tmp_path, closed):
    rows = [
        (day, "Pie", sold * (4 if day.weekday() == 4 else 1), 3)
        for n, (day, sold) in enumerate(zip(days(59), around(50, 59), strict=True))
        if n not in closed
    ]
    for row in advise(saved(tmp_path, "date,product,units sold,price", rows), periods=7):
        is_friday = date.fromisoformat(row["period"]).weekday() == 4
        assert row["demand"] == near(200 if is_friday else 50)


def test_a_day_that_is_always_closed_is_not_planned_for(tmp_path):
    open_days = [day for day in days(27) if day.weekday() < 6]
    rows = [(f"{day} {hour}:00", "Pie", 2, 3) for day in open_days for hour in range(10, 15)]
    [monday] = advise(saved(tmp_path, "Time,Item,Qty,Price", rows))
    assert monday["period"] == "2025-02-03"
    assert_makes(monday, 10)


def test_an_unfinished_month_is_not_a_slump(plan):
    ends = [date(2023 + n // 12, n % 12 + 1, 1) - timedelta(days=1) for n in range(1, 15)]
    rows = [(end, "Tea", sold, 4) for end, sold in zip(ends, around(620, 14), strict=True)]
    tea = plan("date,product,units sold,price", [*rows, ("2024-03-11", "Tea", 215, 4)])["Tea"]
    assert_makes(tea, 620)
    assert "March 2024 is not over" in notes(tea)


def test_a_product_that_stopped_gets_no_advice_and_why(plan):
    found = plan(PLAIN, series("Tea", around(60, 36), 4) + series("Old", around(150, 14), 4))
    assert found["Old"]["production"] is None
    assert "stopped" in notes(found["Old"]) and "2025-04-07" in notes(found["Old"])
    assert_makes(found["Tea"], 60)


@pytest.mark.parametrize("empty_weeks", [2, 6])
def test_weeks_with_nothing_to_sell_say_nothing_of_demand(plan, empty_weeks):
    figures = [(sold, 4, sold, 80) for sold in around(250, 20)]
    figures += [(80, 4, 0, 0)] + [(0, 4, 0, 0)] * empty_weeks
    rows = [(day, "Tea", *each) for day, each in zip(weeks(30), figures, strict=False)]
    tea = plan(f"{PLAIN},production,stock", rows)["Tea"]
    assert tea["demand"] == near(250)
    assert 250 <= tea["production"] <= 375


@pytest.mark.parametrize("spike", [200, 2000])
def test_one_spike_is_noted_and_not_followed(plan, spike):
    tea = plan(PLAIN, series("Tea", [*around(40, 26), spike], 4))["Tea"]
    assert 38 <= tea["production"] <= 80
    assert "2025-07-07" in notes(tea)


def test_a_slow_mover_has_a_rate_and_whole_units(plan):
    sales = [int(n % 10 in (1, 4, 8)) for n in range(70)]
    seal = plan("date,product,units sold,price", series("Seal", sales, 60, periods=days))["Seal"]
    assert seal["demand"] == pytest.approx(0.3, rel=0.25)
    assert all(type(seal[name]) is int for name in ("production", "demand_low", "demand_high"))


def test_a_lone_return_is_no_demand(plan):
    rows = series("Soap", around(30, 6), 6, periods=days) + series("Wax", [-20], 6, periods=days)
    wax = plan("date,product,units sold,price", rows)["Wax"]
    assert (wax["demand"], wax["production"]) == (0, 0)


def test_nothing_sold_means_no_risk(plan):
    tea = plan(PLAIN, series("Tea", [0] * 9, 4))["Tea"]
    assert (tea["production"], tea["demand"], tea["sellout_risk"]) == (0, 0, 0)


def test_a_mountain_of_stock_is_sold_first(plan):
    rows = [(day, "Tea", 40, 4, 100, 60 * (n + 1)) for n, day in enumerate(weeks(14))]
    tea = plan(f"{PLAIN},production,stock", rows)["Tea"]
    assert (tea["production"], tea["stock"]) == (0, 800)
    assert tea["notes"]


@pytest.mark.parametrize("place", [5, 13])
def test_a_negative_count_is_left_out_with_a_warning(plan, caplog, place):
    rows = series("Tea", around(70, 14), 4, 30)
    rows[place] = (*rows[place][:-1], -9)
    assert plan(f"{PLAIN},stock", rows)["Tea"]["demand"] == near(70)
    assert "negative" in caplog.text


def test_a_later_row_can_correct_an_earlier_one(plan):
    rows = series("Tea", [*[50] * 11, 5000], 4)
    assert_makes(plan(PLAIN, [*rows, (*rows[-1][:2], 50, 4)], repeats="last")["Tea"], 50)


def test_what_is_on_order_and_the_least_lot_are_heeded(tmp_path):
    header = f"{PLAIN},stock,on order,lead time,moq"
    path = saved(tmp_path, header, series("Tea", around(40, 18), 4, 50, 300, 2, 250))
    made = [row["production"] for row in advise(path, periods=14)]
    assert made[0] == 0 and any(made)
    assert all(units == 0 or units >= 250 for units in made)


def test_a_planned_promotion_is_planned_for(tmp_path):
    sales = enumerate(zip(weeks(40), around(100, 40), strict=True))
    rows = [(day, "Tea", sold * (1 + (n % 5 == 2)), 4, int(n % 5 == 2)) for n, (day, sold) in sales]
    rows += [(day, "Tea", "", 4, promo) for day, promo in zip(weeks(42)[40:], (1, 0), strict=True)]
    coming = advise(saved(tmp_path, f"{PLAIN},promo", rows), periods=2, drivers="promo")
    assert [row["demand"] for row in coming] == [near(200), near(100)]


@pytest.mark.slow
def test_no_tuna_whose_price_covers_its_cost_is_told_to_stop():
    rows = advise(real_file("tuna_own_prices.csv"))
    assert len(rows) == 7
    assert all(row["production"] > 0 and row["profit"] > 0 for row in rows)
