import numpy as np
import pytest
from scipy.stats import binom

from firmtwin.firm import Outcome
from firmtwin.firm.adaptive.joint import JointBelief
from firmtwin.firm.adaptive.rivals import Hint
from tests.adaptive.helpers import monopoly, run


def see(belief, production, sales, hint=None, **seen):
    outcome = Outcome(
        round=0, price=1.0, sales=sales, rivals_sales=0, production=production, **seen
    )
    return belief.update(production, sales, hint or Hint(sales), outcome)


def test_a_sell_out_means_that_demand_was_at_least_that_much():
    sold_out, met = JointBelief(10, 5.0), JointBelief(10, 5.0)
    for _ in range(6):
        see(sold_out, 4, 4)
        see(met, 6, 4, stock_reading=2)
    assert (sold_out.sold_out, met.sold_out) == pytest.approx((1, 0), abs=1e-6)
    assert met.demand.level == pytest.approx(4, abs=0.2)
    assert sold_out.demand.level > 6


def test_the_stock_posterior_is_that_of_bayes_rule():
    belief, stocks = JointBelief(10, 5.0), np.arange(11)
    signal = belief.signal.likelihood(stocks.astype(float))[1]
    see(belief, 9, 3, stock_signal=1)
    rates, prior = belief.shrinkage.rates, belief.shrinkage.prior
    joint = prior[:, None] * binom.pmf(stocks, 6, 1 - rates[:, None])
    expected = (joint * signal).sum(axis=0) / (joint * signal).sum()
    assert belief.marginal().sum(axis=0) == pytest.approx(expected, abs=1e-3)


def test_free_energy_is_the_surprise_so_the_chances_of_all_outcomes_sum_to_one():
    chances = [
        np.exp(-see(JointBelief(10, 4.0), 6, sales, stock_signal=signal))
        for sales in range(7)
        for signal in range(4)
    ]
    assert sum(chances) == pytest.approx(1, abs=1e-3)


def test_stock_and_demand_are_correlated_where_a_sell_out_is_in_doubt():
    belief = JointBelief(10, 5.0)
    see(belief, 8, 4)
    see(belief, 2, 5)
    stock_by_regime = (belief.table * belief.stocks).sum(axis=(1, 2))
    level, weights = belief.demand.state.level, belief.demand.weights
    assert 0.02 < belief.sold_out < 0.98
    assert np.cov(stock_by_regime, level, aweights=weights)[0, 1] < 0


def test_rivals_that_sold_far_more_show_that_the_firm_ran_out():
    def chance_of_sell_out(hint):
        belief = JointBelief(10, 5.0)
        see(belief, 6, 3)
        see(belief, 1, 3, hint)
        return belief.sold_out

    assert chance_of_sell_out(Hint(3)) < 0.5
    assert chance_of_sell_out(Hint(5, own_left=0.003)) > 0.9


@pytest.mark.parametrize("size", [1, 100_000])
@pytest.mark.parametrize("rate", [0.0, 0.2])
def test_the_shrinkage_rate_is_learned(size, rate):
    scenario = monopoly(6, rounds=80, size=size, demand="poisson", shrinkage=rate, analysis_cost=0)
    assert run(scenario)[0].belief.learned["shrinkage"] == pytest.approx(rate, rel=0.3, abs=0.005)


@pytest.mark.parametrize("accuracy", [0.4, 1.0])
def test_the_accuracy_of_the_signal_is_learned(accuracy):
    firm, _ = run(monopoly(6, rounds=100, demand="poisson", signal_accuracy=accuracy))
    assert firm.belief.learned["signal_accuracy"] == pytest.approx(accuracy, abs=0.12)


def test_the_belief_follows_a_jump_after_a_long_calm():
    _, records = run(monopoly({0: 12, 200: 3}, rounds=204))
    assert (records[199].sales_forecast, records[203].sales_forecast) == (12, 3)


@pytest.mark.parametrize("size", [1, 1_000, 1_000_000])
def test_the_intervals_hold(size):
    scenario = monopoly(
        {0: 5, 30: 12, 60: 3}, rounds=90, size=size, demand="poisson", shrinkage=0.05
    )
    _, records = run(scenario)
    for pairs in (
        [(r.sales_interval, r.sales) for r in records],
        [(r.belief.stock_interval, r.stock) for r in records],
    ):
        assert np.mean([band.low <= value <= band.high for band, value in pairs]) >= 0.72
    widths = [r.sales_interval.high - r.sales_interval.low for r in records]
    assert np.median(widths) < (9 if size == 1 else size)


def test_a_sell_out_of_a_known_stock_says_nothing_of_shrinkage():
    belief = JointBelief(10**7, 5e6)
    see(belief, 6_000_000, 5_000_000)
    see(belief, 4_000_000, 4_950_000, Hint(9e6, own_left=0.003))
    rate = belief.rates().mean
    see(belief, 6_000_000, 6_000_000, Hint(9e6, own_left=0.003))
    assert rate == pytest.approx(0.05, rel=0.15)
    assert belief.rates().mean == pytest.approx(rate, rel=0.05)


def test_the_context_turns_to_reduce_when_demand_falls_short():
    _, records = run(monopoly({0: 30, 10: 6}, rounds=14))
    assert records[9].belief.reduce < 0.1 < 0.9 < records[13].belief.reduce


@pytest.mark.parametrize("size", [1, 1_000])
def test_one_change_of_demand_is_one_event(size):
    _, records = run(monopoly({0: 12, 20: 4, 40: 12}, rounds=60, size=size))
    told = {t: event.message for t, record in enumerate(records) for event in record.events}
    first, second = told
    assert 20 <= first <= 23 and 40 <= second <= 44
    assert told[first] == f"Demand fell from about {12 * size:,} to about {4 * size:,} a round."


def test_more_sales_from_more_goods_are_no_change_of_demand():
    _, records = run(monopoly(100, max_price={0: 20, 20: 45}))
    assert records[-1].sales > 3 * records[19].sales
    assert [event.kind for record in records for event in record.events] == ["price"]
