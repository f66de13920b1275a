"""What the columns of a table of periods mean: names, prices, money, settings and plans."""

import shlex

import pytest

from firmtwin.core.errors import InputError
from firmtwin.feeds.files import OptionsNeededError, ReadOptions, parse_options, read_feed
from firmtwin.feeds.files.answers import read_answer
from firmtwin.feeds.rows import FeedRow, PlannedRow, parse_row
from firmtwin.market.recorded import firm_outcomes, settle_period
from firmtwin.runs.profiles import FirmSettings, feed_profile
from firmtwin.runs.replay import load_feed
from tests.feeds.samples import as_xlsx, read, refusal, rows, warnings
from tests.feeds.test_replay import cli, saved


def weekly(header, *series, weeks=6):
    lines = (f"{week},{one}\n" for week in range(1, weeks + 1) for one in series)
    return f"week,{header}\n" + "".join(lines)


@pytest.mark.parametrize(
    ("header", "cells", "figures", "money"),
    [
        ("units sold", "40", (40, None), False),
        ("Quantity,Sales", "40,200", (40, 5), False),
        ("Net items sold,Gross sales,Net sales,Total sales", "40,220,200,240", (40, 5), False),
        ("sale liters,sale dollars", "40,200", (40, 5), False),
        ("Units Sold,Manufacturing Price,Sale Price,Sales", "40,3,5,190", (40, 5), False),
        ("sales,competitor price", "40,9", (40, None), False),
        ("revenue,price", "200,5", (40, 5), False),
        ("amount,price", "42,5", (42, 5), False),
        ("POS Qty,POS Sales", "40,200", (40, 5), False),
        ("TY Units,LY Units,TY Sales $,LY Sales $", "40,30,200,120", (40, 5), False),
        ("SUM(Quantity),AVG(Price)", "40,5", (40, 5), False),
        ("Sales,Price,Gift Qty,Gift Amount", "40,5,2,9", (40, 5), False),
        ("Revenue,Refund Qty,Refund Amount", "200,2,10", (200, None), True),
        ("Sales,Closing Qty", "40,7", (40, None, None, 7), False),
        ("OBS_VALUE", "40", (40, None), False),
        ("Weekly_Sales", '"$15,000"', (15_000, None), True),
        ("Weekly_Sales,Fuel_Price", "15000.25,2.5", (15_000.25, None), True),
        ("Revenue (EUR),stock", "200,7", (200, None), True),
    ],
)
def test_sales_and_price_come_from_what_there_is(header, cells, figures, money):
    content = weekly(f"product,{header}", f"Lamp,{cells}")
    assert rows(content)[0] == ("1", "Lamp", *figures)
    assert read(content).understanding.sales_are_money is money


def test_options_give_the_price():
    content = weekly("product,units,price,takings", "Lamp,40,6,200")
    assert rows(content, revenue_column="takings")[0][3] == 5
    assert rows(content, price=7)[0][3] == 7
    assert rows(weekly("sales", "10.25"), price=2)[0] == ("1", "firm", 10.25, 2)


@pytest.mark.parametrize(
    ("header", "series", "firms"),
    [
        ("store,product", ["N,Jam", "S,Jam", "N,Tea"], ["Jam / N", "Jam / S", "Tea / N"]),
        (
            "region,store,sku",
            ["x,1,a", "x,2,a", "y,3,a", "y,3,b"],
            ["a / 1", "a / 2", "a / 3", "b / 3"],
        ),
        ("brand,product", ["Acme,Jam", "Acme,Tea", "Bolt,Nut"], ["Jam", "Nut", "Tea"]),
        ("vendor,product", ["Acme,Jam", "Bolt,Nut"], ["Jam", "Nut"]),
        ("supplier,product", ["Acme,Jam", "Bolt,Jam"], ["Acme", "Bolt"]),
        ("item id,item name", ["1,Jam", "2,Tea"], ["Jam", "Tea"]),
        (
            "product,finish",
            ["Ink,matt", "Ink,gloss", "Wax,matt"],
            ["Ink / gloss", "Ink / matt", "Wax / matt"],
        ),
        ("stock code", ["41001", "41002"], ["41001", "41002"]),
        ("category", ["food"], ["firm"]),
    ],
)
def test_the_firm_is_named_by_as_many_columns_as_it_takes(header, series, firms):
    feed = read(weekly(f"{header},sales", *(f"{one},{n + 10}" for n, one in enumerate(series))))
    assert feed.firms == firms
    assert feed.understanding.rows == 6 * len(series)
    assert list(feed.panel.figures) == ["sales"]


def test_name_columns_can_be_given_and_chosen_from():
    content = weekly("store,product,sales", "N,Jam,10", "S,Jam,30", "N,Tea,bad")
    assert rows(content, firm_column="store,product", only_firms="s / jam")[0][1:3] == (
        "S / Jam",
        30,
    )
    assert rows(content.replace("bad", "5"), repeats="sum")[0][1:3] == ("Jam", 40)
    assert read("unique_id,ds,y\nA,1,5\nB,1,6\n").firms == ["A", "B"]
    across = "item_id,store_id,d_1,d_2\nA,CA,1,2\nA,TX,3,4\n"
    assert read(across).firms == ["A / CA", "A / TX"]


