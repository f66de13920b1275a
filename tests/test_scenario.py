import json
import math
import re

import numpy as np
import pytest

import firmtwin
from firmtwin.market.scenarios import shipped_names
from firmtwin.market.scenarios.schema import value_at

TOML = """
[market]
max_price = { 0 = 30, 15 = 45 }
customers = 10

[[firms]]
name = "Café"
unit_cost = 16
"""


def scenario(market=None, firm=None, **top):
    firms = [{"name": "a", "unit_cost": 1}, {"name": "b", "unit_cost": 1} | (firm or {})]
    return {"market": {"max_price": 30, "customers": 10} | (market or {}), "firms": firms} | top


@pytest.mark.parametrize(
    ("wrong", "message"),
    [
        (scenario(firm={"unit_cots": 1}), "firms[1].unit_cots: unknown key"),
        (scenario(firm={"unit_cost": -1}), "firms[1].unit_cost"),
        (scenario(firm={"unit_cost": math.nan}), "firms[1].unit_cost"),
        (scenario(firm={"unit_cost": True}), "firms[1].unit_cost"),
        (scenario(firm={"name": "a"}), "2 firms have the name 'a'"),
        (scenario(firm={"name": "a\nb"}), "firms[1].name"),
        (scenario(firm={"model": "oracle"}), "firms[1].model: unknown model 'oracle'"),
        (scenario(firm={"options": {"horizon": 10**6}}), "options.horizon"),
        (scenario(firm={"options": {"colour": 1}}), "options.colour: unknown key"),
        (scenario(firm={"capacity": 2.5}), "firms[1].capacity"),
        (scenario(firm={"shrinkage": 1.5}), "firms[1].shrinkage"),
        (scenario(firm={"plan": {3: 7}}), "plan: more than max_production"),
        (scenario(market={"max_price": math.inf}), "market.max_price"),
        (scenario(market={"max_price": {3: 30}}), "market.max_price: a schedule needs a value"),
        (scenario(market={"customers": 2.5}), "customers must be whole"),
        (scenario(market={"slope": 0}), "market.slope"),
        (scenario(rounds=0), "rounds"),
        (scenario(firms=[]), "firms"),
    ],
)
def test_a_wrong_scenario_is_refused_by_the_name_of_the_field(wrong, message):
    with pytest.raises(firmtwin.InputError, match=re.escape(message)):
        firmtwin.simulate(wrong)


def test_the_shipped_scenarios_are_the_papers():
    names = [name for name in shipped_names() if not name.startswith("published-")]
    loaded = {name: firmtwin.load_scenario(name) for name in names}
    found = {
        name: (
            [firm.unit_cost for firm in each.firms],
            [value_at(each.market.customers, round) for round in (5, 6, 14, 15)],
            each.firms[1].sales_sigma,
        )
        for name, each in loaded.items()
    }
    assert found == {
        "duopoly": ([16, 17], [10, 6, 4, 15], 2.0),
        "duopoly-precise": ([16, 17], [10, 6, 4, 15], 1.5),
        "duopoly-calm-precise": ([16, 17], [10, 10, 6, 15], 0.6),
        "three-firm": ([13, 14, 15], [15, 12, 9, 20], 2.0),
        "three-firm-precise": ([13, 14, 15], [15, 12, 9, 20], 0.6),
    }


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_file_reads_the_same_however_an_editor_saved_it(tmp_path, encoding):
    path = tmp_path / "market.toml"
    path.write_text(TOML, encoding, newline="\r\n")
    loaded = firmtwin.load_scenario(path)
    assert (loaded.firms[0].name, loaded.market.max_price) == ("Café", {0: 30, 15: 45})


def test_json_has_the_same_shape_as_toml(tmp_path):
    path = tmp_path / "market.json"
    path.write_text(json.dumps(firmtwin.load_scenario("duopoly").model_dump()))
    assert firmtwin.load_scenario(path) == firmtwin.load_scenario("duopoly")


def test_a_numpy_integer_is_the_same_seed():
    def runs(seed):
        rows = [{"period": 1, "sales": 3}]
        return [*firmtwin.simulate("duopoly", seed), *firmtwin.replay(rows, seed=seed)]

    assert runs(np.int64(3)) == runs(3)
