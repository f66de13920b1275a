import copy
import pickle

import numpy as np
import pytest
from river import ensemble

from firmtwin.firm.paper.price import DemandLineSrp
from tests.paper.markets import column, history, outcome, simulated_firm


def test_rivers_ensemble_is_what_moves_the_estimate(monkeypatch):
    monkeypatch.setattr(ensemble.SRPRegressor, "predict_one", lambda *_: 0.05)
    belief = simulated_firm().observe(outcome())
    assert belief.max_price == pytest.approx(31.5)
    assert belief.best_response == pytest.approx(5.5)


@pytest.mark.parametrize("new_price", [12, 25, 45, 3000])
def test_one_jump_is_one_event_and_one_rebuild(new_price):
    records = history(market={"max_price": {0: 30, 5: new_price}})
    assert [len(events) for events in column(records, "events")] == [0] * 5 + [1] + [0] * 9
    assert column(records, "max_price")[7] == pytest.approx(new_price, rel=0.01)


def test_a_small_move_renews_the_best_response_and_leaves_the_tables():
    firm = simulated_firm()
    transition = firm.state.model.B[0]
    belief = firm.observe(outcome(price=23.4))
    assert belief.best_response == pytest.approx(5.8, abs=0.02)
    assert belief.learned == {"best_response_at_rebuild": 5}
    assert firm.state.model.B[0] is transition


def test_a_gradual_rise_adds_up_to_a_rebuild():
    firm = simulated_firm()
    beliefs = [firm.observe(outcome(round, price=21 + 0.4 * round)) for round in range(12)]
    assert [round for round, belief in enumerate(beliefs) if belief.events] == [8]
    assert beliefs[-1].learned["best_response_at_rebuild"] == pytest.approx(6.07, abs=0.02)
    assert firm.state.model.B[0][:, 5, 6].argmax() == 5


def test_a_price_of_zero_does_not_pass_for_a_high_maximum_price():
    learner = DemandLineSrp(30, 1, seed=0)
    learner.learn(own=6, rivals=100, price=0)
    assert learner.max_price == 30


@pytest.mark.parametrize("scale", [1e-3, 1, 1e6])
def test_a_long_rest_neither_drifts_nor_blows_up_when_it_ends(scale):
    learner = DemandLineSrp(30 * scale, scale, seed=0)
    for _ in range(80):
        learner.learn(5, 4, 22 * scale)
    assert learner.max_price == pytest.approx(31 * scale, rel=1e-9)
    prices = learner.prices(np.array([0.0, 10]), rivals=15)
    assert prices == pytest.approx([16 * scale, 6 * scale], rel=0.01)


def test_the_seed_alone_decides_the_estimates():
    def estimates(seed):
        learner, rng = DemandLineSrp(30, 1, seed), np.random.default_rng(0)
        for _ in range(20):
            learner.learn(*rng.uniform(2, 6, 2), rng.normal(21))
            yield learner.max_price

    assert list(estimates(1)) == list(estimates(1)) != list(estimates(2))


def test_a_rising_feature_with_a_flat_target_still_copies():
    learner = DemandLineSrp(30, 0, seed=0)
    for round in range(400):
        learner.learn(round + 1, 4, 30)
    assert pickle.loads(pickle.dumps(copy.deepcopy(learner))).max_price == 30


@pytest.mark.slow
def test_the_state_levels_off_and_a_late_shock_is_caught():
    firm, rng, sizes = simulated_firm(), np.random.default_rng(0), []
    for round in range(6000):
        own, rivals = rng.integers(7, size=2).tolist()
        # Never 10% from the anchor, so the same trees grow throughout.
        max_price = 30 + 0.2 * own + rng.uniform(-1, 1)
        figures = {"sales": own, "rivals_sales": rivals, "price": max_price - own - rivals}
        assert not firm.observe(outcome(round, **figures)).events
        if round % 1000 == 999:
            sizes.append(len(pickle.dumps(firm)))
    assert max(sizes[3:]) < 1.25 * max(sizes[:3])
    assert firm.observe(outcome(6000, price=36)).max_price == pytest.approx(45, abs=0.5)
