import copy
import pickle

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from firmtwin.firm import FirmProfile, Outcome
from firmtwin.firm.adaptive import AdaptiveFirm
from firmtwin.lookahead.futures import SampledFutures
from firmtwin.runs.profiles import scenario_profiles
from tests.adaptive.helpers import monopoly, run

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")
quick = settings(max_examples=25, deadline=None, derandomize=True, database=None)

sizes = st.sampled_from([0.0, 1e-100, 1e-9, 0.5, 1.0, 7.0, 1e4, 1e15])
signed = st.none() | sizes | sizes.map(lambda size: -size)
unsigned = st.none() | sizes
counts = st.sampled_from([0, 1, 3, 10, 17, 500, 10**7, 10**12])


def assert_sound(firm, profile, outcomes):
    for round, fields in enumerate(outcomes):
        belief, decision = firm.observe(Outcome(round=round, **fields)), firm.decide(round + 1)
        for distribution in filter(None, (belief.stock, belief.demand)):
            assert len(distribution.values) <= 40
            assert distribution.values == sorted(distribution.values)
            assert sum(distribution.probabilities) == pytest.approx(1)
        assert 0 <= (decision.advice.production or 0) <= (profile.max_production or np.inf)
        assert len(decision.reasons.summary) < 500
    if plan := firm.schedule([], periods=3):
        assert np.isfinite([figure or 0 for row in plan.rows for figure in row]).all()
        drawn = SampledFutures(firm, 0, (10, 3)).play(None)
        assert np.isfinite(drawn.sales).all() and (drawn.sales >= 0).all()


@quick
@given(
    st.fixed_dictionaries(
        dict.fromkeys(("unit_cost", "holding_cost", "analysis_cost"), unsigned)
        | dict.fromkeys(("capacity", "max_production"), st.none() | sizes.filter(bool))
        | dict.fromkeys(("min_lot", "lot_size"), st.none() | sizes.filter(bool))
        | {"lead_time": st.sampled_from([0, 0, 2]), "shelf_life": st.sampled_from([None, 1, 3])}
        | {"service_level": st.sampled_from([None, None, 1e-9, 1 - 1e-9])}
    ),
    st.lists(
        st.fixed_dictionaries(
            dict.fromkeys(("price", "sales", "rivals_sales"), signed)
            | dict.fromkeys(("production", "stock_reading", "unit_cost", "on_order"), unsigned)
        ),
        min_size=4,
        max_size=12,
    ),
)
def test_any_feed_gives_sound_beliefs(constants, outcomes):
    profile = FirmProfile(name="a", model="adaptive", seed=0, **constants)
    assert_sound(AdaptiveFirm(profile), profile, outcomes)


@quick
@given(
    st.fixed_dictionaries(
        dict.fromkeys(("unit_cost", "holding_cost", "analysis_cost"), sizes)
        | dict.fromkeys(("capacity", "max_production"), counts.filter(bool))
    ),
    st.lists(
        st.fixed_dictionaries(
            dict.fromkeys(("sales", "rivals_sales", "production"), counts)
            | {"price": sizes, "stock_reading": st.none() | counts}
            | {"stock_signal": st.integers(0, 3)}
        ),
        min_size=4,
        max_size=12,
    ),
)
def test_a_past_recorded_under_another_profile_gives_sound_beliefs(constants, outcomes):
    (profile,) = scenario_profiles(monopoly(5, **constants), 0)
    assert_sound(AdaptiveFirm(profile), profile, outcomes)


def test_a_copy_goes_on_as_the_original_does():
    firm = run(monopoly(6, demand="poisson", shrinkage=0.1))[0].model
    outcome = Outcome(round=40, price=40.0, sales=5, rivals_sales=0, production=6, stock_signal=0)
    copies = [copy.deepcopy(firm), pickle.loads(pickle.dumps(firm))]
    expected = firm.observe(outcome), firm.decide(41)
    assert [(other.observe(outcome), other.decide(41)) for other in copies] == [expected] * 2


@pytest.mark.slow
def test_a_firm_that_stands_still_for_years_wakes_up_and_has_not_grown():
    profile = FirmProfile(name="a", model="adaptive", seed=0, holding_cost=0.1)
    firm = AdaptiveFirm(profile)
    busy = {"price": 5.0, "sales": 80.0, "rivals_sales": 0, "production": 80.0, "stock_reading": 9}
    idle = busy | {"price": 0.0, "sales": 0.0, "production": 0.0}
    assert_sound(firm, profile, [busy] * 5 + [idle] * 1_000)
    early = len(pickle.dumps(firm))
    assert_sound(firm, profile, [idle] * 3_000 + [busy] * 30)
    assert firm.decide(0).sales_forecast == pytest.approx(80, rel=0.05)
    assert len(pickle.dumps(firm)) < 1.5 * early
