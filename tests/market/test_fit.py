import json
import tomllib

import numpy as np
import pytest
from typer import Typer
from typer.testing import CliRunner

import firmtwin
from firmtwin.cli.fit import fit as fit_command
from firmtwin.feeds.files import read_feed
from firmtwin.market.fitted.assumptions import Assumptions
from firmtwin.market.fitted.data import MarketData
from firmtwin.market.fitted.market_demand import fit_market_demand
from testbed.known_markets import CournotMarket, ShelfMarket, drifting


def one_firm(sales, price, **columns):
    table = {"sales": sales, "price": price, **columns}
    return [
        {"period": t + 1, **{name: float(values[t]) for name, values in table.items()}}
        for t in range(len(sales))
    ]


def harbour(seed=0, periods=150, storms=0.4):
    """Storms cut the supply; cold days and unseen shocks move the demand."""
    rng = np.random.default_rng(seed)
    stormy, cold, wind = rng.random((3, periods)) < 0.3
    demand = drifting(rng, 0.4, 0.3, periods) - 0.2 * cold
    price = storms * (stormy + wind / 2) + demand / 2 + rng.normal(0, 0.1, periods)
    columns = {"stormy": stormy, "cold": cold, "wind": wind}
    return np.exp(8 - 1.2 * price + demand), np.exp(price), columns


def holds(estimate, truth):
    return estimate["low"] <= truth <= estimate["high"]


@pytest.mark.parametrize(
    ("instruments", "controls"), [(["stormy"], []), (["stormy", "wind"], ["cold"])]
)
def test_a_named_instrument_gives_plain_two_stage_least_squares(instruments, controls):
    sales, price, columns = harbour()
    found = firmtwin.fit(
        one_firm(sales, price, **columns), instrument=",".join(instruments), drivers=controls
    )
    known = [np.ones(len(sales)), *(columns[name] for name in controls)]
    z = np.column_stack([*known, *(columns[name] for name in instruments)])
    first = z @ np.linalg.lstsq(z, np.log(price))[0]
    second = np.linalg.lstsq(np.column_stack([first, *known]), np.log(sales))[0]
    assert found["elasticity"]["value"] == pytest.approx(second[0], rel=1e-9)
    assert holds(found["elasticity"], -1.2)
    assert (found["instruments"], found["controls"]) == (instruments, controls)


def test_intervals_hold_the_true_slope_and_no_slope_is_invented():
    def demand(market):
        return fit_market_demand(MarketData(read_feed(market.rows()).panel), Assumptions())

    held = invented = 0
    for market in (CournotMarket(seed, periods=100) for seed in range(20)):
        slope = demand(market).slope
        held += bool(slope) and slope.low <= market.slope <= (slope.high or np.inf)
    for market in (CournotMarket(seed, periods=100, cost_shocks=0) for seed in range(5)):
        invented += demand(market).elasticity is not None
    assert (held >= 17, invented) == (True, 0)


@pytest.mark.parametrize(
    ("rows", "options", "cause"),
    [
        (one_firm(*harbour()[:2]), {}, "move together"),
        (one_firm(*harbour(storms=0)[:2], **harbour()[2]), {"instrument": "stormy"}, "too weak"),
        (one_firm(*harbour()[:2], unit_cost=0.6 * harbour()[1]), {}, "move together"),
        (one_firm(harbour()[0], np.full(150, 2.0)), {}, "never moved"),
        (one_firm(*harbour(periods=4)[:2]), {}, "4 periods"),
        ([{"period": t, "sales": t} for t in range(30)], {}, "0 periods"),
    ],
)
def test_where_the_data_cannot_tell_it_says_so_and_names_the_options(rows, options, cause):
    found = firmtwin.fit(rows, **options)
    assert found["elasticity"] is found["slope"] is found["max_price"] is None
    assert all(words in found["notes"][0] for words in (cause, "--instrument", "--elasticity"))


def test_a_list_price_with_deals_needs_no_instrument_even_for_a_slow_mover():
    rng = np.random.default_rng(1)
    price = np.where(rng.random(400) < 0.2, 1.6, 2.0)
    found = firmtwin.fit(one_firm(rng.poisson(1.5 * (price / 2) ** -3), price))
    assert holds(found["elasticity"], -3)
    assert found["elasticity"]["value"] == pytest.approx(-3, abs=0.6)


def test_own_and_cross_elasticities_where_prices_follow_demand():
    market = ShelfMarket(3, periods=300, pricing_to_demand=0.3)
    errors = {}
    for with_costs in (True, False):
        firms = firmtwin.fit(market.rows(with_costs))["firms"]
        found = [
            [
                (firms[a]["own_elasticity"] if a == b else firms[a]["cross_elasticities"][b])[
                    "value"
                ]
                for b in market.names
            ]
            for a in market.names
        ]
        errors[with_costs] = np.abs(found - market.elasticities)
    assert errors[True].mean() < 0.12
    assert errors[True].diagonal().mean() < 0.25 < errors[False].diagonal().mean()


