"""Writes the sample data in this folder. It is simulated: no figure comes from a real firm.

Run: python examples/make_samples.py
"""

import csv
import random
from datetime import date, timedelta
from pathlib import Path

import firmtwin

FIRMS = {"Alder": (12, 900), "Birch": (14, 700), "Cedar": (15, 600)}  # Unit cost and capacity.
HOLDING_COST = 0.2
FIRST_WEEK = date(2024, 1, 5)
SCENARIO = {
    "rounds": 52,
    "market": {
        "max_price": {0: 36, 30: 42},
        "slope": 0.015,
        "customers": {0: 900, 18: 750, 36: 1050},
        "demand": "poisson",
    },
    "firms": [
        {
            "name": name,
            "model": "base-stock",
            "unit_cost": cost,
            "capacity": capacity,
            "max_production": capacity,
            "holding_cost": HOLDING_COST,
            "shrinkage": 0.01,
        }
        for name, (cost, capacity) in FIRMS.items()
    ],
}


def write(name, rows, **dialect):
    with Path(__file__).with_name(name).open("w", newline="", encoding="utf-8") as file:
        csv.writer(file, lineterminator="\n", **dialect).writerows(rows)


def till():
    """Four weeks of a bakery's order lines. It is closed on Sundays, and busy on Saturdays."""
    rng, prices = random.Random(1), {"Loaf": "4.20", "Bun": "1.10", "Cake": "18.00"}
    lines = [["Receipt", "Created at", "Item", "Qty", "Price"]]
    for day in (date(2025, 3, 3) + timedelta(n) for n in range(28) if n % 7 != 6):
        count = rng.randint(8, 12) * (2 if day.weekday() == 5 else 1)
        for minute in sorted(rng.randrange(8 * 60, 17 * 60) for _ in range(count)):
            (item,) = rng.choices(list(prices), [6, 5, 1])
            moment = f"{day} {minute // 60:02}:{minute % 60:02}"
            units = 1 if item == "Cake" else rng.randint(1, 4)
            lines.append([f"R{1000 + len(lines)}", moment, item, units, prices[item]])
    return lines


def main():
    long = [["period", "firm", "sales", "price", "production", "stock"]]
    wide = [
        ["Weekly units sold (simulated by firmtwin)"],
        [],
        ["Week ending", *FIRMS, "Total", "Price"],
    ]
    for record in firmtwin.simulate(SCENARIO, seed=1):
        day = FIRST_WEEK + timedelta(weeks=record["round"])
        price = f"{record['price']:.2f}"
        for name, firm in record["firms"].items():
            counted = firm["stock"] if record["round"] % 4 == 3 else ""
            long.append([day, name, firm["sales"], price, firm["production"], counted])
        sales = [firm["sales"] for firm in record["firms"].values()]
        wide.append([f"{day:%d.%m.%Y}", *sales, sum(sales), f"{price.replace('.', ',')} €"])
    write("simulated-weekly.csv", long)
    write("simulated-wide.csv", wide, delimiter=";")
    write("simulated-till.csv", till())
    costs = [[name, *figures, HOLDING_COST] for name, figures in FIRMS.items()]
    write("simulated-firms.csv", [["firm", "unit_cost", "capacity", "holding_cost"], *costs])


if __name__ == "__main__":
    main()
