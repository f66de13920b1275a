"""How often the look-ahead's 80% bands hold, five rounds ahead."""

import time
from collections import defaultdict

import numpy as np

from firmtwin.forecast.noise import difference
from firmtwin.lookahead import LookaheadRequest, look_ahead
from firmtwin.market import simulated
from firmtwin.market.scenarios.schema import parse_scenario
from firmtwin.runs.local import LocalTwin
from firmtwin.runs.profiles import scenario_profiles
from testbed.market_family import FIRM, draw_market

AHEAD, ROUNDS = 5, 60
QUANTITIES = ("price", "sales", "stock", "profit", "total")


class Tally:
    """Bands that wait for their round, and how those before them fared."""

    def __init__(self):
        self.held, self.seconds, self._waiting = defaultdict(list), [], {}

    def ask(self, firm, history, plan=None):
        request = LookaheadRequest(seed=firm.round, plan=plan, other_plan=plan)
        start = time.process_time()
        projection = look_ahead(firm, lambda: history, request).plans[0]
        self.seconds.append(time.process_time() - start)
        last = projection.rounds[AHEAD - 1]
        self._waiting[last.round] = vars(last) | {"total": projection.total_profit}

    def settle(self, round, truth):
        bands = self._waiting.pop(round, {})
        for name in QUANTITIES:
            band, value = bands.get(name), truth.get(name)
            if band is not None and value is not None:
                held = difference(value, band.low) >= 0 >= difference(value, band.high)
                self.held[name].append(held)

    def shares(self):
        return {name: float(np.mean(held)) for name, held in self.held.items()}

    def play(self, scenario, seed, every=AHEAD):
        """Where the scenario forces the first firm's production, the look-ahead is told it."""
        twin, goods, own = LocalTwin(scenario_profiles(scenario, seed)), {}, scenario.firms[0]
        history, gains, stock = [], [], 0
        for round in range(scenario.rounds):
            if round and round % every == 0 and round + AHEAD <= scenario.rounds:
                plan = [own.plan[round + step] for step in range(AHEAD)] if own.plan else None
                self.ask(twin.firms[FIRM], history, plan)
            actions = {name: firm.decision.advice for name, firm in twin.firms.items()}
            settled = simulated.settle(scenario, seed, round, goods, actions)
            goods = simulated.closing_stocks(settled.settlement.firms)
            record = twin.play(settled)
            books = record.firms[FIRM]
            history.append(settled.outcomes[FIRM])
            gains.append(books.profit + own.unit_cost * (books.stock - stock))
            stock = books.stock
            self.settle(round, vars(books) | {"price": record.price, "total": sum(gains[-AHEAD:])})


def in_the_family(seeds, model, *, size=1, every=AHEAD, planned=False, rivals=None, **settings):
    """With `planned` the firm makes random amounts."""
    tally = Tally()
    for seed in seeds:
        market = draw_market(seed, size=size, rounds=ROUNDS)
        plan = np.random.default_rng(seed).integers(2 * size, 6 * size, ROUNDS).tolist()
        forced = {"plan": dict(enumerate(plan))} if planned else {}
        tally.play(market.scenario(model, rivals=rivals, **settings, **forced), seed, every)
    return tally


def against_a_rival(seeds, rival, *, size=1, planned=True):
    """P = 100 - Q, customers for all, and a noisy rival. A plan holds each amount for 7 rounds."""
    tally = Tally()
    for seed in seeds:
        amounts = np.random.default_rng(seed).integers(18 * size, 46 * size, ROUNDS).repeat(7)
        firm = {"unit_cost": 10, "capacity": 200 * size, "max_production": 100 * size}
        plan = dict(enumerate(amounts[:ROUNDS].tolist())) if planned else {}
        firms = [
            firm | {"name": FIRM, "model": "adaptive", "plan": plan},
            firm | {"name": "rival", "model": rival, "options": {"noise": 0.1}},
        ]
        market = {"max_price": 100, "slope": 1 / size, "customers": 1_000 * size}
        tally.play(parse_scenario({"rounds": ROUNDS, "market": market, "firms": firms}), seed)
    return tally
