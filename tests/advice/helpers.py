import subprocess
import sys
from datetime import date, timedelta

import numpy as np

MONDAY = date(2025, 1, 6)


def weeks(count, start=MONDAY):
    return [start + timedelta(weeks=week) for week in range(count)]


def days(count, start=MONDAY):
    return [start + timedelta(days=day) for day in range(count)]


def around(level, count, seed=0, spread=0.04):
    """Whole sales near a level."""
    noise = np.random.default_rng([seed, round(level)]).normal(1, spread, count)
    return [round(level * each) for each in noise]


def saved(folder, header, rows, name="sales.csv"):
    lines = [header, *(",".join(map(str, row)) for row in rows)]
    (folder / name).write_text("\n".join(lines) + "\n", "utf-8")
    return folder / name


def cli(*words):
    command = [sys.executable, "-m", "firmtwin", *map(str, words)]
    return subprocess.run(command, capture_output=True, encoding="utf-8", timeout=240)
