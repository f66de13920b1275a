"""Long, wide and across, in every format, give the same rows."""

import io
import json
import re
import zipfile
from datetime import date

import pytest

from testbed.real_data import real_file
from tests.feeds.samples import ROWS, SAVERS, as_xlsx, read, refusal, rows, warnings

STOCKED = [(*row, None, stock) for row, stock in zip(ROWS, (5, 6, 7, 8), strict=True)]
LONG = [["period", "firm", "sales", "price"], *([int(p), *rest] for p, *rest in ROWS)]


def layouts(first, second):
    period = {"9": first, "10": second}
    return {
        "long": [LONG[0], *([period[p], *rest] for p, *rest in ROWS)],
        "wide": [
            ["period", "Acme", "Café", "price"],
            [first, 1200, 30, 10.5],
            [second, 1400, 40, 11.25],
        ],
        "across": [
            ["firm", first, second],
            ["Acme", 1200, 1400],
            ["Café", 30, 40],
            ["price", 10.5, 11.25],
        ],
    }


@pytest.mark.parametrize("format", SAVERS)
@pytest.mark.parametrize("layout", ["long", "wide", "across"])
@pytest.mark.parametrize(
    "periods", [(9, 10), (date(2024, 1, 5), date(2024, 1, 12))], ids=["numbers", "dates"]
)
def test_every_layout_in_every_format(format, layout, periods):
    table = layouts(*periods)[layout]
    label = {"9": str(periods[0]), "10": str(periods[1])}
    expected = [(label[period], *rest) for period, *rest in ROWS]
    content = SAVERS[format](table)
    understood = read(content).understanding
    assert (understood.format, understood.layout) == (format, layout)
    assert rows(content) == expected
    if format != "xlsx":
        assert rows(SAVERS[format]([row[::-1] for row in table])) == expected


def wide(header, first="", second=""):
    return f"{header}\n9,1200,30,10.5{first}\n10,1400,40,11.25{second}\n"


SAME = {
    "suffix": wide("week,Acme_sales,Café_sales,price"),
    "prefix": wide("week,Units sold Acme,Units sold Café,Market price"),
    "brackets": wide("week,Sales (Acme),Sales (Café),Price (USD/kg)"),
    "units": wide("week,Acme (t),Café (t),Coffee price"),
    "unnamed period": wide(",Acme,Café,price"),
    "total column": wide("week,Acme,Café,price,Total", ",1230", ",1440"),
    "total sales column": wide("week,Acme,Café,price,Total sales", ",1230", ",1440"),
    "total row": wide("week,Acme,Café,price") + "Total,2600,70,\nAverage,1300,35,10.9\n",
    "revenue and notes": wide("week,Acme,Café,price,Revenue,Acme share,Notes", ",9,1,x", ",9,1,"),
    "units row": wide("date,Acme,Café,price\ndate,units,units,EUR"),
    "row numbers": ",week,Acme,Café,price\n0,9,1200,30,10.5\n1,10,1400,40,11.25\n",
    "rows yet to fill": wide("week,Acme,Café,price") + "11,,,\n12,,,\n",
    "figures above firms": wide("week,Sales,,Price\n,Acme,Café,"),
    "across with totals": "Units sold\n\n,9,10,Total\nAcme,1200,1400,2600\nCafé,30,40,70\n"
    "Total,1230,1440,2670\nPrice,10.5,11.25,\nSource: ERP\n",
    "across, groups": "Country,Group,9,10\nAcme,x,1200,1400\nCafé,y,30,40\nPrice,,10.5,11.25\n",
    "across, full-width digit": "firm,\uff19,10\nAcme,1200,1400\nCafé,30,40\nprice,10.5,11.25\n",
    "stacked": "period,firm,measure,value\n"
    + "".join(f"{p},{f},sales,{s}\n{p},{f},price,{c}\n{p},{f},rain,1\n" for p, f, s, c in ROWS),
}


@pytest.mark.parametrize("name", SAME)
def test_other_shapes_give_the_same_rows(name):
    assert rows(SAME[name]) == ROWS


BY_FIRM = "\n9,1200,5,30,6,10.5\n10,1400,7,40,8,11.25\n"


@pytest.mark.parametrize(
    "content",
    [
        "week,Acme,Acme stock,Café,Café stock,price" + BY_FIRM,
        "week,sales_Acme,stock_Acme,sales_Café,stock_Café,price" + BY_FIRM,
        ",Acme,,Café,,\nweek,sales,stock,sales,stock,price" + BY_FIRM,
        ",sales,stock,sales,stock,price\nfirm,Acme,Acme,Café,Café,\nperiod,,,,," + BY_FIRM,
        "firm,measure,9,10\nAcme,sales,1200,1400\n,stock,5,7\n,revenue,1,1\nCafé,sales,30,40\n,stock,6,8\n"
        "Market,price,10.5,11.25\n",
        ",9,10\nSales\nAcme,1200,1400\nCafé,30,40\nStock\nAcme,5,7\nCafé,6,8\nPrice,10.5,11.25\n",
    ],
)
def test_a_wide_table_can_hold_several_figures_per_firm(content):
    assert rows(content) == STOCKED


