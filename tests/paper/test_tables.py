import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from firmtwin.firm.paper.levels import Levels
from firmtwin.firm.paper.tables import spread
from tests.paper.markets import outcome, simulated_firm


@pytest.fixture(scope="module")
def model():
    return simulated_firm().state.model


def means(table):
    return np.tensordot(np.arange(len(table)), table, axes=1)


def test_the_model_has_the_shape_and_the_start_that_the_paper_gives(model):
    assert model.state_counts == (11, 2, 2)
    assert model.outcome_counts == (11, 7, 4, 2)
    assert model.action_counts == (7, 1, 2)
    assert [prior[0] for prior in model.D] == [1, 1, 1]
    assert (model.B[1] == 0.5).all()


def test_more_stock_goes_with_fewer_sales_and_less_production(model):
    for likelihood in model.A[:2]:
        by_stock = means(likelihood)[:, 0, 0]
        assert (np.diff(by_stock) <= 1e-12).all()
        assert by_stock[0] > by_stock[-1] + 2
    assert model.A[0][:, 0, 0, 0].argmax() == 5


def test_the_reduce_context_expects_more_sales_and_less_production(model):
    sales, production = (means(likelihood)[2, :, 0] for likelihood in model.A[:2])
    assert sales[1] > sales[0]
    assert production[1] < production[0]


def test_the_noisy_signal_follows_the_papers_product_rule(model):
    noisy_at_stock_4 = np.array([0.1, 0.8, 0.1, 0])
    acceptable = np.array([0.99, 0.8, 0.2, 0.01])
    for context, weights in enumerate([acceptable, 1 - acceptable]):
        joint = weights * noisy_at_stock_4
        assert model.A[2][:, 4, context, 0] == pytest.approx(joint / joint.sum(), abs=1e-5)


def test_an_analysis_shows_the_true_band(model):
    bands = np.eye(4)[:, [0, 0, 0, 0, 1, 1, 2, 2, 2, 3, 3]]
    for context in (0, 1):
        assert model.A[2][:, :, context, 1] == pytest.approx(bands, abs=1e-5)


def test_stock_moves_by_production_less_the_best_response(model):
    stock, production = np.indices((11, 7))
    assert (model.B[0].argmax(axis=0) == np.clip(stock + production - 5, 0, 10)).all()


def test_the_sales_preference_is_forecast_price_times_sales_and_is_renewed_each_round():
    firm = simulated_firm()
    sales, nats = np.arange(11), firm.Options().money_weight / 21
    assert firm.state.model.C[0] == pytest.approx(nats * (30 - 4 - sales) * sales)
    assert firm.state.model.C[1] == pytest.approx(nats * -16 * np.arange(7))
    # The maximum price rises by 2, too little for a rebuild, and the rival sells 6.
    belief = firm.observe(outcome(price=21, rivals_sales=6))
    assert not belief.events
    assert firm.state.model.C[0] == pytest.approx(nats * (32 - 6 - sales) * sales, rel=0.01)


def test_the_scenarios_sales_sigma_is_that_of_the_likelihood():
    for sigma in (0.6, 1.5):
        sales = simulated_firm(sales_sigma=sigma).state.model.A[0][:, 0, 0, 0]
        assert np.sqrt(sales @ (np.arange(11) - 5) ** 2) == pytest.approx(sigma, rel=0.03)


@settings(max_examples=60, derandomize=True, deadline=None)
@given(st.floats(1, 1e9), st.integers(1, 10**12), st.integers(1, 10**12))
def test_levels_are_whole_ascending_and_within_the_firms_limits(unit, capacity, most):
    levels = Levels(max(1, min(unit, most / 6)), capacity, most, whole=True)
    for values in (levels.stock, levels.sales, levels.production):
        assert values[0] == 0
        assert (np.diff(values) >= 1).all()
        assert (values == values.round()).all()
    assert levels.stock[-1] == capacity
    assert len(levels.stock) <= 21
    assert 1 <= levels.production[-1] <= most
    assert (levels.production == levels.sales[: len(levels.production)]).all()


def test_an_observation_takes_the_nearest_level_and_is_clipped_at_the_ends():
    levels = Levels(100, 1000, 600, whole=True)
    assert [levels.of_sales(s) for s in (-5, 49, 51, 1000, 1e9, None)] == [0, 0, 1, 10, 10, None]


def test_spreading_over_uneven_levels_keeps_the_mean():
    levels, quantities = np.array([0.0, 1, 2, 100]), np.array([0.25, 2, 51, 500])
    assert levels @ spread(quantities, levels) == pytest.approx([0.25, 2, 51, 100])
