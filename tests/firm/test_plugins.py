"""The example of docs/models.md, used as that page says."""

import json
import os
import subprocess
import sys

import pytest

import firmtwin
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
