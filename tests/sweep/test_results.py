import csv
import dataclasses
import json

import numpy as np
import pytest
from scipy import stats

from firmtwin import InputError, load_scenario, simulate
from firmtwin.core.errors import ConflictError
from firmtwin.runs.local import run_scenario
from firmtwin.runs.scorecard import score
from firmtwin.sweep import backends, build_grid, run_sweep, runner, summarise
from firmtwin.sweep.files import write_rows
from firmtwin.sweep.journal import Journal
from firmtwin.sweep.results import run_rows
from firmtwin.sweep.task import Task, perform

DUOPOLY = load_scenario("duopoly")
QUICK = ["model=base-stock", "demand=poisson"]


def test_measures_equal_those_of_the_round_records():
    (point,) = build_grid(DUOPOLY, ["rounds=12", "firm-2.model=static"])
    (run,) = run_sweep([point], [7], workers=1)
    records = list(simulate(point.scenario, seed=7))
    prices = np.array([record["price"] for record in records])
    rounds = [record["firms"]["firm-1"] for record in records]
    own = {key: np.array([firm[key] for firm in rounds]) for key in rounds[0]}
    believed = np.array([belief["stock_mean"] for belief in own["belief"]])
    collusion = score(run_scenario(point.scenario, 7), point.scenario).collusion
    assert vars(run.firms[0]) == pytest.approx(
        {
            "profit": own["profit"].sum(),
            "production": own["production"].sum(),
            "sales": own["sales"].sum(),
            "analyses": own["analysis"].sum(),
            "mean_stock": own["stock"].mean(),
            "stock_error": abs(believed - own["stock"]).mean(),
            "production_sd": own["production"].std(),
            "production_change": abs(np.diff(own["production"])).mean(),
            "mean_price": prices.mean(),
            "price_sd": prices.std(),
            "price_error": abs(own["price_forecast"] - prices).mean(),
            "collusion": collusion.index,
        }
    )
    assert run.firms[1].stock_error is None


def test_intervals_are_over_seeds_and_absent_for_one():
    runs = run_sweep(build_grid(DUOPOLY, QUICK), range(6), workers=1)
    profits = np.array([[firm.profit for firm in run.firms] for run in runs])
    for summary, values in zip(summarise(runs), [profits.mean(axis=1), *profits.T], strict=True):
        found = summary.estimates["profit"]
        expected = stats.t.interval(0.95, 5, values.mean(), stats.sem(values))
        assert (found.low, found.high) == pytest.approx(expected)
    single = next(summarise(runs[:1])).estimates["profit"]
    assert dataclasses.astuple(single) == (1, profits[0].mean(), None, None)


def test_names_stay_text_and_every_format_holds_the_same_rows(tmp_path):
    firm = {"name": '=SUM(A1),"é"', "unit_cost": 40, "model": "static", "plan": {0: 3}}
    scenario = load_scenario(DUOPOLY.model_dump() | {"firms": [firm]})
    runs = run_sweep(build_grid(scenario, ["rounds=1"]), range(2), workers=1)
    texts = {}
    for suffix in "csv", "json", "jsonl":
        write_rows(tmp_path / f"rows.{suffix}", run_rows(runs))
        texts[suffix] = (tmp_path / f"rows.{suffix}").read_text("utf-8")
    rows = json.loads(texts["json"])
    assert rows == [json.loads(line) for line in texts["jsonl"].splitlines()]
    cells = next(csv.DictReader(texts["csv"].splitlines()))
    assert (cells["firm"], rows[0]["firm"]) == ("'" + firm["name"], firm["name"])
    assert float(cells["profit"]) == rows[0]["profit"] == 3 * (27 - 40)
    assert (cells["production_change"], rows[0]["production_change"]) == ("", None)


def sweep_with_journal(path, settings, seeds):
    """The runs, and how many of them were computed and reused."""
    counts = []

    def watcher(results, *to_do_and_reused):
        counts.extend(to_do_and_reused)
        return results

    with Journal(path) as journal:
        points = build_grid(DUOPOLY, [*QUICK, *settings])
        runs = run_sweep(points, range(seeds), workers=1, journal=journal, watcher=watcher)
    assert runs == run_sweep(points, range(seeds), workers=1)
    return counts


def test_only_the_same_scenario_seed_and_code_are_reused(tmp_path):
    path = tmp_path / "journal"
    assert sweep_with_journal(path, ["unit_cost=10,11"], 2) == [4, 0]
    assert sweep_with_journal(path, ["unit_cost=12,11"], 3) == [4, 2]
    assert sweep_with_journal(path, ["unit_cost=10,11", "rounds=5"], 2) == [4, 0]
    task = Task(DUOPOLY, 0, "", runner.code_digest())
    older = dataclasses.replace(task, code="older")
    assert older.key != task.key
    with pytest.raises(ConflictError, match="another version"):
        perform(older)


def test_a_cut_line_is_run_again_and_hides_no_other(tmp_path):
    path = tmp_path / "journal"
    sweep_with_journal(path, [], 3)
    path.write_bytes(b"\xff\x00 damage" + path.read_bytes()[:-20])
    assert sweep_with_journal(path, [], 3) == [1, 2]
    assert sweep_with_journal(path, [], 3) == [0, 3]


def test_two_sweeps_cannot_share_a_journal(tmp_path):
    with Journal(tmp_path / "journal"), pytest.raises(ConflictError, match="another sweep"):
        Journal(tmp_path / "journal")


def test_a_missing_dask_is_explained(monkeypatch):
    monkeypatch.setattr(backends, "find_spec", lambda name: None)
    with pytest.raises(InputError, match=r"firmtwin\[dask\]"):
        run_sweep(build_grid(DUOPOLY), [0], scheduler="not-used")
