"""`firmtwin.replay`, and the commands `replay` and `inspect`."""

import csv
import json
import subprocess
import sys
from pathlib import Path

import pytest

import firmtwin
from firmtwin.cli.firm_options import given_settings
from firmtwin.feeds.files import ReadOptions
from firmtwin.runs.csv_export import text_cell
from testbed.real_data import real_file
from tests.feeds.samples import as_xlsx

EXAMPLES = Path(__file__).parents[2] / "examples"
HOLES = """period,firm,sales,price,production,stock
1,=SUM(A1),10,5,12,
2,=SUM(A1),,5.5,11,4
3,=SUM(A1),-2,-1,0,
3,Café [red],900,2,,
7,Café [red],0,,,
8,=SUM(A1),12,6,9,0
8,Café [red],950,7,,
9,=SUM(A1),11,6,10,
"""


def cli(*words):
    command = [sys.executable, "-m", "firmtwin", *map(str, words)]
    return subprocess.run(command, capture_output=True, encoding="utf-8", timeout=120)


def saved(folder, text, name="sales.csv"):
    (folder / name).write_bytes(text.encode() if isinstance(text, str) else text)
    return folder / name


@pytest.mark.parametrize("model", ["adaptive", "static", "base-stock"])
def test_no_round_depends_on_a_later_row(tmp_path, model):
    whole = list(firmtwin.replay(saved(tmp_path, HOLES), model=model))
    assert [record["period"] for record in whole] == ["1", "2", "3", "7", "8", "9"]
    assert whole[1]["firms"]["=SUM(A1)"]["sales"] is None
    for rounds, lines in ((2, 3), (4, 6)):
        start = saved(tmp_path, "\n".join(HOLES.splitlines()[:lines]))
        assert list(firmtwin.replay(start, model=model)) == whole[:rounds]


def test_python_keywords_give_settings_and_options(tmp_path, caplog):
    path = saved(tmp_path, "t;firm;sales;price;production\n1;a;1,000;5;1\n1;b;2;5;1\n1;b;2;5;1\n")
    given = {"unit_cost": 1, "firms": {"b": {"unit_cost": 2}}, "decimal": ","}
    (record,) = firmtwin.replay(path, model="static", **given)
    assert [firm["profit"] for firm in record["firms"].values()] == [4, 8]
    assert "read once" in caplog.text


@pytest.mark.parametrize("wrong", [{"model": "nope"}, {"seed": -1}, {"capacity": 0}, {"colour": 1}])
def test_a_wrong_keyword_is_named(wrong):
    with pytest.raises(firmtwin.InputError, match=next(iter(wrong))):
        firmtwin.replay(EXAMPLES / "simulated-weekly.csv", **wrong)


def test_json_output_holds_only_records_and_the_export_is_safe(tmp_path):
    path = saved(tmp_path, HOLES)
    done = cli("replay", path, "--json", "--model", "static", "--csv", tmp_path / "out.csv")
    assert list(map(json.loads, done.stdout.splitlines())) == list(
        firmtwin.replay(path, model="static")
    )
    assert "warning: gaps between periods" in done.stderr
    with (tmp_path / "out.csv").open(encoding="utf-8-sig", newline="") as file:
        table = [(row["period"], row["firm"], row["sales"]) for row in csv.DictReader(file)]
    assert table[1:4] == [
        ("2", "'=SUM(A1)", ""),
        ("3", "'=SUM(A1)", "-2.0"),
        ("3", "Café [red]", "900.0"),
    ]


def test_the_report_gives_advice_with_reasons_and_ends_with_the_scorecard(tmp_path):
    report = cli("replay", saved(tmp_path, HOLES)).stdout
    marks = ["Plan for period 10", "no row since 8", "No unit cost", "Scorecard"]
    assert sorted(marks, key=report.index) == marks
    assert "Café [red]" in report


def test_inspect_shows_how_a_file_was_read():
    path = EXAMPLES / "simulated-wide.csv"
    read = json.loads(cli("inspect", path, "--json", "--ignore-firms", "Birch,Total").stdout)
    assert (read["layout"], read["decimal"], read["date_order"]) == ("wide", ",", "dmy")
    assert read["columns"]["sales"] == list(read["firms"]) == ["Alder", "Cedar"]
    assert "left out as totals, not firms: 'Total'" in cli("inspect", path).stdout


def test_bad_input_is_a_message_and_status_2(tmp_path):
    path = saved(tmp_path, HOLES)
    for words, cause in (
        ([tmp_path / "none.csv"], "No such file"),
        ([path, "--csv", path], "overwritten"),
    ):
        done = cli("replay", *words, "--model", "static")
        assert (done.returncode, done.stdout) == (2, "")
        assert cause in done.stderr and "Traceback" not in done.stderr
    assert path.read_text("utf-8") == HOLES


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("firms.csv", "Company;Unit cost (EUR);Capacity\na;1,5;\nb;2;90\n"),
        ("firms.xlsx", as_xlsx([["firm", "unit_cost", "capacity"], ["a", 1.5], ["b", 2, 90]])),
        ("firms.toml", "[a]\nunit_cost = 1.5\n[b]\nunit_cost = 2\ncapacity = 90\n"),
        ("firms.json", '{"a": {"unit_cost": 1.5}, "b": {"unit_cost": 2, "capacity": 90}}'),
    ],
    ids=["csv", "xlsx", "toml", "json"],
)
def test_settings_come_from_a_file_and_from_flags(tmp_path, name, content):
    flags = {"unit_cost": ["b=3"], "holding_cost": ["0.1", "x=y=0.2"]}
    given = given_settings("static", None, flags, saved(tmp_path, content, name), ReadOptions(), [])
    assert given.defaults.holding_cost == 0.1
    assert given.per_firm == {
        "a": {"unit_cost": 1.5},
        "b": {"unit_cost": 3, "capacity": 90},
        "x=y": {"holding_cost": 0.2},
    }


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("firm,capacty\na,1\n", "'capacty' is unknown"),
        ("firm,capacity\na,1\na,2\n", "row 3: a second row"),
        ("firm,capacity\na,big\n", "row 2, column 'capacity'"),
    ],
)
def test_a_wrong_settings_file_is_refused(tmp_path, content, cause):
    with pytest.raises(firmtwin.InputError, match=cause):
        given_settings("static", None, {}, saved(tmp_path, content), ReadOptions(), [])


@pytest.mark.parametrize("text", ["=SUM(A1)", "+1", "-2+3", "@x", "\t=1", " =1", "\uff1d1"])
def test_a_formula_is_exported_as_text(text):
    assert text_cell(text) == f"'{text}"


def test_numbers_and_plain_names_are_exported_as_they_are():
    assert list(map(text_cell, [-2.5, -1e-07, "-3", "a=b", None])) == [
        "-2.5",
        "-1e-07",
        "-3",
        "a=b",
        "",
    ]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "periods"), [("coffee", 63), ("us_jet_fuel", 1514), ("tuna", 338), ("opec_crude", 436)]
)
def test_the_real_series_replay_to_the_end_with_finite_values(name, periods):
    records = list(firmtwin.replay(real_file(f"{name}.csv")))
    assert len(records) == periods
    json.dumps(records, allow_nan=False)
    assert all(firm["advice"]["production"] >= 0 for firm in records[-1]["firms"].values())
