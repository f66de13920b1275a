from dataclasses import replace

import numpy as np
import pytest

from firmtwin.reproduce import claims, precision
from firmtwin.reproduce.trials import collect, run_each

pytestmark = pytest.mark.slow

CLAIMS = ["nash", "cut back", "context", "stock", "analysis", "price shock", "full production"]


def run(trials, seeds):
    return collect(trials, run_each(trials, seeds))


@pytest.fixture(scope="module")
def results():
    return run(claims.TRIALS, range(1000, 1010))


def verdicts(results):
    return dict(zip(CLAIMS, (claim.verdict for claim in claims.judge(results)), strict=True))


def test_the_seven_claims_hold(results):
    assert verdicts(results) == dict.fromkeys(CLAIMS, "reproduced"), claims.judge(results)


@pytest.mark.parametrize("first", [2000, 3000])
def test_the_seven_claims_hold_on_twenty_other_seeds(first):
    results = run(claims.TRIALS, range(first, first + 20))
    assert verdicts(results) == dict.fromkeys(CLAIMS, "reproduced"), claims.judge(results)


@pytest.mark.parametrize(
    ("claim", "figure", "rounds", "value"),
    [
        ("nash", "production", claims.OPENING, 6),
        ("cut back", "production", claims.SLUMP, 4),
        ("context", "reduce", claims.SLUMP, 0.4),
        ("context", "reduce", claims.OPENING, 0.6),
        ("stock", "stock_mean", slice(None), 0),
        ("analysis", "analysis", slice(None), 0),
        ("analysis", "analysis", slice(7), 1),
        ("price shock", "max_price", 18, 43),
        ("price shock", "best_response", 24, 9),
        ("full production", "production", 20, 5),
    ],
)
def test_a_claim_fails_alone_on_runs_that_break_it(results, claim, figure, rounds, value):
    broken = getattr(results[claims.DUOPOLY], figure).copy()
    broken[:, rounds] = value
    changed = {**results, claims.DUOPOLY: replace(results[claims.DUOPOLY], **{figure: broken})}
    assert verdicts(changed) == dict.fromkeys(CLAIMS, "reproduced") | {claim: "not reproduced"}


@pytest.mark.parametrize(
    ("loss", "one_rival", "two_rivals", "parts", "verdict"),
    [
        (0, 1, 1, (False, False, False), "not reproduced"),
        (5, 1, 1, (True, False, False), "partly reproduced"),
        (5, 2, 4, (True, True, False), "partly reproduced"),
        (5, 2, 1.1, (True, True, True), "reproduced"),
    ],
)
def test_the_eighth_verdict_follows_the_runs(results, loss, one_rival, two_rivals, parts, verdict):
    staged = {}
    for pair in precision.PAPER:
        is_three = pair.reference == claims.THREE_FIRMS
        runs = staged[pair.reference] = results[claims.THREE_FIRMS if is_three else claims.DUOPOLY]
        swing = np.full(runs.profit.shape[2], two_rivals if is_three else one_rival)
        staged[pair.precise] = replace(
            runs, profit=runs.profit - loss, production=runs.production * swing
        )
    claim = precision.judge(staged)
    assert (claim.parts, claim.verdict) == (parts, verdict)