def test_a_run_refuses_a_catalogue_and_says_what_takes_it():
    content = weekly("sku,sales", *(f"s{n},1" for n in range(2001)), weeks=1)
    assert "`firmtwin advise` takes" in refusal(content)
    assert len(read_feed(content.encode()).firms) == 2001


def test_columns_give_settings_in_the_feeds_periods_and_flags_override_them():
    header = "date,sku,sales,on order,lead time (days),MOQ,Service level,shelf life\n"
    content = header + "2025-01-06,a,9,0,7,5,90%,soon\n2025-01-13,a,9,50,10,500,95%,soon\n"
    feed, settings, told = load_feed(content.encode())
    assert feed.settings == {"a": {"lead_time": 2, "min_lot": 500, "service_level": 0.95}}
    assert (settings["a"].lead_time, feed.periods[-1].rows[0].on_order) == (2, 50)
    assert "'shelf life' was not read" in "".join(told)
    flagged = load_feed(content.encode(), lead_time=0, firms={"a": {"min_lot": 7}}).settings["a"]
    assert (flagged.lead_time, flagged.min_lot, flagged.service_level) == (0, 7, 0.95)


def test_a_price_that_never_covers_the_cost_draws_a_warning():
    content = weekly("product,sales,price", "Cake,9,2", "Roll,9,30").encode()
    assert load_feed(content, unit_cost=1).warnings == []
    assert "never covered the unit cost of 'Cake';" in load_feed(content, unit_cost=12).warnings[0]


PROMOTED = """week,product,units,price,promo
1,a,10,4,no
1,b,20,6,yes
2,a,30,3,yes
3,a,12,4,no
3,b,,7,no
4,a,,2,yes
4,b,,8,
5,a,,5,no
"""


def test_trailing_rows_are_plans_and_drivers_are_known_a_period_ahead():
    plain, driven = read(PROMOTED), read(PROMOTED, drivers="promo")
    assert plain.panel.labels == ["1", "2", "3"]
    assert not any(period.ahead for period in plain.periods)
    assert driven.periods[0].ahead == [
        PlannedRow(period=2, firm="a", price=3, drivers={"promo": 1})
    ]
    assert driven.periods[2].ahead == driven.coming[:2]
    known = driven.panel.ahead("a", ["4", "5", "6"])
    assert [(one.price, one.rivals_price) for one in known] == [(2, 8), (5, None), (None, None)]
    assert "not known ahead" in refusal(PROMOTED, drivers="units")


def test_a_price_from_revenue_is_not_known_ahead():
    feed = read(weekly("units,revenue,promo", "10,50,1"), drivers="promo,price")
    assert (feed.periods[0].rows[0].price, feed.periods[0].ahead[0].price) == (5, None)


def test_one_firms_outcomes_and_history_equal_those_of_the_whole_market():
    feed = read(PROMOTED, drivers="promo")
    profiles = {name: feed_profile(name, FirmSettings(), 0) for name in feed.firms}
    settled = [settle_period(i, period, profiles, []) for i, period in enumerate(feed.periods)]
    for firm in feed.firms:
        outcomes = list(firm_outcomes(feed.panel, firm))
        assert outcomes == [one.outcomes[firm] for one in settled]
        for field in ("sales", "own_price", "rivals_price", "rivals_sales"):
            seen = [None if v != v else v for v in getattr(feed.panel.history(firm), field)]
            assert seen == [getattr(outcome, field) for outcome in outcomes]
    first = settled[0].outcomes["a"]
    assert (first.own_price, first.rivals_price, first.drivers) == (4, 6, {"promo": 0})


def test_a_live_row_needs_only_a_period_and_sales():
    assert parse_row({"period": 1, "sales": 4, "revenue": 10}, "a").price == 2.5
    assert parse_row({"period": 1, "sales": None}) == FeedRow(period=1, firm="firm", sales=None)
    planned = parse_row({"period": 2, "price": "3", "drivers": '{"sun": true, "wind": null}'})
    assert planned == PlannedRow(period=2, price=3, drivers={"sun": 1})
    with pytest.raises(InputError, match="sales"):
        parse_row({"period": 2, "stock": 3})


CORRECTED = weekly("product,sales", "Jam,100", weeks=12) + "11,Jam,104\n"
TWO_PRICES = "Report\n\n;1;2\nPrice north;40,5;41\nPrice south;42,5;43\nAlder;17;16\n"
UNCLEAR = 'date,sales,net price,list price\n01/02/2024,"1,200",4,5\n01/03/2024,"1,300",4,5\n'


