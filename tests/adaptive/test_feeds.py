import numpy as np
import pytest

import firmtwin
from testbed.real_data import real_file
from testbed.sales_series import (
    FAMILIES,
    alone,
    by_firm,
    score_sales,
    score_stock,
    shadow,
    synthetic,
)
from tests.adaptive.helpers import books, last_decision, numbers


def test_nothing_is_made_up_before_the_first_sales():
    for decision, belief in shadow([{"price": 3.0}, {"price": 3.0}]):
        assert decision.advice.production is decision.sales_forecast is None
        assert belief.stock_mean is belief.demand is belief.reduce is None


def test_without_stock_data_or_a_cost_it_says_what_it_assumed():
    rows = [{"sales": row["sales"], "price": 10.0} for row in books()]
    *_, (decision, belief) = shadow(rows)
    notes = " ".join(decision.reasons.assumptions)
    assert "No unit cost: assumed 7," in notes and "No stock data" in notes
    assert "takes the price as given" in notes
    assert belief.stock_mean is belief.stock_interval is None
    assert decision.advice.production == pytest.approx(100, rel=0.1)


def test_what_is_given_is_not_assumed():
    notes = last_decision(books(), unit_cost=6.0, holding_cost=0.1).reasons.assumptions
    assert not [note for note in notes if "assumed" in note]


def test_without_a_price_there_is_advice_but_no_profit():
    decision = last_decision(alone([50, 52, 48, 50]))
    assert decision.advice.production == pytest.approx(50, rel=0.1)
    assert decision.reasons.expected_profit is None


@pytest.mark.parametrize("change", [{"unit_cost": 12.0}, {"price": -4.0}])
def test_nothing_is_made_at_a_loss(change):
    decision = last_decision([row | change for row in books(cover=0.5)])
    assert decision.advice.production == 0
    assert "does not cover the unit cost" in decision.reasons.summary


def test_a_stock_of_four_rounds_is_kept_unless_holding_it_is_said_to_cost():
    assert last_decision(books()).advice.production == pytest.approx(100, rel=0.1)
    assert last_decision(books(), holding_cost=0.2).advice.production == 0


def test_a_surplus_cuts_production_and_turns_the_context():
    glut = [*books(), {"price": 10.0, "sales": 100.0, "production": 300.0, "stock": 600.0}]
    *_, (usual, calm), (_, alarmed), (cut, _) = shadow([*glut, {}])
    assert cut.advice.production < 0.7 * usual.advice.production
    assert calm.reduce < 0.5 < 0.9 < alarmed.reduce


def test_the_advice_keeps_to_the_most_that_can_be_made():
    decision = last_decision(books(), max_production=60.0)
    assert decision.advice.production == 60
    assert "can make no more" in decision.reasons.summary


def test_sell_outs_raise_the_advice_but_not_without_end():
    def advice(stock):
        row = {"price": 10.0, "sales": 100.0, "production": 100.0, "stock": stock}
        return last_decision([row] * 30).advice.production

    assert advice(1.0) == pytest.approx(100)
    assert advice(0.0) == pytest.approx(110, abs=1)


def test_books_that_do_not_balance_are_learned():
    rows = books(80, leak=10.0)
    belief, reading, bookkeeping, *_ = score_stock(rows).mean(axis=0)
    assert belief < 0.3 * min(reading, bookkeeping)
    decision = last_decision(rows)
    assert "goes on losing about 10 a round" in " ".join(decision.reasons.assumptions)
    assert decision.advice.production == pytest.approx(110, rel=0.07)


def test_a_count_is_advised_only_when_it_has_a_price_and_is_worth_it():
    rng = np.random.default_rng(0)
    rows = [
        row | {"stock": None if t % 6 else row["stock"] + rng.normal(0, 30)}
        for t, row in enumerate(books(60, cover=1.0))
    ]
    costs = (None, 0.01, 1e4)
    advised = [last_decision(rows, analysis_cost=cost).advice.analysis for cost in costs]
    assert advised == [False, True, False]


