"""What the demand model makes of each kind of history."""

import math
import os
import pickle
import subprocess
import sys
from datetime import date, datetime, timedelta

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from firmtwin.core.errors import InputError
from firmtwin.forecast.demand import Conditions, DemandModel
from firmtwin.forecast.demand.peaks import recurring
from testbed.sales_series import FAMILIES

MONDAY = date(2021, 1, 4)
LABELS = {
    "number": str,
    "hour": lambda t: (datetime(2021, 1, 4) + timedelta(hours=t)).isoformat(),
    "day": lambda t: str(MONDAY + timedelta(days=t)),
    "week": lambda t: str(MONDAY + timedelta(weeks=t)),
    "ISO week": lambda t: "{}-W{:02}".format(*(MONDAY + timedelta(weeks=t)).isocalendar()),
    "month": lambda t: f"{2020 + t // 12}-{t % 12 + 1:02}",
    "month's end": lambda t: str(date(2020 + (t + 1) // 12, (t + 1) % 12 + 1, 1) - timedelta(1)),
    "quarter": lambda t: f"{2020 + t // 4}-Q{t % 4 + 1}",
}


def steady(count, seed=0):
    return np.random.default_rng(seed).normal(100, 5, count).round()


def taught(sales, kind="week", left_out=(), prices=None):
    """A model that has seen the sales, and its events."""
    model, events = DemandModel(0), []
    for t, sold in enumerate(sales):
        if t not in left_out:
            known = Conditions(LABELS[kind](t), None if prices is None else prices[t])
            events += model.learn(None if sold is None or np.isnan(sold) else sold, 0.0, known)
    return model, events


def next_mean(model, ahead=()):
    return model.forecast(1, ahead).mean[0]


@pytest.mark.parametrize(
    ("kind", "length", "cycles"),
    [
        *[("number", length, 5) for length in (4, 5, 7, 12, 30)],
        ("hour", 24, 4),
        ("day", 7, 5),
        ("week", 52, 3),
        ("ISO week", 52, 3),
        ("month", 12, 3),
        ("month's end", 12, 3),
        ("quarter", 4, 5),
    ],
)
def test_a_season_is_found_and_keeps_to_the_date_when_periods_are_missing(kind, length, cycles):
    pattern = 1.5 + np.sin(2 * np.pi * np.arange(length) / length)
    sales = steady(length * cycles) * np.resize(pattern, length * cycles)
    missing = () if kind == "number" else (len(sales) - 3, len(sales) - length - 2)
    forecast = taught(sales, kind, missing)[0].forecast(length)
    np.testing.assert_allclose(forecast.mean, 100 * pattern, rtol=0.15)


def test_a_strong_season_is_not_taken_for_noise():
    year = np.array([10, 20, 165, 280, 280, 150, 30, 10, 10, 10, 10, 10])
    sales = (steady(24) / 100 * np.resize(year, 24)).round()
    forecast = taught(sales, "month")[0].forecast(12).mean
    np.testing.assert_allclose(forecast, year, rtol=0.1, atol=4)


@pytest.mark.parametrize("seed", range(3))
def test_half_a_year_of_sales_is_a_season_and_no_peak(seed):
    year = np.array([12, 12, 12, 12, 12, 200, 360, 480, 580, 450, 200, 12])
    sales = (steady(48, seed) / 100 * np.resize(year, 48)).round()
    for months in range(25, 48):
        forecast = taught(sales[:months], "month")[0].forecast(12).mean
        np.testing.assert_allclose(forecast, np.roll(year, -months), rtol=0.25, atol=10)


def test_a_peak_in_winter_is_not_scaled_by_the_sales_of_summer():
    year = 200 - 150 * np.cos(2 * np.pi * np.arange(52) / 52)
    year[50] *= 6
    sales = (steady(134) / 100 * np.resize(year, 134)).round()
    assert taught(sales)[0].forecast(21).mean[20] == pytest.approx(year[50], rel=0.3)
    # Also where the filters have missed the peak.
    assert recurring(list(sales), 52, 20, year[49]) == pytest.approx(year[50], rel=0.3)


@pytest.mark.parametrize("kind", ["number", "month"])
@pytest.mark.parametrize("closed", [4, 5])
def test_opening_again_after_a_closure_is_no_trend(kind, closed):
    sales = np.concatenate([steady(22), np.zeros(closed), steady(2, 1)])
    forecast = taught(sales, kind)[0].forecast(24).mean
    assert forecast.min() > 50 and forecast.max() < 130


@pytest.mark.parametrize("kind", ["number", "week"])
@pytest.mark.parametrize("factor", [5, 100])
@pytest.mark.parametrize("place", [0, 1, 3, 6])
def test_an_early_spike_is_neither_the_level_nor_a_season(kind, factor, place):
    sales = steady(place + 12)
    sales[place] *= factor
    for count in range(place + 4, len(sales)):
        assert taught(sales[:count], kind)[0].forecast(8).mean == pytest.approx(100, rel=0.15)


def planned(model, price):
    return model.forecast(1, [Conditions(price=price)]).mean[0]


def test_growth_that_came_with_inflation_does_not_make_a_dearer_good_sell_more():
    sales = [1, 0, 3, 8, 12, 16, 26, 39, 63, 90, 140, 185]
    model, _ = taught(sales, "quarter", prices=4 * 1.01 ** np.arange(12))
    assert planned(model, 4.9) <= 1.05 * planned(model, 4.46) <= 1.1 * planned(model, 3.6)


@pytest.mark.parametrize("seed", range(20))
def test_lumpy_sales_and_a_few_cents_teach_no_vast_elasticity(seed):
    rng = np.random.default_rng(seed)
    sales, prices = rng.poisson(rng.lognormal(1, 1, 24)), rng.normal(4, 0.06, 24).round(2)
    assert planned(taught(sales, prices=prices)[0], 3.2) < 2 * max(sales)


def test_a_launch_does_not_go_on_doubling():
    sales = [0, 0, 0, 0, 1, 0, 0, 0, 2, 1, 7, 17, 37, 66, 103, 225, 502]
    assert 500 < taught(sales, "quarter")[0].forecast(12).mean[-1] < 3000


def test_the_day_after_a_closed_weekend_is_monday():
    sales = steady(40) * np.resize([3, 1, 1, 1, 1, 0, 0], 40)
    model, _ = taught(sales, "day", left_out=[t for t in range(40) if t % 7 > 4])
    assert model.forecast(2).mean == pytest.approx([300, 100], rel=0.1)


@pytest.mark.parametrize("left_out", [(), (130,)])
@pytest.mark.parametrize("factor", [3, 0.2])
def test_one_week_that_stands_out_each_year_is_expected_again(factor, left_out):
    sales = steady(153)
    sales[50::52] *= factor
    forecast = taught(sales, left_out=left_out)[0].forecast(3)
    assert forecast.mean == pytest.approx([100, 100 * factor, 100], rel=0.15)


def test_an_order_every_fourth_week_is_ten_in_four_weeks():
    forecast = taught(np.resize([0, 0, 0, 10], 75))[0].forecast(4)
    assert forecast.mean == pytest.approx([10, 0, 0, 0], abs=1)


@pytest.mark.parametrize(("last", "word"), [(1000, "spiked to 1,000"), (5, "dipped to 5")])
@pytest.mark.parametrize("kind", ["day", "week", "month"])
def test_a_one_off_is_set_aside_with_a_note(kind, last, word):
    model, events = taught([*steady(30), last], kind)
    assert next_mean(model) == pytest.approx(100, rel=0.1)
    assert [event.kind for event in events] == ["spike"]
    assert f"{word} in {LABELS[kind](30)}" in model.notes[0]
    model.learn(100)
    assert model.notes == []


@pytest.mark.parametrize("factor", [0.3, 2, 10])
def test_a_new_level_is_followed_from_its_second_period_and_reported_once(factor):
    sales = np.concatenate([steady(30), factor * steady(15, seed=1)])
    assert next_mean(taught(sales[:32])[0]) == pytest.approx(100 * factor, rel=0.15)
    (change,) = [event.message for event in taught(sales)[1] if event.kind == "demand"]
    assert change.endswith(f"in {LABELS['week'](30)}.")


def test_two_large_orders_in_a_row_are_no_change_in_lumpy_demand():
    lumps = [0, 0, 96, 0, 0, 0, 0, 0, 96, 0, 0, 0] * 4
    assert taught([*lumps, 96, 96])[1] == []
    assert [event.kind for event in taught([*lumps, 400, 400, 400])[1]].count("demand") == 1


def test_slow_movers_have_their_mean_in_whole_units_and_no_events():
    ratios = []
    for seed in range(12):
        sales = np.random.default_rng(seed).poisson(0.2, 90)
        model, events = taught(sales, "day")
        forecast = model.forecast(7)
        paths = forecast.paths(2000)
        assert paths.mean() == pytest.approx(forecast.mean.mean(), rel=0.2)
        assert np.all(paths % 1 == 0) and events == []
        ratios.append(forecast.mean.mean() / sales.mean())
    assert np.mean(ratios) == pytest.approx(1, abs=0.1)
    assert np.median(np.abs(np.log(ratios))) < 0.15


@pytest.mark.parametrize("rate", [0.3, 0.7, 1.0, 1.5, 3, 10])
def test_the_interval_of_a_count_holds_what_the_paths_say(rate):
    forecast = taught(np.random.default_rng(0).poisson(rate, 100), "day")[0].forecast()
    ends, paths = forecast.interval(), forecast.paths(1000)
    assert np.mean(paths < ends.low) < 0.2
    assert 0.7 < np.mean((ends.low <= paths) & (paths <= ends.high)) < 0.98


def test_lumpy_demand_keeps_its_lumps():
    rng = np.random.default_rng(0)
    sales = (rng.random(200) < 0.2) * rng.integers(8, 13, 200)
    paths = taught(sales, "day")[0].forecast().paths(1000)
    assert np.mean(paths <= 1) > 0.7 and 6 <= np.quantile(paths, 0.92) <= 15


@pytest.mark.parametrize("sales", [[0] * 20, [-50], [7] * 20])
def test_constant_sales_are_forecast_exactly_and_returns_are_no_demand(sales):
    assert next_mean(taught(sales)[0]) == pytest.approx(max(sales[0], 0), abs=1e-9)


@pytest.mark.parametrize(("sales", "sold_out"), [(None, 0.0), (0, 1.0), (20, 1.0)])
def test_periods_that_hide_demand_leave_its_level(sales, sold_out):
    model, _ = taught(steady(30))
    for _ in range(8):
        assert model.learn(sales, sold_out) == []
    assert next_mean(model) == pytest.approx(100, rel=0.05)


def offered(model, demands, quantile):
    """Offer a quantile of the forecast in each period, and see only what is sold."""
    offers = []
    for demand in demands:
        offers.append(offer := np.quantile(model.forecast().paths(200), quantile).round())
        model.learn(min(demand, offer), float(demand >= offer))
    return offers


@pytest.mark.parametrize("seed", range(4))
def test_offers_catch_up_with_a_tripling_that_sell_outs_hide(seed):
    offers = offered(taught(steady(30, seed))[0], 3 * steady(12, seed + 10), 0.9)
    assert offers[5] > 270 and 290 < offers[-1] < 400


def test_one_sell_out_soon_after_a_lull_does_not_double_the_offer():
    growth = []
    for rng in map(np.random.default_rng, range(8)):
        wandering = rng.poisson(80 * np.exp(rng.normal(0, 0.14, 50).cumsum()))
        model, _ = taught([*wandering, 0, 0, 0, 70, 50, 40, 20, 50])
        first, second = offered(model, [math.inf, 0], 0.9)
        growth.append(second / first)
    assert 1.2 < np.mean(growth) < 2


def test_selling_out_every_other_period_does_not_bias_the_mean():
    model, _ = taught(steady(10))
    offered(model, steady(200, seed=1), 0.5)
    assert next_mean(model) == pytest.approx(100, rel=0.04)


def test_a_firm_that_always_sells_out_is_not_given_endless_demand():
    model = DemandModel(0)
    for sales in steady(300):
        model.learn(sales, 1.0)
    assert 100 < next_mean(model) < 150


def test_a_larger_offer_tells_more_and_a_known_level_has_less_to_tell():
    offers = [0, 80, 100, 120, 1000]
    young, old = (taught(steady(count))[0].forecast().information(offers) for count in (3, 100))
    assert young[0] == 0 and np.all(np.diff(young) >= 0) and young[1] < young[-1] / 2
    assert old[-1] < young[-1] / 2


def test_the_likelihood_is_the_distribution_of_the_paths():
    forecast = taught(np.random.default_rng(0).poisson(4, 60))[0].forecast()
    exactly, at_least = np.array([forecast.likelihood(count) for count in range(12)]).T
    drawn = forecast.paths(4000)[:, 0]
    assert exactly == pytest.approx([np.mean(drawn == count) for count in range(12)], abs=0.002)
    assert at_least == pytest.approx([np.mean(drawn >= count) for count in range(12)], abs=0.002)


def test_errors_last_along_the_paths_of_a_random_walk_and_not_of_noise():
    walk = 1000 + np.random.default_rng(0).normal(0, 10, 150).cumsum()
    for sales, low, high in ((walk, 0.5, 0.85), (steady(150), -0.1, 0.2)):
        paths = taught(sales)[0].forecast(2).paths(2000, np.random.default_rng(0))
        assert low < np.corrcoef(paths.T)[0, 1] < high


@pytest.mark.parametrize(
    "family", [name for name in FAMILIES if name not in ("net of returns", "steps")]
)
def test_it_beats_the_last_value_with_honest_intervals(family):
    sales = FAMILIES[family](np.random.default_rng(11), 260).astype(float)
    model, rows, last = DemandModel(0), [], 0.0
    for t, sold in enumerate(sales):
        if t > 20 and sold >= 0:
            forecast = model.forecast()
            ends = forecast.interval()
            rows.append(
                ((forecast.mean[0] - sold) ** 2, (last - sold) ** 2, ends.low <= sold <= ends.high)
            )
        model.learn(sold if sold >= 0 else None)
        last = sold if sold >= 0 else last
    error, baseline, held = np.mean(rows, axis=0)
    assert error < (1.1 if family == "random walk" else 0.8) * baseline
    assert 0.73 < held < 0.9


def promoted(seed, together, periods=150):
    rng = np.random.default_rng(seed)
    for deal, display in rng.random((periods, 2)) < 0.3:
        sales = 100 * (4 if deal else 1) * math.exp(together * deal * display + rng.normal(0, 0.1))
        yield sales, Conditions(None, 1.0 if deal else 2.0, None, {"display": float(display)})


def test_a_planned_price_moves_the_forecast_and_without_a_plan_it_is_the_mean():
    prices = np.resize([4, 4, 4, 4, 4, 4, 2, 4, 4, 4, 4], 40)
    model, events = taught(steady(40) * (4 / prices) ** 2, prices=prices)
    means = [
        next_mean(model, ahead) for ahead in ([Conditions(price=2)], [Conditions(price=4)], [])
    ]
    assert means[:2] == pytest.approx([400, 100], rel=0.1) and events == []
    assert 100 < means[2] < 135


@pytest.mark.parametrize("weeks", [1, 2, 3])
def test_the_sales_of_a_first_clearance_belong_to_its_price(weeks):
    model, events = taught([*steady(30), *[300] * weeks], prices=[4] * 30 + [1.8] * weeks)
    assert next_mean(model) == pytest.approx(100, rel=0.1) and events == []


def test_srp_learns_a_deal_with_a_display():
    errors = {}
    for srp in (True, False):
        model, errors[srp] = DemandModel(0, srp=srp), 0.0
        for t, (sales, known) in enumerate(promoted(0, together=1.0)):
            errors[srp] += abs(next_mean(model, [known]) - sales) if t > 75 else 0
            model.learn(sales, 0.0, known)
    assert errors[True] < 0.75 * errors[False]
    twin = pickle.loads(pickle.dumps(model))
    assert next_mean(twin, [known]) == next_mean(model, [known])


@pytest.mark.slow
def test_river_is_imported_only_for_drivers_and_any_process_agrees():
    program = """
import sys
from tests.forecast.test_demand import Conditions, DemandModel, next_mean, promoted
for has_drivers in (False, True):
    model = DemandModel(0)
    for sales, known in promoted(0, 1.0):
        model.learn(sales, 0.0, known if has_drivers else known._replace(drivers={}))
    print("river" in sys.modules)
print(next_mean(model, [Conditions(None, 1.0, None, {"display": 1.0})]))
"""
    environment = os.environ | {"PYTHONHASHSEED": "123", "PYTHONPATH": os.pathsep.join(sys.path)}
    printed = subprocess.check_output([sys.executable, "-c", program], env=environment, text=True)
    model = DemandModel(0)
    for sales, known in promoted(0, 1.0):
        model.learn(sales, 0.0, known)
    model, both = pickle.loads(pickle.dumps(model)), Conditions(None, 1.0, None, {"display": 1.0})
    assert printed.split() == ["False", "True", str(next_mean(model, [both]))]


@pytest.mark.parametrize("unit", [1e-6, 1e9])
def test_another_unit_changes_the_forecast_by_that_factor_alone(unit):
    sales = FAMILIES["months, growing"](np.random.default_rng(0), 50)
    plain, other = (taught(sales * factor, "month")[0].forecast(6) for factor in (1, unit))
    np.testing.assert_allclose(other.paths(20) / unit, plain.paths(20), rtol=1e-6)


AMOUNTS = st.none() | st.floats(-1e15, 1e15) | st.sampled_from([0.0, 1.0, 5.0])


@settings(max_examples=150, deadline=None, derandomize=True)
@given(
    st.sampled_from([None, 0.0, 4.0]),
    st.lists(st.tuples(AMOUNTS, st.sampled_from([0, 0, 0.5, 1]), AMOUNTS, AMOUNTS), max_size=30),
)
def test_any_history_gives_a_finite_forecast(expected, rows):
    model = DemandModel(0, expected, srp=False)
    for t, (sales, sold_out, price, driver) in enumerate(rows):
        known = Conditions(LABELS["day"](t), price, None, {} if driver is None else {"x": driver})
        model.learn(sales, sold_out, known)
        assert model.free_energy is None or 0 <= model.free_energy < math.inf
        if forecast := model.forecast(3, [known]):
            ends = forecast.interval()
            figures = [*forecast.paths(8).ravel(), *forecast.information([1]), ends.high]
            assert all(0 <= figure < math.inf for figure in figures)
            assert ends.low - 1e-5 <= forecast.mean[0] <= ends.high + 1e-5
            assert 0 < forecast.likelihood(1)[1] <= 1


def test_a_forecast_changes_nothing_and_a_nan_leaves_no_trace():
    model, _ = taught(steady(70))
    before = pickle.dumps(model)
    model.forecast(5).paths(10)
    with pytest.raises(InputError, match="must be finite"):
        model.learn(math.nan)
    assert pickle.dumps(model) == before


def test_memory_levels_off():
    sizes = [len(pickle.dumps(taught(steady(count), "day")[0])) for count in (1000, 2000)]
    assert sizes[1] < 1.05 * sizes[0] < 700_000


def test_a_rise_in_sales_is_followed_though_it_pushes_the_markets_price_down():
    model = DemandModel(0)
    for sales in [*steady(30), 200, 200]:
        price = 40 - 0.1 * sales
        model.learn(sales, 0.0, Conditions(None, price, price))
    assert next_mean(model) == pytest.approx(200, rel=0.1)


@pytest.mark.parametrize("expected", [None, 2.0])
@pytest.mark.parametrize(("sold", "chance", "most"), [(40, 0.97, 3), (2e6, 1.0, 10)])
def test_endless_sell_outs_do_not_drive_demand_far_past_the_record(expected, sold, chance, most):
    model = DemandModel(0, expected)
    for sales, sold_out in [(2, 0.0)] * 4 + [(sold, chance)] * 300:
        model.learn(sales, sold_out)
    assert sold <= next_mean(model) <= most * sold
