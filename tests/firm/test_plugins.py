"""The example of docs/models.md, used as that page says."""

import json
import os
import subprocess
import sys

import pytest

import firmtwin
from firmtwin.firm import Advice, Belief, Decision
from firmtwin.firm.registry import model_class, model_names
from firmtwin.firm.rules import StaticFirm
from tests.firm import plugin


def scenario(**options):
    firm = {"name": "a", "unit_cost": 16, "model": plugin.NAME, "options": options}
    return {"rounds": 6, "market": {"max_price": 30, "customers": 2}, "firms": [firm]}


def test_the_command_line_finds_an_installed_model(tmp_path):
    command = [sys.executable, "-m", "firmtwin", "run", "duopoly", "--model", plugin.NAME, "--json"]
    with plugin.installed(tmp_path):
        printed = subprocess.check_output(command, env=os.environ | {"PYTHONPATH": str(tmp_path)})
    firms = [json.loads(line)["firms"]["firm-1"] for line in printed.splitlines()]
    assert [firm["sales_forecast"] for firm in firms[:2]] == [6, 5.5]


def test_its_options_reach_it_and_are_checked(tmp_path):
    with plugin.installed(tmp_path):
        *_, last = firmtwin.simulate(scenario(cover=2))
        assert last["firms"]["a"]["production"] == 4
        with pytest.raises(firmtwin.InputError, match=r"options\.covre: unknown key"):
            firmtwin.simulate(scenario(covre=2))


def test_it_cannot_replace_a_built_in_model(tmp_path):
    with plugin.installed(tmp_path, "static = moving_average:MovingAverageFirm"):
        assert plugin.NAME in model_names()
        assert model_class("static") is StaticFirm


def constant_model(units):
    class Constant:
        def __init__(self, profile):
            pass

        def decide(self, round):
            return Decision(advice=Advice(production=units))

        def observe(self, outcome):
            return Belief()

    return Constant


def test_a_class_stands_in_for_a_name_and_a_namesake_does_not_replace_it():
    three, four = constant_model(3), constant_model(4)
    scenario = firmtwin.load_scenario("duopoly").model_dump()
    scenario["firms"][0]["model"], scenario["firms"][1]["model"] = three, four
    firms = next(firmtwin.simulate(scenario))["firms"]
    assert [firm["production"] for firm in firms.values()] == [3, 4]
    assert next(firmtwin.simulate("duopoly", model=four))["price"] == 22
    record = next(firmtwin.replay([{"period": 1, "firm": "a", "sales": 9}], model=three))
    assert record["firms"]["a"]["advice"]["production"] == 3
    with pytest.raises(firmtwin.InputError, match="dict is no model"):
        firmtwin.simulate("duopoly", model=dict)


def test_the_orchestrator_checks_options_without_loading_the_models():
    program = (
        "import sys, firmtwin_orchestrator.app\n"
        "from firmtwin.firm.registry import check_options\n"
        "for model in ('adaptive', 'paper'): check_options(model, {'horizon': 2})\n"
        "assert not {'numba', 'river'} & sys.modules.keys()"
    )
    subprocess.run([sys.executable, "-c", program], check=True)
