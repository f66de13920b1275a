"""The paper's first seven claims, each with a test that the runs can fail.

The tests' limits are our reading of the paper's words, and the constants of the `paper` model were
fitted to these claims.
"""

from dataclasses import dataclass

import numpy as np

from firmtwin.reproduce.trials import Array, Results, Trial

DUOPOLY, THREE_FIRMS = Trial("duopoly"), Trial("three-firm")
CHEAP_ANALYSIS, DEAR_ANALYSIS = (Trial("duopoly", analysis_cost=cost) for cost in (0.25, 4.0))
TRIALS = (DUOPOLY, THREE_FIRMS, CHEAP_ANALYSIS, DEAR_ANALYSIS)

OPENING, SLUMP, BOOM = slice(1, 6), slice(11, 15), slice(18, 25)
_NASH = (5, 4, 5, 4, 3)
_NASH_AFTER_SHOCK = (10, 9)
_SHOCKED_MAX_PRICE = 45


@dataclass(frozen=True)
class Claim:
    """What the paper says, when we take it to hold, and what we measured."""

    statement: str
    criterion: str
    measured: str
    parts: tuple[bool, ...]
    """Whether each separate assertion holds. Most claims make one."""

    @property
    def verdict(self) -> str:
        """The outcome in words."""
        if all(self.parts):
            return "reproduced"
        return "partly reproduced" if any(self.parts) else "not reproduced"


def judge(results: Results) -> list[Claim]:
    """The seven claims, in the paper's order."""
    tests = (_nash, _cut_back, _context, _stock, _analysis, _price_shock, _full_production)
    return [test(results) for test in tests]


def _means(results: Results, figure: str, rounds: slice = slice(None)) -> Array:
    """Per firm: the two duopolists, then the three firms."""
    tables = [getattr(results[trial], figure) for trial in (DUOPOLY, THREE_FIRMS)]
    return np.concatenate([table[:, rounds].mean(axis=(0, 1)) for table in tables])


def _list(values: Array, style: str = ".2f") -> str:
    return ", ".join(format(value, style) for value in values)


def _by_market(values: Array, style: str = ".2f") -> str:
    return f"duopoly {_list(values[:2], style)}; three firms {_list(values[2:], style)}"


def _nash(results: Results) -> Claim:
    made = _means(results, "production", OPENING)
    return Claim(
        "Firms start at the Nash quantities",
        "mean production in rounds 1-5 is within 0.75 of 5, 4 and of 5, 4, 3",
        _by_market(made),
        (bool(np.abs(made - _NASH).max() <= 0.75),),
    )


def _cut_back(results: Results) -> Claim:
    cut = (_means(results, "production", OPENING) - _means(results, "production", SLUMP))[:3]
    return Claim(
        "They cut back when demand falls",
        "each duopolist, and firm 1 of three, makes at least 1 less in rounds 11-14",
        f"cuts: {_by_market(cut)}",
        (bool(cut.min() >= 1),),
    )


def _context(results: Results) -> Claim:
    reduces = results[DUOPOLY].reduce > 0.5
    slump, opening = (reduces[:, rounds].mean(axis=(0, 1)) for rounds in (SLUMP, OPENING))
    return Claim(
        "They notice the context",
        'duopoly: "reduce" is likelier in at least half of rounds 11-14, and in under half of 1-5',
        f"rounds 11-14: {_list(slump, '.0%')}; rounds 1-5: {_list(opening, '.0%')}",
        (bool(slump.min() >= 0.5 > opening.max()),),
    )


def _stock(results: Results) -> Claim:
    error = _means(results, "stock_error")
    return Claim(
        "They track their stock",
        "the mean error of each firm's belief is at most 1.25",
        _by_market(error),
        (bool(error.max() <= 1.25),),
    )


def _analysis(results: Results) -> Claim:
    share = _means(results, "analysis")
    trials = (CHEAP_ANALYSIS, DUOPOLY, DEAR_ANALYSIS)
    costs = np.array([trial.scenario().firms[0].analysis_cost for trial in trials])
    by_cost = np.array([results[trial].analysis.mean() for trial in trials])
    return Claim(
        "They analyse when it is worth it",
        "each firm in 2-35% of rounds, and less often as the analysis gets dearer",
        f"{_by_market(share, '.0%')}; duopoly at costs {_list(costs, 'g')}: "
        f"{_list(by_cost, '.0%')}",
        (bool(share.min() >= 0.02 and share.max() <= 0.35 and np.diff(by_cost).max() < 0),),
    )


def _price_shock(results: Results) -> Claim:
    estimates = np.hstack([results[trial].max_price[:, 18] for trial in (DUOPOLY, THREE_FIRMS)])
    worst = np.abs(estimates - _SHOCKED_MAX_PRICE).max()
    final = results[DUOPOLY].best_response[:, -1]
    return Claim(
        "They catch the price shock",
        "the maximum price is within 1.5 of 45 by round 18; the duopoly's best responses end "
        "within 0.5 of 10 and 9",
        f"maximum price {estimates.mean():.2f}, at worst {worst:.2f} off; "
        f"best responses {_list(final.mean(axis=0))}",
        (bool(worst <= 1.5 and np.abs(final - _NASH_AFTER_SHOCK).max() <= 0.5),),
    )


def _full_production(results: Results) -> Claim:
    made = np.dstack([results[trial].production[:, BOOM] for trial in (DUOPOLY, THREE_FIRMS)])
    share = (made == 6).mean(axis=(0, 1))
    return Claim(
        "They go to full production",
        "each firm makes 6 in at least 95% of rounds 18-24",
        _by_market(share, ".0%"),
        (bool(share.min() >= 0.95),),
    )