def test_a_wide_table_can_hold_a_price_per_firm():
    content = "week,a sales,a price,b sales,b price\n1,10,2,30,4\n"
    assert rows(content) == [("1", "a", 10, 2), ("1", "b", 30, 4)]


def test_firms_may_be_known_by_number_or_have_a_figure_in_their_name():
    assert read(wide("week,101,007,price")).firms == ["007", "101"]
    assert read(wide("week,firm-1,Brand B,price")).firms == ["Brand B", "firm-1"]


def test_a_firm_is_not_taken_for_another_kind_of_column():
    assert read(wide("t,T,Discount Tire,price")).firms == ["Discount Tire", "T"]
    assert "'Day'" in warnings(wide("period,Acme,Day,price"))


def test_products_in_rows_keep_names_that_sound_like_figures():
    names = ["Best value", "Chicken stock", "Jam", "Price tag", "Sale sign", "item 1000"]
    lines = "".join(f"{name},1,2\n" for name in [*names, "Jam stock", "Price"])
    feed = read("product,2024-01,2024-02\n" + lines)
    assert feed.firms == names
    assert (feed.periods[1].rows[2].stock, feed.periods[1].rows[2].price) == (2, 2)


def test_one_firm_with_periods_across():
    content = "period,1,2\nsales,5,6\nprice,2,3\n"
    assert rows(content) == [("1", "firm", 5, 2), ("2", "firm", 6, 3)]


def test_an_empty_wide_cell_is_no_row():
    assert rows("week,a,b,price\n1,5,,2\n2,,6,2\n") == [("1", "a", 5, 2), ("2", "b", 6, 2)]


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (wide("week,Acme,,price"), "column 3 has numbers but no header"),
        (wide("week,Acme,Acme,price"), "each give the sales of 'Acme'"),
        (wide("week,Acme,Café,net price,list price", ",1", ",1"), "--price-column"),
        (wide("week,Acme,Café,price").replace("40,", "x,"), "row 3, column 'Café'"),
        ("week,a,b,c,Total EU,price\n1,5,6,9,15,2\n", "--ignore-firms"),
        ("firm,9,10\nAcme,1,x\nprice,1,1\n", "column '10', row 2"),
        ("firm,about 8,9,10\nAcme,1,2,3\nprice,1,1,1\n", "'about 8' is not a period"),
        ("firm,,9,10\nAcme,1,2,3\nprice,1,1,1\n", "column 2 has numbers, but no period"),
    ],
)
def test_an_unclear_wide_table_is_refused(content, cause):
    assert cause in refusal(content)


RECORDS = [dict(zip(LONG[0], row, strict=True)) for row in LONG[1:]]
COLUMNS = {key: [record[key] for record in RECORDS] for key in LONG[0]}
NESTED = [(9, 10.5, {"Acme": 1200, "Café": 30}), (10, 11.25, {"Acme": 1400, "Café": 40})]


@pytest.mark.parametrize(
    "value",
    [
        {"count": 4, "date": "2024-05-05", "data": RECORDS},
        {"result": {"rows": RECORDS}},
        COLUMNS,
        {key: dict(enumerate(values)) for key, values in COLUMNS.items()},
        dict(enumerate(RECORDS)),
        {"columns": LONG[0], "index": [0, 1, 2, 3], "data": LONG[1:]},
        LONG,
        [{"period": p, "price": price, "sales": sales} for p, price, sales in NESTED],
        [
            {"period": p, "price": price, "firms": {f: {"sales": s} for f, s in sales.items()}}
            for p, price, sales in NESTED
        ],
        [{key: str(value) for key, value in record.items()} for record in RECORDS],
    ],
)
def test_json_in_the_usual_shapes(value):
    assert rows(json.dumps(value)) == ROWS
    assert rows(f"```json\n// export\n{json.dumps(value, indent=2)}\n```".encode("utf-16")) == ROWS


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ('[{"period": 1, "firm": "a", "sales": 1, "price": true}]', "record 1, column 'price'"),
        ('[{"period": 1, "firm": "a", "sales": 1, "price": Infinity}]', "record 1, column 'price'"),
        ('[{"period": 1, "firm": null, "sales": 1, "price": 1}]', "record 1, column 'firm'"),
        ('[{"period": 1, "sales": 1, "price": 1, "price": 2}]', "'price' twice"),
        ('{"period": 1, "sales": 1, "price": 1}\n{"period": 2, "sa', "line 2"),
        ('[{"period": 1},]', "a comma with nothing after it"),
        ('[{"period": 1}, 7]', "record 2"),
        ("[" * 100_000, "nested too deeply"),
        ('[{"sales": ' + "9" * 5000 + "}]", "digits"),
        ("[]", "empty"),
        ('[{"": 1}]', "no sales column"),
    ],
    ids=lambda value: value[:40],
)
def test_bad_json_is_refused(content, cause):
    assert cause in refusal(content)


