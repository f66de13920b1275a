"""Numbers and periods in their usual spellings."""

import pytest

from tests.feeds.samples import as_csv, read, refusal, rows, warnings


def prices(*cells, delimiter=","):
    table = [[i, "a", 1, cell] for i, cell in enumerate(cells)]
    return as_csv([["period", "firm", "sales", "price"], *table], delimiter)


def periods(*cells, header="period"):
    table = [[*cell.split("|"), "a", i, 1] for i, cell in enumerate(cells)]
    return as_csv([[*header.split("|"), "firm", "sales", "price"], *table])


def labels(content, **options):
    """The labels, in the order of the file's rows."""
    return [row[0] for row in sorted(rows(content, **options), key=lambda row: row[2])]


NUMBERS = {
    1234.5: [
        *("1,234.5", "1.234,50", "1 234,5", "1\u202f234,5", "1'234.50", "1234,5", "1.2345e3"),
        *("$1,234.50", "1.234,50 €", "EUR 1234.5", "R$ 1.234,50", "1234.5 USD/kg", "+1234.5"),
        *("Rs. 1,234.50", "'1234.5", "\uff11\uff12\uff13\uff14.\uff15"),
    ],
    -12.5: ["(12.5)", "($12.50)", "$(12.50)", "-$12.50", "$-12.50", "12.5-", "\u221212,5"],
    1234567: ["1,234,567", "1.234.567", "12,34,567"],
    0.125: ["0.125", "0,125", ".125"],
    12: ["12.", "12,- €", "012"],
    0: ["$ -", "-0"],
}


@pytest.mark.parametrize(("value", "cell"), [(v, c) for v in NUMBERS for c in NUMBERS[v]])
@pytest.mark.parametrize("delimiter", ",;")
def test_a_number_in_any_spelling(value, cell, delimiter):
    assert rows(prices(cell, delimiter=delimiter))[0][3] == value


@pytest.mark.parametrize(
    "cell", ["", " ", "NA", "n/a", "#N/A", "NaN", "null", "None", "-", "\u2013", ".."]
)
def test_a_missing_value_is_unobserved(cell):
    assert [row[3] for row in rows(prices("2", cell))] == [2, None]


@pytest.mark.parametrize(
    "cell",
    [
        *("about 5", "5%", "5k", "1.2M", "5 million", "<5", "5*", "5²", "½", "1-2", "1/2", "1_000"),
        *("1,2,3", "1.2.3", "12 34", "0x10", "inf", "1e999", "1e30", "TRUE", "#DIV/0!", "--5"),
        *("2024-01-05", "12:30", "5 apples", "(5", "9" * 400),
    ],
)
def test_a_bad_value_is_reported_with_its_row_and_column(cell):
    assert refusal(prices("2", cell)).startswith("row 3, column 'price': ")


@pytest.mark.parametrize("delimiter", ",;\t")
def test_a_lone_comma_before_three_digits_is_ambiguous(delimiter):
    content = prices("1,234", "2", delimiter=delimiter)
    assert "--decimal" in refusal(content)
    assert rows(content, decimal=".")[0][3] == 1234
    assert rows(content, decimal=",")[0][3] == 1.234


def test_a_lone_point_before_three_digits_depends_on_the_delimiter():
    assert rows(prices("1.234"))[0][3] == 1.234
    assert "--decimal" in refusal(prices("1.234", delimiter=";"))
    assert "--decimal" in warnings(prices("1.234", delimiter="\t"))
    assert "--decimal" in refusal("period\tfirm\tsales\tprice\n1\ta\t1.234\t2\n")


def test_another_cell_settles_the_decimal_mark():
    assert rows(prices("1,234", "2,5"))[0][3] == 1.234
    assert rows(prices("1,234", "2.5"))[0][3] == 1234
    assert rows("period;firm;sales;price\n1;a;1.234;2,5\n") == [("1", "a", 1234, 2.5)]


def test_mixed_marks_and_currencies_are_refused():
    assert "another decimal mark" in refusal(prices("2.5", "2,5"))
    assert "currencies" in refusal(prices("$2", "€2"))
    assert "does not fit --decimal" in refusal(prices("2.5"), decimal=",")


def test_a_negative_stock_is_unobserved_and_negative_production_is_refused():
    content = "period,firm,sales,price,stock\n1,a,1,1,-999\n"
    assert rows(content) == rows(content, missing="-999") == [("1", "a", 1, 1)]
    assert "negative stock" in warnings(content)
    assert "row 2, column 'production'" in refusal(content.replace("stock", "production"))


