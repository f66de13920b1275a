import numpy as np
import pytest
from scipy.stats import binom, poisson

from firmtwin.firm import Outcome
from firmtwin.firm.adaptive.stock import SalesLikelihood, StockBelief
from firmtwin.firm.adaptive.stock_models import exact_books
from firmtwin.runs.profiles import scenario_profiles
from tests.adaptive.helpers import monopoly, run


def empty(capacity=10):
    return StockBelief(scenario_profiles(monopoly(5, capacity=capacity), 0)[0])


def see(belief, production, sales, **seen):
    """Demand is Poisson with a mean of 4."""
    outcome = Outcome(round=0, price=1, sales=sales, rivals_sales=0, production=production, **seen)
    likelihood = SalesLikelihood(poisson.pmf(sales, 4), poisson.sf(sales - 1, 4))
    return belief.learn(outcome, 4.0, likelihood)


def test_the_posterior_is_that_of_bayes_rule():
    belief, stocks, models = empty(), np.arange(11), exact_books(10)
    signal = belief.signal.likelihood(1)[belief.signal.edges.searchsorted(stocks)]
    joint = models.prior[:, None] * binom.pmf(stocks, 6, 1 - models.loss[:, None]) * signal
    posterior = joint.sum(axis=0) / joint.sum()
    see(belief, 9, 3, stock_signal=1)
    assert belief.mean == pytest.approx(posterior @ stocks, abs=2e-3)
    # Sales of 5 from a production of 1: the stock was 4 and it sold out, or it was more.
    sold_out, met = posterior[4] * poisson.sf(4, 4), posterior[5:].sum() * poisson.pmf(5, 4)
    assert see(belief, 1, 5) == pytest.approx(sold_out / (sold_out + met), abs=2e-3)


def test_the_chances_of_all_outcomes_sum_to_one():
    total = 0.0
    for sales, signal in np.ndindex(7, 4):
        see(belief := empty(), 6, sales, stock_signal=signal)
        total += belief.evidence
    assert total == pytest.approx(1, abs=1e-3)


@pytest.mark.parametrize("size", [1, 100_000])
@pytest.mark.parametrize("rate", [0.0, 0.2])
def test_the_shrinkage_rate_is_learned(size, rate):
    scenario = monopoly(6, rounds=80, size=size, demand="poisson", shrinkage=rate, analysis_cost=0)
    assert run(scenario)[0].belief.learned["shrinkage"] == pytest.approx(rate, rel=0.3, abs=0.005)


@pytest.mark.parametrize("accuracy", [0.4, 1.0])
def test_the_accuracy_of_the_signal_is_learned(accuracy):
    firm, _ = run(monopoly(6, rounds=100, demand="poisson", signal_accuracy=accuracy))
    assert firm.belief.learned["signal_accuracy"] == pytest.approx(accuracy, abs=0.12)


@pytest.mark.parametrize("size", [1, 1_000, 1_000_000])
def test_the_intervals_hold(size):
    customers = {0: 5, 30: 12, 60: 3}
    _, records = run(monopoly(customers, rounds=90, size=size, demand="poisson", shrinkage=0.05))
    for pairs in (
        [(r.sales_interval, r.sales) for r in records],
        [(r.belief.stock_interval, r.stock) for r in records],
    ):
        assert np.mean([band.low <= value <= band.high for band, value in pairs]) >= 0.65
    widths = [r.sales_interval.high - r.sales_interval.low for r in records]
    assert np.median(widths) < (9 if size == 1 else 2.5 * size)


@pytest.mark.parametrize("settings", [{"lead_time": 2}, {"shelf_life": 2, "lot_size": 4}], ids=str)
def test_arrivals_and_expiry_are_followed(settings):
    _, records = run(monopoly(6, rounds=60, demand="poisson", **settings))
    assert np.mean([abs(r.belief.stock_mean - r.stock) for r in records[10:]]) < 0.3
    assert np.mean([r.sales for r in records[10:]]) > 5.3


def test_the_context_turns_to_reduce_when_demand_falls_short():
    _, records = run(monopoly({0: 30, 10: 6}, rounds=14))
    assert records[9].belief.reduce < 0.1 < 0.8 < records[13].belief.reduce


def test_more_sales_from_more_goods_are_no_change_of_demand():
    _, records = run(monopoly(100, max_price={0: 20, 20: 45}))
    assert records[-1].sales > 3 * records[19].sales
    assert [event.kind for record in records for event in record.events] == ["price"]
