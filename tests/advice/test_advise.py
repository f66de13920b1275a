"""`advise` as a function and a command, and the files that it writes."""

import csv
import json
import re
from datetime import datetime
from html.parser import HTMLParser

import numpy as np
import openpyxl
import pandas as pd
import pytest

from firmtwin import InputError
from firmtwin.advice import advise, workers
from firmtwin.advice.production_plan import FirmPlan, PeriodFigures, PlanRow, ProductionPlan
from firmtwin.cli.advice import print_plan
from firmtwin.firm.adaptive import AdaptiveFirm
from tests.advice.helpers import around, cli, saved, weeks

HEADER = "week,product,units sold,price"
AWKWARD = ["=SUM(A1)", "<script>alert(1)</script>", "<r><t>x</t></r>", "http://a.example", "Café"]


def shop(names=("Jam", "Tea"), scale=1):
    return [
        {"week": str(day), "product": name, "units sold": sold * scale, "price": 4 + place}
        for place, name in enumerate(names)
        for day, sold in zip(weeks(16), around(100 + place, 16), strict=True)
    ]


def shop_file(folder, *rest, **keywords):
    return saved(folder, HEADER, (row.values() for row in shop(*rest, **keywords)))


def test_a_path_a_frame_rows_and_the_command_give_the_same_rows(tmp_path):
    path = shop_file(tmp_path)
    rows = advise(path, periods=2, unit_cost=1.5)
    assert [(row["period"], row["firm"]) for row in rows] == [
        (period, firm) for period in ("2025-04-28", "2025-05-05") for firm in ("Jam", "Tea")
    ]
    assert advise(pd.read_csv(path, parse_dates=["week"]), periods=2, unit_cost=1.5) == rows
    assert advise(shop(), periods=2, unit_cost=1.5) == rows
    printed = cli("advise", path, "--periods", 2, "--unit-cost", 1.5, "--json").stdout
    assert list(map(json.loads, printed.splitlines())) == rows
    required = [name for name, field in PlanRow.model_fields.items() if field.is_required()]
    assert list(pd.DataFrame(rows)) == required


def test_a_what_if_moves_the_plan_and_is_named_in_every_row():
    base, less = (advise(shop(), periods=2, what_if=c) for c in (None, {"demand": "-20%"}))
    for before, after in zip(base, less, strict=True):
        assert after["demand"] == pytest.approx(0.8 * before["demand"], rel=0.01)
        assert after["production"] < before["production"]
        assert "What if demand=-20%." in after["notes"]


def test_a_what_if_stands_beside_the_base_case_in_every_form(tmp_path):
    path, change = shop_file(tmp_path), "demand=-20%"
    base = advise(path, periods=2)
    rows = advise(path, periods=2, what_if=change, out=tmp_path / "plan.csv")
    assert list(rows[0]) == list(PlanRow.model_fields)
    advise(path, periods=2, what_if=change, out=tmp_path / "plan.xlsx")
    for table in pd.DataFrame(rows), pd.read_csv(tmp_path / "plan.csv"):
        for name in ("production", "demand", "price", "profit"):
            assert list(table[f"base_{name}"]) == [row[name] for row in base]
    sheet = openpyxl.load_workbook(tmp_path / "plan.xlsx")["Plan"]
    cells = {column[0]: column[1:] for column in zip(*sheet.values, strict=True)}
    assert sorted(cells["base_production"]) == sorted(row["production"] for row in base)
    printed = cli("advise", path, "--what-if", change, "--out", tmp_path / "plan.html").stdout
    page = " ".join(Page((tmp_path / "plan.html").read_text("utf-8")).texts)
    for text in (printed, page):
        assert re.search(rf"base +{base[0]['production']} ", text)
        assert re.search(rf"what if +{rows[0]['production']} ", text)


def test_a_rivals_price_cut_rests_on_a_fit_and_each_firm_gets_its_own_grounds():
    rng = np.random.default_rng(0)
    prices = rng.uniform(3, 5, (60, 2)).round(2)
    sales = (500 * prices**-2 * prices[:, ::-1] * rng.normal(1, 0.03, (60, 2))).round()
    rows = [
        {"period": period, "firm": name, "sales": sales[period, at], "price": prices[period, at]}
        for period in range(60)
        for at, name in enumerate(["Alder", "Birch"])
    ]
    base, cut = advise(rows), advise(rows, what_if={"Birch.price": "-10%"})
    for before, after, factor in zip(base, cut, (0.9, 0.9**-2), strict=True):
        assert after["demand"] == pytest.approx(factor * before["demand"], rel=0.03)
        assert " ".join(after["notes"]).count("rests on a fit") == 1


@pytest.mark.parametrize("model", ["static", "base-stock", "paper"])
def test_any_model_gives_a_plan(model):
    rows = advise(shop(["Jam"]), model=model, periods=3)
    assert len(rows) == 3
    assert all(row["demand"] == pytest.approx(100, rel=0.25) for row in rows)


def test_past_periods_are_not_planned_for(monkeypatch):
    for name in ("decide", "observe"):
        monkeypatch.delattr(AdaptiveFirm, name)
    assert advise(shop(["Jam"]))[0]["production"] > 0