DAYS = ["2024-01-05", "2024-01-19"]
MONTHS = ["2023-12", "2024-01"]
SPELLINGS = [
    *(
        (DAYS, [pattern.format(day) for day in (5, 19)])
        for pattern in (
            *("{:02}/01/2024", "1/{}/2024", "{:02}.01.2024", "2024/1/{}", "2024.01.{:02}"),
            *("{} Jan 2024", "January {}, 2024", "{:02}-Jan-24", "{:02}JAN2024", "1/{}/24"),
            *("Friday, {}th of January 2024", "{}. Januar 2024", "{} janv. 2024", "202401{:02}"),
            *("2024-01-{:02}T00:00:00", "2024-01-{:02} 00:00:00+01", "2024-01-{:02}T00:00:00.000Z"),
            *("1/{}/2024 12:00:00 AM", "{}/1/2024 0:00", "2024年1月{}日", "w/e {} Jan 2024"),
            "1 w/e {} Jan 2024",
        )
    ),
    (DAYS, ["45296", "45310"]),
    (DAYS, ["1704412800000", "1705622400000"]),
    (DAYS, ["2024-W01-5", "2024-W03-5"]),
    (["1999-12-31", "2000-01-31"], ["12/31/99", "01/31/00"]),
    (MONTHS, ["Dec 2023", "January 2024"]),
    (MONTHS, ["Dec-23", "Jan-24"]),
    (MONTHS, ["12/2023", "1/2024"]),
    (MONTHS, ["12.2023", "01.2024"]),
    (MONTHS, ["2023M12", "2024M01"]),
    (["2024-09", "2024-10"], ["2024.9", "2024.10"]),
    *(
        (["2023-Q4", "2024-Q1"], s.split(","))
        for s in ("Q4 2023,Q1 2024", "2023Q4,2024 q1", "4Q23,1Q24")
    ),
    (["2023-W52", "2024-W01"], ["2023-W52", "2024W1"]),
    (["2023-W52", "2024-W01"], ["KW 52/2023", "Week 1, 2024"]),
    (["2010", "2011"], ["2010/11", "2011/12"]),
    (["2023", "2024"], ["FY23", "FY2024"]),
    *((["9", "10"], s.split(",")) for s in ("Week 9,Week 10", "P09,P10", "9.0,10.0", "Sep,Oct")),
    (["8", "9"], ["\uff18", "9"]),
    (["2024-01-05", "2024-01-05T13:30:00"], ["5 Jan 2024 00:00", "5 Jan 2024 1:30 PM"]),
]


@pytest.mark.parametrize(("expected", "cells"), SPELLINGS, ids=[cells[0] for _, cells in SPELLINGS])
def test_a_period_in_any_spelling(expected, cells):
    assert labels(periods(*cells)) == expected
    assert [period.label for period in read(periods(*cells[::-1])).periods] == expected


@pytest.mark.parametrize(
    ("header", "cells", "expected"),
    [
        ("year|month", ["2023|12", "2024|1"], MONTHS),
        ("Month|Year", ["Dec|2023", "Jan|2024"], MONTHS),
        ("year|month", ["2024|1", "|2"], ["2024-01", "2024-02"]),
        ("year|month", ["2023|2023-12", "2024|2024-01"], MONTHS),
        ("year|quarter", ["2023|Q4", "2024|1"], ["2023-Q4", "2024-Q1"]),
        ("year|week", ["2023|52", "2024|1"], ["2023-W52", "2024-W01"]),
        ("year|month|day", ["2024|1|5", "2024|1|19"], DAYS),
        ("week|date|month|day", ["1|2024-01-05|Jan|Fri", "3|2024-01-19|Jan|Fri"], DAYS),
        ("date|hour", ["2024-01-05|1", "2024-01-05|24"], ["2024-01-05T01:00:00", "2024-01-06"]),
        (
            "date|time",
            ["2024-01-05|0:00", "2024-01-05|9:30"],
            ["2024-01-05", "2024-01-05T09:30:00"],
        ),
        ("week", ["2024-09", "2024-13"], ["2024-W09", "2024-W13"]),
        ("month", ["202312", "202401"], MONTHS),
        ("Stichtag", DAYS, DAYS),
        ("year|period", ["2023|M12", "2024|M01"], MONTHS),
        ("year|period", ["2023|52", "2024|1"], ["2023-W52", "2024-W01"]),
        ("year|period", ["2023|12", "2024|13"], ["12", "13"]),
        ("period|date", ["12|2024-01-05", "1|2024-01-19"], DAYS),
        ("period|date", ["1|03/04/2024", "2|04/04/2024"], ["1", "2"]),
        ("period", ["2024.09", "2024.1", "2024.11"], ["2024.09", "2024.1", "2024.11"]),
    ],
)
def test_a_period_from_its_headers(header, cells, expected):
    assert labels(periods(*cells, header=header)) == expected


@pytest.mark.parametrize(
    ("header", "cells", "cause"),
    [
        ("date", ["03/04/2024", "04/04/2024"], "--date-order"),
        ("date", ["01/01/2024", "01/02/2024", "01/03/2024"], "--date-order"),
        ("date", ["24-01-05", "24-01-12", "24-01-19"], "--date-order"),
        ("date", ["13/01/2024", "01/14/2024"], "row 3, column 'date'"),
        ("date", ["2024-01-05", "2024-02-30"], "row 3, column 'date'"),
        ("date", ["2024-01-05", "soon"], "row 3, column 'date'"),
        ("date", ["2024-01-05", "2024-02"], "one kind"),
        ("date", ["2024-01-05", "7"], "one kind"),
        ("date", ["Jan 12", "Jan 19", "Jan 26"], "no year"),
        ("date", ["12-Jan", "19-Jan"], "no year"),
        ("month", ["Nov", "Dec", "Jan"], "no year"),
        ("week", ["51", "52", "1", "2"], "no year"),
        ("year|month", ["2024|12", "2024|13"], "row 3"),
        ("month|day", ["1|30", "2|1"], "no year"),
        ("order date|posting date", [f"{a}|{b}" for a in DAYS for b in DAYS], "--period-column"),
    ],
)
def test_an_unclear_period_is_refused(header, cells, cause):
    assert cause in refusal(periods(*cells, header=header))


def test_options_settle_periods():
    assert labels(periods("03/04/24"), date_order="dmy") == ["2024-04-03"]
    assert labels(periods("03/04/24"), date_order="mdy") == ["2024-03-04"]
    assert labels(periods("03/04/24"), date_order="ymd") == ["2003-04-24"]
    assert labels(periods("45296"), period_numbers="plain") == ["45296"]
    assert labels(periods("367"), period_numbers="excel") == ["1901-01-01"]
    assert labels(periods("2024|3", header="a|b"), period_column="a,b") == ["2024-03"]


def test_a_reading_by_convention_draws_a_warning():
    assert "2024-04-03" in warnings(periods("03.04.2024"))
    assert "--period-numbers" in warnings(periods("45296"))
