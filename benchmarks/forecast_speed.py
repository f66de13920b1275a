"""The CPU time of `firmtwin advise` on 500 products x 156 weeks, over that of AutoTheta.

python benchmarks/forecast_speed.py [--first-run]

Each is a process of its own that starts, reads the same file and forecasts a week. A third of the
products have a season, and a third have promotions. With --first-run numba has nothing cached.
"""

import argparse
import os
import resource
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

PRODUCTS, WEEKS = 500, 156
THETA = """
import sys, time, pandas
from statsforecast.models import AutoTheta
products = [rows.to_numpy(float) for _, rows in pandas.read_csv(sys.argv[1]).groupby("firm").sales]
start = time.process_time()
for sales in products:
    AutoTheta(season_length=52).fit(sales).predict(1)
print(time.process_time() - start)
"""


def write_catalogue(path):
    rng, weeks = np.random.default_rng(0), np.arange(WEEKS)
    lines = ["period,firm,sales,price"]
    for product in range(PRODUCTS):
        season = 0.4 * (product % 3 == 1) * np.sin(2 * np.pi * (weeks / 52 + rng.random()))
        cut = np.where((product % 3 == 2) & (rng.random(WEEKS) < 0.15), 0.75, 1.0)
        level = rng.uniform(2, 6) + rng.normal(0, 0.02, WEEKS).cumsum()
        sales = rng.poisson(np.exp(level + season + rng.normal(0, 0.1, WEEKS)) / cut**2)
        rows = zip(
            np.datetime64("2022-01-03") + 7 * weeks, sales, rng.uniform(2, 9) * cut, strict=True
        )
        lines += [f"{week},product {product},{sold},{price:.2f}" for week, sold, price in rows]
    path.write_text("\n".join(lines))


def cpu_seconds(*arguments, **environment):
    """The CPU time of a Python process and its children, and what it printed."""
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    printed = subprocess.check_output([sys.executable, *arguments], env=os.environ | environment)
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    return after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime, printed


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--first-run", action="store_true")
    first_run = parser.parse_args().first_run
    with tempfile.TemporaryDirectory() as folder:
        write_catalogue(path := Path(folder) / "catalogue.csv")
        advise = "-m", "firmtwin", "advise", str(path), "--json"
        theta, fitting = cpu_seconds("-c", THETA, str(path))
        print(
            f"AutoTheta            {theta:5.1f} s, of which fit and forecast {float(fitting):.1f} s"
        )
        # The second of two runs finds the machine code that the first may have had to compile.
        runs = [("advise", {}), ("advise, again", {})]
        for name, environment in (
            runs + [("advise, first run", {"NUMBA_CACHE_DIR": folder})] * first_run
        ):
            seconds, printed = cpu_seconds(*advise, **environment)
            assert len(printed.splitlines()) == PRODUCTS
            ratios = (
                f"{seconds / theta:.2f} of the whole, {seconds / float(fitting):.2f} of the fit"
            )
            print(f"{name:20} {seconds:5.1f} s: {ratios}")


if __name__ == "__main__":
    main()
