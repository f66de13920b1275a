"""The belief about stock on real books, with three counts in four hidden.

FIRMTWIN_REAL_DATA=FOLDER python -m benchmarks.inventory_belief
"""

import numpy as np

from testbed.real_data import DATA
from testbed.stock_books import by_firm, score_stock

if __name__ == "__main__":
    print(f"{'mean absolute error':20}{'belief':>8}{'last count':>12}{'books':>8}{'held':>6}")
    for name in ("coffee.csv", "us_jet_fuel.csv"):
        scores = np.concatenate([score_stock(rows) for rows in by_firm(DATA / name).values()])
        belief, count, books, held = scores.mean(axis=0)
        print(f"{name:20}{belief:8.0f}{count:12.0f}{books:8.0f}{held:6.0%}")