@pytest.mark.slow
def test_workers_give_the_same_rows(monkeypatch):
    alone = advise(shop("abcde"))
    monkeypatch.setattr(workers, "_WORTH_WORKERS_SECONDS", 0)
    monkeypatch.setattr(workers, "_BATCH_SECONDS", 0)
    assert advise(shop("abcde")) == alone


def test_a_lot_size_is_not_rounded_away():
    [row] = advise(shop(["Oil"], scale=10.01), lot_size=0.125)
    assert row["production"] > 900 and row["production"] % 0.125 == 0


@pytest.mark.parametrize(
    ("wrong", "cause"),
    [
        ({"periods": 0}, "periods"),
        ({"periods": 10**6}, "366"),
        ({"what_if": {"weather": "+5%"}}, "weather"),
        ({"what_if": {"Nobody.price": "-5%"}}, "Nobody"),
        ({"elasticity": 1}, "elasticity"),
        ({"out": "plan.pdf"}, ".xlsx, .csv or .html"),
        ({"out": "nowhere/plan.csv"}, "no folder"),
        ({"out": "sales.csv"}, "overwritten"),
    ],
)
def test_a_wrong_request_is_named_and_writes_nothing(tmp_path, monkeypatch, wrong, cause):
    monkeypatch.chdir(tmp_path)
    before = (path := shop_file(tmp_path)).read_bytes()
    with pytest.raises(InputError, match=cause):
        advise(path, **wrong)
    assert [each.read_bytes() for each in tmp_path.iterdir()] == [before]


def test_the_csv_holds_the_rows_and_no_formula(tmp_path):
    rows = advise(shop(AWKWARD), periods=2, out=tmp_path / "plan.csv")
    with (tmp_path / "plan.csv").open(encoding="utf-8-sig", newline="") as file:
        table = list(csv.DictReader(file))
    assert [float(line["production"]) for line in table] == [row["production"] for row in rows]
    assert {line["firm"] for line in table} == {"'=SUM(A1)", *AWKWARD[1:]}


def test_the_workbook_holds_dates_numbers_and_names_as_such(tmp_path):
    rows = advise(shop(AWKWARD), periods=2, out=tmp_path / "plan.xlsx")
    book = openpyxl.load_workbook(tmp_path / "plan.xlsx")
    _, *table = book["Plan"].values
    assert sorted(line[:4] for line in table) == [
        (datetime.fromisoformat(row["period"]), row["firm"], row["production"], row["demand"])
        for row in rows
    ]
    cells = [cell for sheet in book for line in sheet for cell in line]
    assert not any(cell.data_type == "f" or cell.hyperlink for cell in cells)
    said = [cell.value for cell in book["Notes"]["A"]]
    assert all(said.count(assumption) == 1 for assumption in rows[0]["assumptions"])


class Page(HTMLParser):
    def __init__(self, text):
        super().__init__()
        self.tags, self.texts = [], []
        self.feed(text)

    def handle_starttag(self, tag, attributes):
        self.tags += [tag, *(name for name, _ in attributes)]

    def handle_data(self, data):
        self.texts.append(data)


@pytest.mark.parametrize("more", [0, 9])
def test_the_report_is_one_file_in_which_names_stay_text(tmp_path, more):
    names = [*AWKWARD, *map(str, range(more))]
    rows = advise(shop(names), out=tmp_path / "plan.html")
    page = Page((tmp_path / "plan.html").read_text("utf-8"))
    assert not {"script", "r", "src", "href"} & set(page.tags)
    assert page.tags.count("svg") == len(names)
    assert {*names, *(f"{row['production']:,}" for row in rows)} <= set(page.texts)


def test_tiny_figures_have_no_exponent(tmp_path):
    path = shop_file(tmp_path, scale=1.89e-8)
    printed = cli("advise", path, "--out", tmp_path / "plan.csv").stdout
    for text in (printed, (tmp_path / "plan.csv").read_text("utf-8")):
        assert "0.0000018" in text or "0.0000019" in text
        assert not re.search(r"\de-\d", text)


def test_a_catalogue_prints_briefly_with_what_needs_attention_first(tmp_path):
    rows = shop([f"Item {number}" for number in range(60)])
    next(row for row in reversed(rows) if row["product"] == "Item 7")["units sold"] = 5000
    lines = cli("advise", saved(tmp_path, HEADER, (row.values() for row in rows))).stdout
    assert len(lines.splitlines()) < 60
    assert re.search(r"Item \d+", lines)[0] == "Item 7"
    assert lines.count("No unit cost") == 1


def test_many_notes_leave_room_for_the_best_sellers(capsys):
    firms = [
        FirmPlan(f"Item {size}", [PeriodFigures(size, size)], notes=["Idle."] * (size < 40))
        for size in range(1, 61)
    ]
    print_plan(ProductionPlan("a.csv", ["1"], ["2"], firms), "")
    shown = re.findall(r"^Item (\d+)", capsys.readouterr().out, re.M)
    assert list(map(int, shown)) == [*range(39, 29, -1), *range(60, 50, -1)]
