"""Delimited text as people save it gives the clean file's rows, or says what is wrong."""

import gzip
import io
import unicodedata
import zipfile

import pytest

from tests.feeds.samples import CLEAN, HEADER, ROWS, read, refusal, rows, warnings

BODY = CLEAN.removeprefix(HEADER)
LINES = BODY.splitlines(keepends=True)
GERMAN = CLEAN.replace(",", ";").replace(".", ",")


def zipped(text):
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("sales.csv", text)
    return file.getvalue()


def with_column(header, *cells):
    lines = zip(CLEAN.splitlines(), [header, *cells], strict=True)
    return "".join(f"{line},{cell}\n" for line, cell in lines)


SAME = {
    **{name: CLEAN.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be")},
    **{name: CLEAN.encode(name) for name in ("utf-32", "cp1252", "mac_roman")},
    "two marks": "\ufeff\ufeff" + CLEAN,
    "gzip": gzip.compress(CLEAN.encode()),
    "zip": zipped(CLEAN),
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "end-of-file byte": CLEAN + "\x1a",
    "semicolons and decimal commas": GERMAN,
    "sep line": "sep=;\n" + GERMAN,
    "unicode text": CLEAN.replace(",", "\t").encode("utf-16"),
    "spaces as delimiter": CLEAN.replace(",", "   "),
    "spaces around cells": CLEAN.replace(",", " , "),
    "space before quotes": CLEAN.replace("Acme", ' "Acme"'),
    "space after quotes": CLEAN.replace("Acme", '"Acme" '),
    "markdown": "".join(
        f"| {line.replace(',', ' | ')} |\n"
        for line in [HEADER.strip(), "---,---,---,---", *BODY.splitlines()]
    ),
    "code fence": f"```csv\n{CLEAN}```\n",
    "titles": f"Sales report, week 5\n[NewRun]\nCompany,Acme,Date,2024-01-05\n\n{CLEAN}",
    "bracketed title": f"[NewRun] sales\n{CLEAN}",
    "group names above": f"Details,,Values,\n{CLEAN}",
    "units below": f"{HEADER},,units,EUR\n{BODY}",
    "footer": f"{CLEAN}\nSource: ERP, 2024\nPage 1 of 1\n2024-03-01\n",
    "comment": f"{HEADER}# 8,Acme,5,1.0\n{BODY}",
    "total row": f"{CLEAN}Total,,2670,43.5\n",
    "total under firm": f"{CLEAN},Grand Total,2670,\n",
    "unlabelled total": f"{CLEAN},,2670,\n",
    "subtotals": f"{HEADER}{''.join(LINES[:2])}9 Total,,1230,\n{''.join(LINES[2:])}10 Total,,1440,",
    "total as a firm": f"{CLEAN}9,Total,1230,10.5\n10,Total,1440,11.25\n",
    "price on the market's row": CLEAN.replace(",10.5", ",").replace(",11.25", ",")
    + "9,Market,,10.5\n10,Market,,11.25\n",
    "each line in quotes": "".join(f'"{line}"\n' for line in CLEAN.splitlines()),
    "formatted total with no label": f'{CLEAN},,"2,670",\n',
    "empty rows": CLEAN.replace("\n", "\n\n,,,\n  \n"),
    "trailing delimiter": CLEAN.replace("\n", ",\n"),
    "trailing delimiter on data": HEADER + BODY.replace("\n", ",\n"),
    "repeated header": f"{HEADER}{''.join(LINES[:2])}\ufeff{HEADER}{''.join(LINES[2:])}",
    "repeated row": CLEAN + LINES[0],
    "index column": "," + HEADER + "".join(f"{i},{line}" for i, line in enumerate(LINES)),
    "newest first": HEADER + "".join(LINES[::-1]),
    "grouped by firm": HEADER + "".join(LINES[::2] + LINES[1::2]),
    "period written once": CLEAN.replace("9,Café", ",Café").replace("10,Café", ",Café"),
    "firm written once": HEADER + "9,Acme,1200,10.5\n10,,1400,11.25\n9,Café,30,10.5\n10,,40,11.25",
    "decomposed accent": CLEAN.replace("Café", unicodedata.normalize("NFD", "Café"), 1),
    "a name in another case": CLEAN.replace("10,Acme", "10,ACME."),
    "notes column": with_column("notes", "ok", "", '"two\nlines"', "12"),
    "revenue column": with_column("Sales (EUR)", 1, 2, 3, 4),
    "price change column": with_column("price change %", 0, 0, 7, 7),
    "country beside firm": with_column("country", "DE", "FR", "DE", "FR"),
    "constant year": with_column("year", 2024, 2024, 2024, 2024).replace("period", "round"),
    "unknown firm header": CLEAN.replace("firm", "Bodega"),
}


@pytest.mark.parametrize("name", SAME)
def test_a_file_as_people_save_it_gives_the_clean_rows(name):
    assert rows(SAME[name]) == ROWS


@pytest.mark.parametrize(
    "header",
    [
        "PERIOD,FIRM,SALES,PRICE",
        "Week,Company,Units Sold,Unit Price",
        "week_no,brand_name,qty,avg_price",
        "Date,Brand,Quantity,Price (USD)",
        "Period,Producer,Sales ('000 t),Price [€/kg]",
        "period,companyName,unitsSold,pricePerUnit",
        "period,Product,Sales volume,Selling price in EUR",
        "period,firm,Units,price_usd",
        "Week,Brand,Sum of Sales,Average of Price",
        "Woche,Unternehmen,Menge,Preis",
        "période,marque,quantité,prix",
    ],
)
def test_headers_have_synonyms(header):
    assert rows(f"{header}\n{BODY}") == ROWS


def test_optional_columns_have_synonyms():
    header = "week,brand,units,price,Output,Opening stock,Closing Inventory,Cost per unit"
    assert rows(f"{header}\n1,a,2,3,4,99,5,1.5\n") == [("1", "a", 2, 3, 4, 5, 1.5)]


REFUSED = {
    "empty": ("", "empty"),
    "header only": (HEADER, "no rows of data"),
    "no header": (BODY, "no period column"),
    "no sales": ("period,firm,stock,price\n1,a,2,3\n", "no sales column"),
    "no period": ("firm,sales,price\na,2,3\nb,4,3\n", "no period column"),
    "no firm": ("period,sales,price\n1,2,3\n1,4,3\n", "no firm column"),
    "sales cells in money": (f"{HEADER}1,a,$20,3\n", "row 2, column 'sales': '$20' is money"),
    "sales as a share": ("period,firm,sales (%),price\n1,a,2,3\n", "no sales column"),
    "two prices": (with_column("net price", 1, 1, 1, 1), "--price-column"),
    "one header twice": (with_column("price", 1, 1, 1, 1), "column 4 ('price') and column 5"),
    "two sales": (with_column("quantity", 1, 1, 1, 1), "--sales-column"),
    "total cost": (with_column("cost", 9000, 200, 9500, 300), "--unit-cost-column"),
    "conflict": (CLEAN + "9,Acme,5,10.5\n", "row 2 and row 6"),
    "empty firm": (CLEAN + "11,,5,10.5\n", "row 6, column 'firm'"),
    "empty period": (CLEAN + ",Acme,5,10.5\n", "row 6, column 'period'"),
    "one empty period": (f"{HEADER}1,a,1,2\n2,a,1,2\n,b,1,2\n", "row 4, column 'period'"),
    "unquoted thousands": (CLEAN.replace("1400", "1,400"), "row 4 has 5 cells"),
    "unquoted thousands, empty end": (
        with_column("stock", 1, 1, "", 1).replace("1400", "1,400"),
        "row 4 has 6 cells",
    ),
    "unquoted decimal commas": (CLEAN.replace(".", ","), "row 2 has 5 cells"),
    "cut short": (CLEAN[:-8], "row 5 has 3 cells"),
    "open quote": (CLEAN.replace("9,Café", '9,"Café'), "row 3: a quote"),
    "two stray quotes": (
        CLEAN.replace("9,Acme", '9,"Acme').replace("10,Acme", '10,Acme"'),
        "quote",
    ),
    "second table": (f"{CLEAN}period,firm,price,sales\n11,Acme,12,1500\n", "row 6 starts a second"),
    "row after sep line": ("sep=;\n" + GERMAN.replace("30", "x"), "row 4, column 'sales'"),
    "colour codes": (CLEAN.replace("Acme", "\x1b[32mAcme"), "control characters"),
    "stray byte": (CLEAN.encode() + "11,Café,1,1\n".encode("cp1252"), "line 6"),
    "web page": ("<!DOCTYPE html><table></table>", "web page"),
    "pdf": (b"%PDF-1.7\n", "PDF"),
    "binary": (bytes(range(256)) * 4, "neither text nor a workbook"),
    "cut zip": (zipped(CLEAN)[:60], "damaged"),
    "cut gzip": (gzip.compress(CLEAN.encode())[:30], "damaged"),
}


@pytest.mark.parametrize("name", REFUSED)
def test_a_refusal_names_its_cause(name):
    content, cause = REFUSED[name]
    assert cause in refusal(content)


@pytest.mark.parametrize(
    ("encoding", "name"),
    [
        ("cp1252", "Müller & Söhne"),
        ("cp1252", "São João\u2019s"),
        ("cp1250", "Łódź"),
        ("cp1251", "Газпром"),
        ("cp1253", "Ελλάδα"),
        ("cp932", "トヨタ自動車"),
        ("gbk", "中国石油"),
    ],
)
def test_a_code_page_is_detected_with_a_warning(encoding, name):
    data = f"{HEADER}1,{name},2,3\n".encode(encoding)
    assert read(data).firms == [name]
    assert "--encoding" in warnings(data)


def test_an_ambiguous_code_page_needs_the_option():
    data = f"{HEADER}1,泊静临蚌,2,3\n".encode("gbk")  # These bytes are Korean syllables too.
    assert "gbk for '泊静临蚌'" in refusal(data)
    assert read(data, encoding="gbk").firms == ["泊静临蚌"]


@pytest.mark.parametrize(
    "name", ["NA", "null", "007", "1e3", "=SUM(A1)", "#1 Foods", "Price", "May"]
)
def test_a_name_stays_text(name):
    assert read(f"{HEADER}1,{name},2,3\n1,zed,2,3\n").firms == [name, "zed"]
    assert read(f"firm,period,sales,price\n{name},1,2,3\nzed,1,2,3\n").firms == [name, "zed"]


def test_a_firm_called_total_stays_if_it_is_no_sum():
    content = f"{HEADER}1,Total,20,3\n1,Shell,30,3\n1,BP,25,3\n"
    assert read(content).firms == ["BP", "Shell", "Total"]
    assert "'Total' is not the sum" in warnings(content)


def test_names_that_share_a_period_are_separate_firms():
    assert read(f"{HEADER}1,a,2,3\n1,A,4,3\n").firms == ["A", "a"]


def test_whatever_is_left_out_is_told():
    assert warnings(CLEAN) == ""
    assert "row 6 ('Total')" in warnings(SAME["total row"])
    assert "read once: 1" in warnings(SAME["repeated row"])
    assert "'Lagermenge'" in warnings(with_column("Lagermenge", 1, 2, 3, 4))


def test_options_settle_what_is_unclear():
    assert rows(REFUSED["two prices"][0], price_column="PRICE") == ROWS
    assert rows(REFUSED["one header twice"][0], price_column="4") == ROWS
    assert rows(REFUSED["two sales"][0], ignore_columns="quantity") == ROWS
    assert rows(CLEAN.replace(",", "~"), delimiter="~") == ROWS
    assert rows(CLEAN, ignore_firms="café") == ROWS[::2] == rows(CLEAN, only_firms=["Acme"])
    named = {"firm_column": "b", "sales_column": "c", "price_column": "d", "period_column": "a"}
    assert rows(f"Title\na,b,c,d\n{BODY}", **named) == ROWS
    assert rows(f"{HEADER}{HEADER}{BODY}", header_row=2) == ROWS


@pytest.mark.parametrize(
    "options",
    [
        {"price_column": "nope"},
        {"only_firms": "nope"},
        {"encoding": "nope"},
        {"encoding": "zlib"},
        {"delimiter": "ab"},
        {"header_row": 99},
        {"sheet": "S1"},
        {"decimal": ";"},
        {"firm_name": "Acme"},
        {"colour": "red"},
    ],
)
def test_a_wrong_option_is_named(options):
    assert next(iter(options)) in refusal(CLEAN, **options)


def test_repeats_can_be_summed():
    content = f"{HEADER}1,a,10,2\n1,a,10,2\n1,a,20,5\n"
    assert rows(content, repeats="sum") == [("1", "a", 40, 3.5)]


def test_one_firm_needs_no_firm_column():
    content = "week,units,price,inventory,temperature\n1,5,2.5,7,21\n"
    assert rows(content) == [("1", "firm", 5, 2.5, None, 7)]
    assert read(content, firm_name="Acme").firms == ["Acme"]


def test_holes_stay_holes_and_are_told():
    content = "period,firm,sales,price,stock\n1,a,,2,\n2,a,-3,-1,4\n2,b,1,,\n3,a,1,n/a\n7,a,1,1,\n"
    assert rows(content) == [
        ("1", "a", None, 2),
        ("2", "a", -3, -1, None, 4),
        ("2", "b", 1, None),
        ("3", "a", 1, None),
        ("7", "a", 1, 1),
    ]
    told = warnings(content)
    for words in (
        "from 3 to 7",
        "absent then: 'b'",
        "no sales",
        "returns",
        "negative price",
        "no price",
    ):
        assert words in told
