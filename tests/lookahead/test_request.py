import subprocess
import sys

import pytest
from pydantic import ValidationError

from firmtwin.lookahead import LookaheadRequest


@pytest.mark.parametrize(
    ("given", "names"),
    [
        ({}, ["advice"]),
        ({"plan": [1]}, ["plan", "advice"]),
        ({"other_plan": [1]}, ["advice", "other_plan"]),
        ({"plan": [1], "other_plan": [1]}, ["plan", "other_plan"]),
    ],
)
def test_the_advice_stands_in_for_a_missing_plan(given, names):
    assert list(LookaheadRequest(**given).plans()) == names


def test_the_horizon_is_five_or_the_length_of_a_longer_plan():
    assert LookaheadRequest(plan=[1, 2]).horizon == 5
    assert LookaheadRequest.model_validate_json('{"other_plan": [1,2,3,4,5,6,7]}').horizon == 7


@pytest.mark.parametrize(
    ("given", "named"),
    [
        ({"horizon": 0}, "horizon"),
        ({"horizon": 53}, "horizon"),
        ({"futures": 2001}, "futures"),
        ({"seed": -1}, "seed"),
        ({"plan": []}, "plan"),
        ({"plan": 4}, "plan"),
        ({"plan": [1] * 53}, "plan"),
        ({"plan": [-1]}, "plan"),
        ({"plan": [True]}, "plan"),
        ({"other_plan": [float("nan")]}, "other_plan"),
        ({"horizon": 2, "plan": [1, 2, 3]}, "plan has 3 rounds, but horizon is 2"),
        ({"plans": [1]}, "plans"),
    ],
)
def test_a_bad_request_is_refused_by_name(given, named):
    with pytest.raises(ValidationError, match=named):
        LookaheadRequest(**given)


def test_the_types_load_without_river():
    program = "import sys, firmtwin.lookahead; print('river' in sys.modules)"
    assert subprocess.check_output([sys.executable, "-c", program], text=True).strip() == "False"