@pytest.mark.parametrize("family", FAMILIES)
def test_sales_forecasts_beat_the_last_sales_and_their_intervals_hold(family):
    score = score_sales(synthetic(family, 7, 120))
    assert score.ratio < (1.06 if family == "random walk" else 1)
    assert 0.72 <= score.coverage <= 0.88


@pytest.mark.parametrize("factor", [0.0, 0.5, 2.0, 1000.0])
def test_one_change_is_one_event(factor):
    sales = [row["sales"] * (factor if t >= 30 else 1) for t, row in enumerate(books(70))]
    (told,) = [t for t, (_, belief) in enumerate(shadow(alone(sales))) if belief.events]
    assert 30 <= told <= 33


@pytest.mark.parametrize("family", ["promotions", "small counts", "months, growing"])
def test_spikes_noise_and_seasons_are_no_changes(family):
    assert score_sales(synthetic(family, 0, 100)).events <= 1


def quantities(decision, belief):
    reasons = decision.reasons
    parts = [
        decision.advice.production,
        decision.sales_forecast,
        reasons.expected_sales,
        reasons.expected_profit,
        belief.stock_mean,
        *(band and band.model_dump() for band in (decision.sales_interval, belief.stock_interval)),
    ]
    return np.array(numbers(parts)), numbers(
        [reasons.sellout_risk, belief.reduce, belief.free_energy, len(belief.events)]
    )


def assert_scales(rows, factor):
    scaled = [
        {name: v if v is None or name == "price" else v * factor for name, v in row.items()}
        for row in rows
    ]
    for one, other in zip(shadow(rows), shadow(scaled), strict=True):
        (sizes, shares), (scaled_sizes, scaled_shares) = quantities(*one), quantities(*other)
        assert scaled_sizes / factor == pytest.approx(sizes, rel=1e-6, abs=1e-6)
        assert scaled_shares == pytest.approx(shares, abs=1e-6)


@pytest.mark.parametrize("factor", [1e-3, 1e3])
def test_other_units_change_results_only_by_that_factor(factor):
    sparse = [r | {"stock": None} if t % 3 else r for t, r in enumerate(books(30, leak=3.0))]
    assert_scales(sparse, factor)
    for sales in (synthetic("intermittent", 0, 30), alone([0, 0, 5, 5, 5, 5, 9, 9, 9, 0])):
        assert_scales([row | {"price": 2.0} for row in sales], factor)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["coffee.csv", "us_jet_fuel.csv", "tuna.csv", "opec_crude.csv"])
def test_real_series_in_other_units(name):
    for rows in by_firm(real_file(name)).values():
        assert_scales([row | {"price": 2.0} for row in rows], 1e3)


@pytest.mark.parametrize(
    "name", ["coffee.csv", pytest.param("us_jet_fuel.csv", marks=pytest.mark.slow)]
)
def test_real_stock_between_counts_beats_the_last_reading_and_bookkeeping(name):
    scores = np.concatenate([score_stock(rows) for rows in by_firm(real_file(name)).values()])
    belief, reading, bookkeeping, held, _ = scores.mean(axis=0)
    assert belief < min(reading, bookkeeping)
    assert held >= 0.72


def test_cutting_rows_off_the_end_changes_no_earlier_record(tmp_path):
    lines = ["period,firm,price,sales,production,stock"]
    lines += [f"{t},a," + ",".join(map(str, row.values())) for t, row in enumerate(books(20), 1)]
    (tmp_path / "all.csv").write_text("\n".join(lines))
    (tmp_path / "cut.csv").write_text("\n".join(lines[:13]))
    whole, cut = (list(firmtwin.replay(tmp_path / name)) for name in ("all.csv", "cut.csv"))
    assert whole[:12] == cut


def test_the_summary_explains_a_round_that_pays_for_later_ones():
    rows = [row | {"price": 10.0} for row in synthetic("net of returns", 0, 30)]
    assert "kept for later rounds" in last_decision(rows, unit_cost=2.0).reasons.summary
    assert "kept for later rounds" not in last_decision(books(), unit_cost=6.0).reasons.summary
