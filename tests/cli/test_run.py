import csv
import json
import subprocess
import sys
from importlib.metadata import version

import pytest

import firmtwin
from testbed.twin import FIRMTWIN, run_command

RULES = ["--model", "static"]


def test_json_is_the_records_whatever_the_hash_seed():
    done = run_command("run", "three-firm", "--seed", 7, "--json", env={"PYTHONHASHSEED": 99})
    assert [json.loads(line) for line in done.stdout.splitlines()] == list(
        firmtwin.simulate("three-firm", seed=7)
    )
    assert done.stderr == ""


def test_the_table_ends_with_a_summary_and_names_stay_text(tmp_path):
    path = tmp_path / "market.toml"
    path.write_text(
        '[market]\nmax_price = 30\ncustomers = 9\n[[firms]]\nname = "[red]x"\nunit_cost = 20'
    )
    done = run_command("run", path, "--rounds", 4, *RULES)
    assert "Over 4 rounds" in done.stdout
    *_, summary = (line.split() for line in done.stdout.splitlines() if line.strip())
    assert (summary[0], summary[2], summary[-1]) == ("[red]x", "20", "100.0")


def test_csv_has_a_row_for_each_round_and_firm():
    rows = list(csv.DictReader(run_command("run", "duopoly", "--csv", *RULES).stdout.splitlines()))
    assert len(rows) == 50
    assert (rows[0]["firm"], rows[0]["sales"], rows[0]["price"]) == ("firm-1", "5", "21.0")


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ('[market]\nmax_price=1\ncustomers=1\n[[firms]]\nname="a"\nunit_cost=nan', "unit_cost"),
        ("rounds = = 3", "line 1"),
        (None, "no such file"),
    ],
)
def test_bad_input_is_a_message_and_exit_status_2(tmp_path, content, cause):
    path = tmp_path / "market.toml"
    if content:
        path.write_text(content)
    done = run_command("run", path)
    assert (done.returncode, done.stdout) == (2, "")
    assert cause in done.stderr
    assert "Traceback" not in done.stderr


def test_a_reader_that_stops_early_is_no_error():
    command = [*FIRMTWIN, "run", "duopoly", "--json", "--rounds", "100000", *RULES]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        assert json.loads(process.stdout.readline())["round"] == 0
        process.stdout.close()
        assert process.stderr.read() == b""


def test_out_writes_the_rounds_beside_the_summary(tmp_path):
    for name in ("rounds.csv", "rounds.jsonl"):
        done = run_command("run", "duopoly", "--rounds", 3, *RULES, "--out", tmp_path / name)
        assert "Over 3 rounds" in done.stdout
    assert len(list(csv.DictReader((tmp_path / "rounds.csv").open()))) == 6
    lines = (tmp_path / "rounds.jsonl").read_text().splitlines()
    assert list(map(json.loads, lines)) == list(firmtwin.simulate("duopoly", model="static"))[:3]


def test_version():
    assert run_command("--version").stdout == f"firmtwin {version('firmtwin')}\n"


def test_ctrl_c_during_the_imports_ends_quietly():
    program = (
        "import signal, firmtwin.cli as cli;"
        "cli._load = lambda *_: signal.raise_signal(signal.SIGINT);"
        "signal.signal(signal.SIGINT, signal.default_int_handler);"
        "cli.main()"
    )
    done = subprocess.run([sys.executable, "-c", program], capture_output=True, check=False)
    assert (done.returncode, done.stderr) == (130, b"")
