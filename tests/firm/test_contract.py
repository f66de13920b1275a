"""What every registered model promises, a plug-in included. docs/models.md states it."""

import json
import pickle

import pytest

from firmtwin.firm.registry import EXTERNAL, build_model, is_simulation_only, model_names
from tests.firm import plugin
from tests.firm.cases import CASES, ROUNDS

pytestmark = [
    pytest.mark.filterwarnings("error::RuntimeWarning"),
]
MODELS = sorted({*model_names(), plugin.NAME} - {EXTERNAL})


def every_model_in(*cases):
    """Each model in each of the cases in which it can play."""
    return pytest.mark.parametrize(
        ("model", "case"),
        [
            (model, case)
            for model in MODELS
            for case in cases
            if model == plugin.NAME or not (case.startswith("feed") and is_simulation_only(model))
        ],
    )


some_cases = every_model_in("simulation", "feed with gaps")


@pytest.fixture(scope="module", autouse=True)
def _plugged_in(tmp_path_factory):
    with plugin.installed(tmp_path_factory.mktemp("site")):
        yield


def check_survives_json(record):
    """Validation refuses NaN and infinity, which a model could slip past with `model_copy`."""
    text = json.dumps(record.model_dump(), allow_nan=False)
    assert type(record).model_validate_json(text) == record


def check_probabilities(probabilities):
    assert all(0 <= probability <= 1 + 1e-9 for probability in probabilities)
    assert sum(probabilities) == pytest.approx(1)


def check_decision(decision, profile, has_seen_sales):
    production = decision.advice.production
    if profile.market:
        assert isinstance(production, int)
    elif not has_seen_sales:
        assert production is None
    for amount in [production or 0, *(candidate.production for candidate in decision.candidates)]:
        assert 0 <= amount <= (profile.max_production or float("inf"))
    for interval in filter(None, [decision.price_interval, decision.sales_interval]):
        assert interval.low <= interval.high
    if decision.candidates:
        check_probabilities([candidate.probability for candidate in decision.candidates])
    for candidate in decision.candidates:
        parts = candidate.utility + candidate.information_gain
        assert candidate.expected_free_energy == pytest.approx(-parts)


def check_belief(belief):
    for distribution in filter(None, [belief.stock, belief.demand]):
        assert len(distribution.values) == len(distribution.probabilities)
        assert distribution.values == sorted(distribution.values)
        assert distribution.values[0] >= 0
        check_probabilities(distribution.probabilities)
    if belief.context:
        check_probabilities([belief.context.acceptable, belief.context.reduce])
        assert belief.reduce == pytest.approx(belief.context.reduce)
    if belief.stock_interval:
        assert 0 <= belief.stock_interval.low <= belief.stock_interval.high
    assert (belief.stock_mean or 0) >= 0


@every_model_in(*CASES)
def test_advice_and_beliefs_are_sound_in_every_round(model, case):
    has_seen_sales = False
    for firm, outcome in CASES[case](model):
        has_seen_sales |= outcome.sales is not None
        check_survives_json(firm.decision)
        check_survives_json(firm.belief)
        check_decision(firm.decision, firm.profile, has_seen_sales)
        check_belief(firm.belief)


@every_model_in("simulation", "feed of sales and price alone")
def test_a_healthy_market_gets_advice_to_produce(model, case):
    advice = [firm.decision.advice.production for firm, _ in CASES[case](model)]
    assert sum(bool(production) for production in advice) > ROUNDS / 2


@some_cases
def test_the_outcomes_alone_decide_the_state(model, case):
    """A second model is never asked for advice until the end, as in a recovery from the log."""
    second = None
    for firm, outcome in CASES[case](model):
        second = second or build_model(firm.profile)
        assert second.observe(outcome) == firm.belief
    assert second.decide(ROUNDS) == firm.decision


@some_cases
def test_asking_again_changes_nothing(model, case):
    for (asked, _), (left_alone, _) in zip(CASES[case](model), CASES[case](model), strict=True):
        assert (asked.belief, asked.decision) == (left_alone.belief, left_alone.decision)
        assert asked.model.decide(asked.round) == asked.decision


@some_cases
def test_a_copy_pickled_in_mid_run_goes_on_as_the_original(model, case):
    copies = []
    for firm, outcome in CASES[case](model):
        for copy in copies:
            copy.advance(outcome)
            assert (copy.belief, copy.decision) == (firm.belief, firm.decision)
        if outcome.round in (0, ROUNDS // 2):
            copies.append(pickle.loads(pickle.dumps(firm)))


@every_model_in("feed")
def test_other_units_change_the_advice_by_that_factor_alone(model, case):
    runs = zip(CASES[case](model), CASES[case](model, size=1e3, money=1e3), strict=True)
    for (plain, _), (other, _) in runs:
        for read in (
            lambda firm: firm.decision.advice.production,
            lambda firm: firm.decision.price_forecast,
            lambda firm: firm.decision.sales_forecast,
            lambda firm: firm.belief.stock_mean,
        ):
            assert read(other) == (read(plain) and pytest.approx(1e3 * read(plain)))
