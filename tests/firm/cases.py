"""The situations that every model must get through. Each yields (firm, outcome) by round."""

from functools import partial

import numpy as np

from firmtwin.firm import Outcome
from firmtwin.firm.driver import Firm
from firmtwin.market import simulated
from firmtwin.market.scenarios.schema import parse_scenario
from firmtwin.runs.profiles import FirmSettings, feed_profile, scenario_profiles

ROUNDS = 20


def simulation(model, size=1, money=1, market=None, rivals=1, **own):
    """The model against rivals that follow a rule, through a slump and a boom."""
    firm = {
        "unit_cost": 16 * money,
        "holding_cost": 0.5 * money,
        "analysis_cost": money * size,
        "capacity": 10 * size,
        "max_production": 6 * size,
    }
    opening = {
        "max_price": {0: 30 * money, 12: 45 * money},
        "slope": money / size,
        "customers": {0: 10 * size, 6: 4 * size, 12: 15 * size},
        "demand": "poisson",
    }
    firms = [firm | {"name": "own", "model": model, "shrinkage": 0.1} | own]
    firms += [firm | {"name": f"rival-{i}", "model": "static"} for i in range(rivals)]
    scenario = parse_scenario({"market": opening | (market or {}), "firms": firms})
    firms = {profile.name: Firm(profile) for profile in scenario_profiles(scenario, 1)}
    stocks = {}
    for round in range(ROUNDS):
        actions = {name: firm.decision.advice for name, firm in firms.items()}
        settlement, outcomes = simulated.settle(scenario, 1, round, stocks, actions)
        stocks = simulated.closing_stocks(settlement.firms)
        for name, firm in firms.items():
            firm.advance(outcomes[name])
        yield firms["own"], outcomes["own"]


def feed(model, size=1.0, money=1.0, gaps=0.0, changes=None, **settings):
    """A real firm that ignores the advice. `changes` maps a field to a value, or one by round."""
    rng = np.random.default_rng(2)
    firm = Firm(feed_profile("own", FirmSettings(model=model, **settings), 1))
    for round in range(ROUNDS):
        sales, rivals, production, stock = size * rng.normal((50, 120, 50, 150), 8)
        figures = {
            "price": money * rng.normal(20, 2),
            "sales": sales,
            "rivals_sales": rivals,
            "production": production,
            "stock_reading": stock,
            "unit_cost": money * 12,
        }
        for name, value in (changes or {}).items():
            figures[name] = value(round) if callable(value) else value
        figures = {
            name: None if value is None or rng.random() < gaps else float(value)
            for name, value in figures.items()
        }
        present = round == 0 or any(value is not None for value in figures.values())
        counted = figures["stock_reading"] is not None
        outcome = Outcome(round=round, present=present, analysis=counted, **figures)
        firm.advance(outcome)
        yield firm, outcome


_FIGURES = ("price", "sales", "rivals_sales", "production", "stock_reading", "unit_cost")

CASES = {
    "simulation": simulation,
    "simulation of a billion units": partial(simulation, size=10**9),
    "simulation with tiny prices": partial(simulation, money=1e-6),
    "simulation with huge prices": partial(simulation, money=1e9),
    "monopoly": partial(simulation, rivals=0),
    "no customers": partial(simulation, market={"customers": 0}),
    "price collapses to zero": partial(simulation, market={"max_price": {0: 30, 5: 1}}),
    "cost above any price": partial(simulation, unit_cost=100),
    "nothing costs anything": partial(simulation, unit_cost=0, holding_cost=0, analysis_cost=0),
    "one unit of room": partial(simulation, capacity=1, max_production=1),
    "all stock vanishes": partial(simulation, shrinkage=1.0, signal_accuracy=0.0),
    "advice overruled": partial(simulation, plan=dict.fromkeys(range(3, 15), 6)),
    "feed": feed,
    "feed with limits": partial(
        feed, capacity=100.0, max_production=30.5, holding_cost=0.2, analysis_cost=3.0
    ),
    "feed of tiny figures": partial(feed, size=1e-6, money=1e-6),
    "feed of huge figures": partial(feed, size=1e12, money=1e12),
    "feed with gaps": partial(feed, gaps=0.4),
    "feed that is mostly gaps": partial(feed, gaps=0.85),
    "feed of sales and price alone": partial(feed, changes=dict.fromkeys(_FIGURES[2:])),
    "feed without prices": partial(feed, changes={"price": None, "unit_cost": None}),
    "feed without sales": partial(feed, changes={"sales": None}),
    "feed of zeros": partial(feed, changes=dict.fromkeys(_FIGURES, 0)),
    "feed of constants": partial(feed, changes=dict.fromkeys(_FIGURES, 7)),
    "feed with negative prices": partial(feed, changes={"price": lambda round: round % 5 - 3}),
    "feed with net returns": partial(feed, changes={"sales": lambda round: round % 4 * 20 - 30}),
    "feed that leaps a millionfold": partial(
        feed, changes=dict.fromkeys(_FIGURES[:2], lambda round: 1e6 if round // 7 == 1 else 1)
    ),
}
