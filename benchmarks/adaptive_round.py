"""The CPU time of a whole round with advice, for one firm, beside another release's.

python -m benchmarks.adaptive_round [--beside SRC]

SRC is the `src` folder of another checkout. The two take turns, so a busy machine slows both.
"""

import argparse
import os
import subprocess
import sys
import tempfile
import time
from datetime import date, timedelta
from pathlib import Path

import numpy as np

import firmtwin

FIRMS, ROUNDS, TURNS = 4, 156, 3
CASES = ("sales and price", "with production and stock", "simulation")


def write_feed(path, *, with_stock):
    """Weekly sales with a yearly season, each firm at a price of its own."""
    rng, lines = (
        np.random.default_rng(0),
        ["period,firm,sales,price" + ",production,stock" * with_stock],
    )
    for firm in range(FIRMS):
        stock = 50
        for week in range(ROUNDS):
            sales = rng.poisson(100 + 30 * np.sin(2 * np.pi * week / 52))
            made = max(sales + (60 - stock) // 2 + rng.integers(-8, 9), 0)
            stock = max(stock + made - sales, 0)
            price, day = rng.normal(4 + firm, 0.1), date(2020, 1, 6) + timedelta(weeks=week)
            lines.append(f"{day},f{firm},{sales},{price:.2f}" + f",{made},{stock}" * with_stock)
    path.write_text("\n".join(lines))
    return path


def serve():
    """Play each case that is named on the standard input, and print its microseconds a round."""
    firm = {"model": "adaptive", "unit_cost": 15, "shrinkage": 0.05}
    scenario = {
        "rounds": ROUNDS,
        "market": {"max_price": 40, "customers": 4 * FIRMS, "demand": "poisson"},
        "firms": [firm | {"name": f"f{number}"} for number in range(FIRMS)],
    }
    with tempfile.TemporaryDirectory() as folder:
        plain, stocked = (write_feed(Path(folder, f"{n}.csv"), with_stock=n) for n in (0, 1))
        for case in sys.stdin:
            # A file is read before the clock starts: reading is no part of a round.
            if (place := int(case)) < 2:
                records = firmtwin.replay((plain, stocked)[place])
            else:
                records = firmtwin.simulate(firmtwin.load_scenario(scenario))
            start = time.process_time()
            rounds = sum(1 for _ in records)
            print(1e6 * (time.process_time() - start) / (rounds * FIRMS), flush=True)


def start(source):
    environment = os.environ | ({"PYTHONPATH": str(source)} if source else {})
    command = [sys.executable, __file__, "--serve"]
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    return subprocess.Popen(command, env=environment, text=True, **pipes)


def ask(worker, case):
    print(case, file=worker.stdin, flush=True)
    return float(worker.stdout.readline())


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--beside", type=Path)
    parser.add_argument("--serve", action="store_true", help=argparse.SUPPRESS)
    given = parser.parse_args()
    if given.serve:
        serve()
        return
    workers = [start(None), *([start(given.beside)] if given.beside else [])]
    for case, name in enumerate(CASES):
        # The first turn loads the code.
        turns = [[ask(worker, case) for worker in workers] for _ in range(TURNS + 1)][1:]
        own, *other = np.median(turns, axis=0)
        beside = f" against {other[0]:.0f}: {own / other[0]:.2f}" if other else ""
        print(f"{name:28}{own:5.0f} microseconds{beside}", flush=True)
    for worker in workers:
        worker.communicate()


if __name__ == "__main__":
    main()
