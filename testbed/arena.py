"""Repeated Cournot duopolies against rivals of many kinds, each drawn at random from a seed."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

import firmtwin
from firmtwin.firm import Advice, Belief, Decision

ROUNDS = 300

Rule = Callable[[list[int], list[int]], float]
"""A quantity, from the other firm's past sales and the firm's own."""


@dataclass(frozen=True)
class Arena:
    """P = max_price - slope x Q with customers to spare. `room` is the Q at which P = unit cost."""

    kind: str
    seed: int
    room: int
    slope: float
    unit_cost: float

    @classmethod
    def draw(cls, kind, seed):
        """Seed 0 is P = 100 - Q with a cost of 10. The others have 60 to 6,000 units of room."""
        if seed == 0:
            return cls(kind, seed, 90, 1.0, 10.0)
        rng = np.random.default_rng([seed, 0])
        room, margin = round(60 * 100 ** rng.random()), 10 ** rng.uniform(0, 3)
        return cls(kind, seed, room, margin / room, margin * rng.uniform(0.1, 1))

    @property
    def max_price(self):
        return self.unit_cost + self.slope * self.room

    def rival(self):
        """A new rival, the same each time: its rule, in whole units."""
        rule = KINDS[self.kind](self.room, np.random.default_rng([self.seed, 1]))
        return lambda others, own: min(max(round(rule(others, own)), 0), self.room)

    def play(self, policy):
        """The profit of a rule against the rival."""
        rival, own, other, profit = self.rival(), [], [], 0.0
        for _ in range(ROUNDS):
            quantity, answer = round(policy(other, own)), rival(own, other)
            price = max(self.max_price - self.slope * (quantity + answer), 0)
            profit += (price - self.unit_cost) * quantity
            own.append(quantity)
            other.append(answer)
        return profit

    def best_constant(self):
        """The most that one quantity, held throughout, earns: on a grid, then unit by unit."""

        def earns(quantity):
            return self.play(lambda others, own: quantity)

        step = max(self.room // 90, 1)
        best = max(range(self.room // 8, 3 * self.room // 4, step), key=earns)
        return max(map(earns, range(best - step, best + step + 1, max(step // 16, 1))))

    def records(self, rounds=ROUNDS, **options):
        """An adaptive firm against the rival, as `firmtwin.simulate` plays it."""
        firm = {"unit_cost": self.unit_cost, "max_production": self.room, "capacity": self.room}
        firm |= {"holding_cost": 0.01 * self.unit_cost, "analysis_cost": self.unit_cost}
        scenario = {
            "rounds": rounds,
            "market": {
                "max_price": self.max_price,
                "slope": self.slope,
                "customers": 4 * self.room,
            },
            "firms": [
                firm | {"name": "own", "model": "adaptive", "options": options},
                firm | {"name": "rival", "model": _as_model(self.rival())},
            ],
        }
        return list(firmtwin.simulate(scenario, self.seed))

    def twin_profit(self, **options):
        return sum(record["firms"]["own"]["profit"] for record in self.records(**options))


def _as_model(rule):
    class Rival:
        def __init__(self, profile):
            self.others, self.own = [], []

        def decide(self, round):
            return Decision(advice=Advice(production=rule(self.others, self.own)))

        def observe(self, outcome):
            self.others.append(outcome.rivals_sales)
            self.own.append(outcome.sales)
            return Belief()

    return Rival


def _adjusting(answer, room, lag=1, rate=1.0):
    level = [room / 3]

    def rule(others, own):
        if len(others) >= lag:
            level[0] += rate * (answer(others[-lag]) - level[0])
        return level[0]

    return rule


def _lagged(answer, room, rng):
    return _adjusting(answer, room, int(rng.integers(1, 5)), rng.uniform(0.15, 1))


def _noisy(rule, room, rng):
    slips = rng.normal(0, rng.uniform(0.05, 0.15) * room / 3, ROUNDS + 1)
    return lambda others, own: rule(others, own) + slips[len(own)]


def _on_its_own(quantities):
    return lambda others, own: quantities[len(own)]


def _threshold(room, rng, war):
    peace, limit = room / 4, room / 4 * rng.uniform(1.04, 1.25)
    rounds = int(rng.integers(1, 16))
    return lambda others, own: war if max(others[-rounds:], default=0) > limit else peace


def _fixed_spell(room, rng):
    """Green and Porter's trigger: a war of a set length, during which nothing is counted."""
    limit, length, ends = room / 4 * rng.uniform(1.04, 1.25), rng.integers(3, 13), [-1]

    def rule(others, own):
        if len(own) > ends[0] and others and others[-1] > limit:
            ends[0] = len(own) + length
        return room / 3 if len(own) < ends[0] else room / 4

    return rule


def _curved(room, rng):
    power = rng.uniform(0.5, 2)
    return _adjusting(lambda sold: room / 3 * (3 * sold / room) ** power, room)


def _jumps(room, rng):
    spells = np.cumsum(rng.random(ROUNDS + 1) < 0.015)
    return _on_its_own(rng.uniform(0.15, 0.55, ROUNDS + 1)[spells] * room)


def _wave(room, rng):
    length = rng.uniform(30, 120)
    phases = 2 * math.pi * np.arange(ROUNDS + 1) / length
    return _on_its_own(room / 3 * (1 + 0.25 * np.sin(phases)))


def _reply(room):
    return lambda sold: max(room - sold, 0) / 2


KINDS = {
    "best reply": lambda room, rng: _adjusting(_reply(room), room),
    "copies": lambda room, rng: _adjusting(float, room),
    "curved": _curved,
    "best reply, lagged": lambda room, rng: _lagged(_reply(room), room, rng),
    "copies, lagged": lambda room, rng: _lagged(float, room, rng),
    "best reply, noisy": lambda room, rng: _noisy(_adjusting(_reply(room), room), room, rng),
    "copies, noisy": lambda room, rng: _noisy(_adjusting(float, room), room, rng),
    "trigger": lambda room, rng: _threshold(room, rng, room / 3),
    "trigger, fixed spell": _fixed_spell,
    "floods": lambda room, rng: _threshold(room, rng, room * rng.uniform(0.5, 0.7)),
    "fixed": lambda room, rng: _on_its_own([rng.uniform(0.15, 0.5) * room] * (ROUNDS + 1)),
    "jumps": _jumps,
    "wave": _wave,
    "fictitious play": lambda room, rng: (
        lambda others, own: _reply(room)(np.mean(others or room / 3))
    ),
    "grim trigger": lambda room, rng: (
        lambda others, own: room / (3 if max(others, default=0) > 0.28 * room else 4)
    ),
}
