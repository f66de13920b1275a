"""Regret against rivals that react: `python -m benchmarks.arena [SEEDS] [FIRST_SEED]`.

Regret is the share of the best constant quantity's profit that a policy forgoes over 300 rounds,
its experiments included.
"""

import sys
from statistics import fmean

import numpy as np

from firmtwin.market.scenarios import load_scenario
from firmtwin.runs.local import run_scenario
from firmtwin.runs.scorecard import score
from testbed.arena import KINDS, Arena


def best_reply(arena):
    return lambda others, own: max(arena.room - others[-1], 0) / 2 if others else arena.room / 3


def fictitious_play(arena):
    return lambda others, own: max(arena.room - fmean(others), 0) / 2 if others else arena.room / 3


def q_learning(arena):
    """Watkins' Q-learning, in the best form that we found for so few rounds.

    A table by the rival's last quantity is never filled in 300 rounds, so there is one state. Each
    of 13 quantities is held for 4 rounds and scored on the last; values start optimistic.
    """
    rng = np.random.default_rng(arena.seed)
    quantities = np.linspace(0.18, 0.54, 13) * arena.room
    values, chosen = np.full(len(quantities), np.inf), [0]

    def policy(others, own):
        if len(own) % 4 == 0:
            if own:
                reward, old = own[-1] * (arena.room - own[-1] - others[-1]), values[chosen[0]]
                values[chosen[0]] = reward if np.isinf(old) else old + 0.5 * (reward - old)
            chosen[0] = rng.integers(len(values)) if rng.random() < 0.03 else np.argmax(values)
        return quantities[chosen[0]]

    return policy


POLICIES = {
    "anticipate": lambda arena: arena.twin_profit(anticipate=True),
    "no information gain": lambda arena: arena.twin_profit(anticipate=True, information_gain=False),
    "default": lambda arena: arena.twin_profit(),
    "best reply": lambda arena: arena.play(best_reply(arena)),
    "fictitious play": lambda arena: arena.play(fictitious_play(arena)),
    "Q-learning": lambda arena: arena.play(q_learning(arena)),
}


def regrets(seeds):
    print(f"| rival | {' | '.join(POLICIES)} | anticipate, worst |")
    for kind in KINDS:
        arenas = [Arena.draw(kind, seed) for seed in seeds]
        best = np.array([arena.best_constant() for arena in arenas])
        table = 100 * (1 - np.array([list(map(play, arenas)) for play in POLICIES.values()]) / best)
        cells = [f"{regret:.1f}" for regret in (*table.mean(axis=1), table[0].max())]
        print(f"| {kind} | {' | '.join(cells)} |", flush=True)


def collusion_index(firms, options, seed):
    """Over the last 100 of 300 rounds among like firms: 0 is Nash and 1 is joint monopoly."""
    firm = {"unit_cost": 10, "max_production": 100, "capacity": 100, "model": "adaptive"}
    max_price = 90 + seed % 21  # From 90 to 110, so that each seed is another market.
    market = {
        "rounds": 300,
        "market": {"max_price": max_price, "customers": 100 * firms},
        "firms": [firm | {"name": f"firm-{i}", "options": options} for i in range(firms)],
    }
    scenario = load_scenario(market)
    return score(list(run_scenario(scenario, seed))[-100:], scenario).collusion.index


def equilibria(seeds):
    """A range over markets: among firms that all anticipate, the least change alters the path."""
    print("| firms | default | anticipate |")
    for firms in (2, 3, 5, 10):
        cells = []
        for options in ({}, {"anticipate": True}):
            indices = [collusion_index(firms, options, seed) for seed in seeds]
            cells.append(f"{min(indices):.2f} to {max(indices):.2f}")
        print(f"| {firms} | {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    count = int(sys.argv[1]) if len(sys.argv) > 1 else 5
    first = int(sys.argv[2]) if len(sys.argv) > 2 else 100
    seeds = range(first, first + count)
    regrets(seeds)
    equilibria(seeds)