def test_the_one_sheet_with_a_feed_is_read():
    content = as_xlsx([["Notes"], ["made up"]], [[], *([None, *row] for row in LONG)])
    assert rows(content) == ROWS
    assert "'S1'" in warnings(content)


def as_ods(table):
    def cell(value):
        kind = "string" if isinstance(value, str) else f'float" office:value="{value}'
        if value == "#DIV/0!":  # As LibreOffice saves an error.
            kind = 'string" office:string-value="'
        text = f"<text:p>{value}</text:p>"
        return f'<table:table-cell office:value-type="{kind}">{text}</table:table-cell>'

    body = "".join(f"<table:table-row>{''.join(map(cell, row))}</table:table-row>" for row in table)
    spaces = " ".join(f'xmlns:{name}="urn:{name}"' for name in ("table", "office", "text"))
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("META-INF/manifest.xml", "<manifest/>")
        archive.writestr(
            "content.xml", f'<table:table {spaces} table:name="S">{body}</table:table>'
        )
    return file.getvalue()


def as_prefixed_xlsx(table):
    """As the Open XML SDK writes a sheet: <x:c>."""
    file = io.BytesIO()
    with (
        zipfile.ZipFile(io.BytesIO(as_xlsx(table))) as source,
        zipfile.ZipFile(file, "w") as target,
    ):
        for name in source.namelist():
            data = source.read(name)
            if "worksheets/" in name:
                data = re.sub(rb"<(/?)(?=\w)", rb"<\1x:", data).replace(b"xmlns=", b"xmlns:x=")
            target.writestr(name, data)
    return file.getvalue()


@pytest.mark.parametrize("save", [as_ods, as_prefixed_xlsx])
def test_other_workbooks_are_read_and_their_error_cells_refused(save):
    assert rows(save(LONG)) == ROWS
    message = refusal(save([*LONG, [11, "Acme", "#DIV/0!", 1]]))
    assert "row 6, column 'sales': '#DIV/0!' is a spreadsheet error" in message


def test_two_sheets_with_feeds_need_the_option():
    content = as_xlsx(LONG, LONG[:3])
    assert "--sheet" in refusal(content)
    assert rows(content, sheet="s2") == ROWS[:2] == rows(content, sheet=2)
    assert "'S1', 'S2'" in refusal(content, sheet="S3")
    assert (
        rows(as_xlsx(LONG, LONG[:3], edit=lambda b: setattr(b["S2"], "sheet_state", "hidden")))
        == ROWS
    )


def test_merged_labels_and_prices_hold_for_each_row():
    def merge(book):
        for cells in ("A2:A3", "A4:A5", "D2:D3", "D4:D5"):
            book["S1"].merge_cells(cells)

    assert rows(as_xlsx(LONG, edit=merge)) == ROWS


def test_merged_sales_are_not_doubled():
    content = as_xlsx(LONG, edit=lambda book: book["S1"].merge_cells("C2:C3"))
    assert [row[2] for row in rows(content)] == [1200, None, 1400, 40]


@pytest.mark.parametrize(
    ("cell", "cause"),
    [
        ("#REF!", "spreadsheet error"),
        ("=C2*2", "no saved value"),
        (True, "not a number"),
        (date(2024, 1, 5), "not a number"),
    ],
)
def test_a_workbook_cell_that_is_no_number_is_not_a_hole(cell, cause):
    message = refusal(as_xlsx([*LONG, [11, "Acme", cell, 1]]))
    assert message.startswith("sheet 'S1': row 6, column 'sales'")
    assert cause in message


def test_the_published_oil_file_gives_the_clean_one_with_options_alone():
    clean = read(real_file("opec_crude.csv").read_bytes())
    published = real_file("as-published/oildata.csv").read_bytes()
    assert "--price-column" in refusal(published)
    assert "looks like a total" in refusal(published, price_column="oilpricereal2009")
    feed = read(published, price_column="oilpricereal2009", only_firms=",".join(clean.firms))
    assert feed.periods == clean.periods


@pytest.mark.parametrize(
    ("name", "first"),
    [
        ("coffee-production.xlsx", ("1990", "Angola", 50.345)),
        ("EnergyByTechnology_9_20201113.TXT", ("2020-11-13T01:00:00", "CARBÓN", 1432)),
    ],
)
def test_published_files_with_no_price_are_read(name, first):
    assert rows(real_file(f"as-published/{name}").read_bytes())[0] == (*first, None)
