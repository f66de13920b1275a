"""Imports that worked in an earlier release keep working."""

import importlib
import subprocess
import sys

import pytest

from firmtwin.core.moved import MOVED

DOCUMENTED = """
import firmtwin
assert firmtwin.errors.InputError is firmtwin.InputError
import firmtwin.feeds, firmtwin.local, firmtwin.market
from firmtwin import load_scenario, replay, simulate
from firmtwin.client import ApiError, Client
from firmtwin.firm import Advice, Belief, Decision, Firm, FirmProfile, Outcome
from firmtwin.firm.driver import Firm
from firmtwin.inference import Model, infer_states, plan, predict_states, select_action
from firmtwin.inference import learn_likelihoods, plan_closed_loop
from firmtwin.lookahead import LookaheadRequest, look_ahead
from firmtwin.randomness import derive_rng
from firmtwin.sweep import build_grid, run_sweep, summarise
"""


def test_the_documented_imports_work_in_a_new_process():
    subprocess.run([sys.executable, "-c", DOCUMENTED], check=True)


@pytest.mark.parametrize("old", MOVED)
def test_an_old_name_is_the_module_itself(old):
    module = importlib.import_module(old)
    assert module is importlib.import_module(MOVED[old])
    assert module.__name__ == MOVED[old]
