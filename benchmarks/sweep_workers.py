"""The wall time of `firmtwin sweep` with one worker and with two, start-up included.

    python benchmarks/sweep_workers.py [SEEDS]

The two take turns, and the median ratio counts. Exits with status 1 if the files differ
or the target is missed.
"""

import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

TARGET = 1.6
TURNS = 3


def timed(workers, seeds, folder):
    out = Path(folder) / f"{workers}.csv"
    options = ["--set", "sales_sigma=1.5,2", "--seeds", seeds, "--workers", str(workers)]
    command = [sys.executable, "-m", "firmtwin", "sweep", "duopoly", *options, "--out", out]
    start = time.perf_counter()
    subprocess.run(command, check=True, stdout=subprocess.DEVNULL)
    return time.perf_counter() - start, out.read_bytes()


def main(seeds="60"):
    ratios, files = [], set()
    for _ in range(TURNS):
        with tempfile.TemporaryDirectory() as folder:
            (one, first), (two, second) = timed(1, seeds, folder), timed(2, seeds, folder)
        ratios.append(one / two)
        files |= {first, second}
        print(f"{2 * int(seeds)} runs: one worker {one:.1f} s, two {two:.1f} s: {one / two:.2f}")
    ratio = statistics.median(ratios)
    print(f"ratio {ratio:.2f}, target {TARGET}: {'met' if ratio >= TARGET else 'MISSED'}")
    print(f"the files are {'identical' if len(files) == 1 else 'DIFFERENT'}")
    return 0 if ratio >= TARGET and len(files) == 1 else 1


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