@pytest.mark.parametrize(
    ("content", "last"),
    [
        (CORRECTED.replace("11,Jam,104", "12,Jam,104"), ("12", "Jam", 104, None)),
        (weekly("product,sales", "Jam,10", "Jam,30"), ("6", "Jam", 40, None)),
        (
            "date,sales\n2025-03-03,1\n2025-03-04,1\n2025-03-20,2\n2025-03-20,3\n",
            ("2025-03-20", "firm", 5, None),
        ),
        (UNCLEAR, ("2024-03-01", "firm", 1300, 4)),
        (TWO_PRICES, ("2", "Alder", 16, 41)),
        ("year,country,output\n2020,Peru,7\n", ("2020", "Peru", 7, None)),
        (
            as_xlsx([["week", "sales"], [1, 2]], [["week", "sales"], [1, 3], [2, 4]]),
            ("2", "firm", 4, None),
        ),
    ],
    ids=["correction", "parts", "scattered", "three at once", "across", "no sales", "sheets"],
)
def test_one_message_has_all_the_options_and_they_read_the_file_right(content, last):
    with pytest.raises(OptionsNeededError) as caught:
        read(content)
    assert rows(content, **caught.value.options)[-1] == last


def test_a_later_row_can_correct_an_earlier_one():
    assert rows(CORRECTED, repeats="last")[10][2] == 104
    assert warnings(CORRECTED, repeats="last").startswith("rows that correct an earlier one: 1")


def test_no_options_are_offered_that_would_misread():
    message = refusal(weekly("sales,stock", "10,5", "30,8"))
    assert "--firm-column" in message and "--repeats" not in message
    assert "--repeats last" not in refusal("id,week,sales\n1,1,5\n2,2,6\n3,3,7\n4,3,7\n")


def test_the_row_that_a_message_names_is_the_one_that_the_option_takes():
    content = TWO_PRICES.replace(";1;2\n", ";4;5\n")  # The periods have these numbers too.
    assert "row 4 and row 5" in refusal(content)
    assert [rows(content, price_column=row)[0][3] for row in "45"] == [40.5, 42.5]


def test_the_command_line_gives_the_whole_command(tmp_path):
    refused = cli("inspect", saved(tmp_path, UNCLEAR, "my sales.csv"), "--json")
    program, *words = shlex.split(refused.stderr.splitlines()[-1])
    assert (refused.returncode, program, cli(*words).returncode) == (2, "firmtwin", 0)


@pytest.mark.parametrize(
    "body",
    [b"", b"date,product,qty", b"date,product,qty\r\n", b'{"data": []}', b"[]", []],
)
def test_an_answer_may_hold_no_rows(body):
    assert read_answer(body, ReadOptions()) == ([], [], ReadOptions())


@pytest.mark.parametrize(
    "body",
    [
        "date;product;qty\r25/01/2024;Café;1,5\r".encode("latin-1"),
        '{"date": "25/01/2024", "product": "Café", "qty": "1,5"}\n'.encode("latin-1") * 2,
        b'{"data": [{"date": "25/01/2024", "product": "Caf\\u00e9", "qty": "1,5"}], "next": null}',
    ],
)
def test_an_answer_settles_how_the_next_is_read(body):
    first = read_answer(body, ReadOptions(), "iso-8859-1")
    assert list(map(parse_row, first.rows)) == [
        FeedRow(period="2024-01-25", firm="Café", sales=1.5)
    ]
    later = b"date;product;qty\n09/02/2024;a;1.200\n"
    (row,) = read_answer(later, parse_options(first.options.model_dump())).rows
    assert (row["period"], row["sales"]) == ("2024-02-09", 1200)
    with pytest.raises(InputError, match="ambiguous"):
        read_answer(later, ReadOptions())


def test_a_bad_cell_sets_aside_its_row_alone():
    body = b"week,product,qty,price\n1,a,x,2\n1,b,3,2\nsoon,a,3,2\n2,,3,2\n2,b,1,200,2\n3,b,,9\n"
    answer = read_answer(body, ReadOptions())
    assert list(map(parse_row, answer.rows)) == [
        FeedRow(period=1, firm="b", sales=3, price=2),
        PlannedRow(period=3, firm="b", price=9),
    ]
    assert [reason[:5] for _, reason in answer.set_aside] == ["row 2", "row 4", "row 5", "row 6"]


@pytest.mark.parametrize(
    ("actual", "other"), [("Actual", "Budget"), ("Ist", "Plan"), ("ACTUALS", "Forecast FY2025")]
)
def test_budgets_beside_the_actual_figures_are_no_sales(actual, other):
    clean = weekly("product,units", "Jam,40", "Tea,20")
    lines = f"Jam,{actual},40", f"Jam,{other},99", f"Tea,{actual},20", f"Tea,{other},99"
    beside = weekly("product,scenario,units", *lines)
    after = weekly("product,type,units", *lines[::2]) + f"7,{lines[1]}\n7,{lines[3]}\n"
    for text, count in ((beside, 12), (after, 2)):
        assert rows(text) == rows(clean)
        assert f"were left out: {count} rows" in warnings(text)


@pytest.mark.parametrize(
    ("header", "lines"),
    [
        ("firm,units", ("Actual,40", "Budget,99")),
        ("product,genre,units", ("Rome,History,40", "Oslo,Budget travel,99")),
        ("product,tier,units", ("Jam,Premium,40", "Tea,Budget,99")),
    ],
)
def test_a_thing_that_is_called_budget_is_still_sold(header, lines):
    assert len(read(weekly(header, *lines)).firms) == 2