def test_a_product_whose_price_never_moved_gets_no_own_elasticity():
    rows = [row | {"price": 2} if row["firm"] == "Birch" else row for row in ShelfMarket(0).rows()]
    found = firmtwin.fit(rows)
    assert found["firms"]["Birch"]["own_elasticity"] is None
    assert found["firms"]["Alder"]["own_elasticity"]["high"] < 0
    assert "'Birch'" in " ".join(found["notes"])


@pytest.mark.parametrize("scale", [1e-6, 1e6])
def test_the_units_do_not_matter(scale):
    rows = CournotMarket(1).rows()
    money = [row | {key: row[key] * scale for key in ("price", "unit_cost")} for row in rows]
    assert firmtwin.fit(money)["elasticity"] == pytest.approx(firmtwin.fit(rows)["elasticity"])


@pytest.mark.parametrize(
    ("model", "options"),
    [
        ("best-reply", {"inertia": 0.5}),
        ("imitate", {"inertia": 0.3}),
        ("trigger", {"quantity": 200.0, "punishment": 350.0, "threshold": 330.0, "rounds": 3}),
    ],
)
def test_a_rivals_rule_is_recovered(model, options):
    moves = np.random.default_rng(0).integers(200, 350, 120).tolist()
    common = {"unit_cost": 10, "capacity": 999, "max_production": 999}
    firms = [
        {"name": "mover", "model": "static", "plan": dict(enumerate(moves)), **common},
        {"name": "rival", "model": model, "options": options, **common},
    ]
    market = {"max_price": 100, "slope": 0.1, "customers": 9999}
    rows = [
        {"period": record["round"], "firm": name, "sales": firm["sales"], "price": record["price"]}
        for record in firmtwin.simulate({"rounds": 120, "market": market, "firms": firms})
        for name, firm in record["firms"].items()
    ]
    found = firmtwin.fit(rows)
    assert found["slope"]["value"] == pytest.approx(0.1)
    assert found["firms"]["mover"]["behaviour"]["model"] is None
    behaviour = found["firms"]["rival"]["behaviour"]
    assert behaviour["model"] == model
    assert {key: behaviour["options"][key] for key in options} == pytest.approx(options, rel=0.1)


def monthly_rows(scale):
    rng = np.random.default_rng(2)
    return [
        {
            "period": f"{2015 + month // 12}-{month % 12 + 1:02}",
            "firm": name,
            "sales": size * scale * (1 + (month % 12 == 11)) * rng.lognormal(0, 0.05),
            "price": 4.0,
        }
        for month in range(6 * 12 + 9)
        for name, size in (('Jam "x" é', 3), ("Tea\\", 1))
    ]


@pytest.mark.parametrize("scale", [0.01, 1e6])
def test_the_scenario_goes_on_at_the_files_scale_with_its_season_and_noise(scale, tmp_path):
    path = tmp_path / "market.toml"
    firmtwin.fit(monthly_rows(scale), elasticity=-2, model="base-stock", out=path)
    assert "rests on a fit" in path.read_text()
    table = tomllib.loads(path.read_text())
    tea = table["firms"][1]
    assert tea["noise"] == pytest.approx(0.05, abs=0.015)
    assert tea["season"][2] / np.median(tea["season"]) == pytest.approx(2, rel=0.06)  # December
    records = list(firmtwin.simulate(path))
    sales = [record["firms"]["Tea\\"]["sales"] for record in records]
    assert np.median(sales) == pytest.approx(scale, rel=0.1)
    assert np.median([record["price"] for record in records]) == pytest.approx(4, rel=0.05)


@pytest.mark.slow
@pytest.mark.parametrize("market", [CournotMarket(1, kind="best-reply"), ShelfMarket(1)])
def test_the_scenario_sells_what_the_feed_did(market, tmp_path):
    rows, path = market.rows(), tmp_path / "market.json"
    firmtwin.fit(rows, out=path)
    records = list(firmtwin.simulate(path))[5:]
    for name in market.names:
        sold = np.mean([row["sales"] for row in rows if row["firm"] == name])
        assert np.mean([r["firms"][name]["sales"] for r in records]) == pytest.approx(sold, rel=0.2)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"elasticity": 1.5}, "such as -1.5"),
        ({"elasticity": float("nan")}, "such as -1.5"),
        ({"elasticity": -1, "instrument": "stormy"}, "not both"),
        ({"instrument": "rain"}, "rain"),
        ({"instrument": "unit_cost"}, "no column 'unit_cost'"),
        ({"out": "market.csv"}, ".toml"),
    ],
)
def test_bad_options_are_refused(options, cause):
    sales, price, columns = harbour(periods=20)
    with pytest.raises(firmtwin.InputError, match=cause):
        firmtwin.fit(one_firm(sales, price, **columns), **options)


def test_the_command_prints_what_the_function_returns_and_spares_its_input(tmp_path):
    sales, price, columns = harbour()
    path, app = tmp_path / "fish.json", Typer()
    path.write_text(json.dumps(one_firm(sales, price, **columns)))
    app.command()(fit_command)

    def run(*flags):
        return CliRunner().invoke(app, [str(path), "--instrument", "stormy", *flags])

    found = firmtwin.fit(path, instrument="stormy")
    assert json.loads(run("--json").stdout) == found
    assert f"{found['elasticity']['value']:.2f}" in run().stdout
    assert "would be overwritten" in str(run("--out", str(path)).exception)
