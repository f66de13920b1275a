"""Time and memory of `firmtwin advise` on large catalogues, beside AutoETS.

python -m benchmarks.catalogue [--weeks N] [SERIES ...]
"""

import argparse
import contextlib
import json
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd
import psutil


def write_catalogue(path, series, weeks, seed=0):
    """Poisson sales at rates from 0.1 to 1,000 a week. Returns each product's true rate."""
    rng = np.random.default_rng(seed)
    rates = 10 ** rng.uniform(-1, 3, series)
    names = [f"Item {number:06}" for number in range(series)]
    columns = {
        "week": np.tile(pd.date_range("2024-01-01", periods=weeks, freq="7D"), series),
        "product": np.repeat(names, weeks),
        "units sold": rng.poisson(np.repeat(rates, weeks)),
        "price": np.repeat(rng.uniform(1, 50, series).round(2), weeks),
    }
    pd.DataFrame(columns).to_csv(path, index=False)
    return rates


def measure(path, output):
    """Wall seconds, CPU seconds and peak bytes of the command with all its workers."""
    started, peak, cpu = time.perf_counter(), 0, {}
    with output.open("w") as file:
        command = [sys.executable, "-m", "firmtwin", "advise", str(path), "--json"]
        process = psutil.Popen(command, stdout=file, stderr=subprocess.DEVNULL)
        while process.poll() is None:
            with contextlib.suppress(psutil.Error):
                family = [process, *process.children(recursive=True)]
                peak = max(peak, sum(each.memory_info().rss for each in family))
                cpu |= {each.pid: sum(each.cpu_times()[:2]) for each in family}
            time.sleep(0.25)
    assert process.returncode == 0
    return time.perf_counter() - started, sum(cpu.values()), peak


def auto_ets_seconds(path, weeks, sample=200):
    """CPU seconds for one series, to forecast alone."""
    from statsforecast.models import AutoETS

    sales = pd.read_csv(path, nrows=sample * weeks)["units sold"].to_numpy(float)
    histories = sales.reshape(-1, weeks)
    AutoETS().forecast(histories[0], h=1, level=[80])
    started = time.process_time()
    for history in histories:
        AutoETS().forecast(history, h=1, level=[80])
    return (time.process_time() - started) / len(histories)


def main(sizes, weeks):
    print("| series | wall s | CPU s | CPU ms a series | AutoETS ms | peak MB | demand error |")
    print("|---|---|---|---|---|---|---|")
    with tempfile.TemporaryDirectory() as folder:
        path, output = Path(folder, "sales.csv"), Path(folder, "plan.jsonl")
        write_catalogue(path, 1, weeks)
        measure(path, output)  # The first run after an install compiles the models.
        for series in sizes:
            rates = write_catalogue(path, series, weeks)
            wall, cpu, peak = measure(path, output)
            demand = [json.loads(line)["demand"] or 0 for line in output.read_text().splitlines()]
            error = np.abs(np.array(demand) - rates).sum() / rates.sum()
            print(
                f"| {series:,} | {wall:.1f} | {cpu:.1f} | {1000 * cpu / series:.1f} "
                f"| {1000 * auto_ets_seconds(path, weeks):.1f} | {peak / 2**20:.0f} | {error:.1%} |"
            )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sizes", type=int, nargs="*", default=[1, 1_000, 50_000])
    parser.add_argument("--weeks", type=int, default=52)
    main(**vars(parser.parse_args()))
