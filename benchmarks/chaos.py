"""Seeded kill -9 of every kind of process, while simulations, pushes and corrections are under way.

    python -m benchmarks.chaos [--kills 200] [--seed 0]
    python -m benchmarks.chaos --compose --kills 24    # as root, after docker compose up -d

Every record is compared with the same run in one process. Exits with status 1 if one differs.
"""

import argparse
import os
import random
import signal
import subprocess
import sys
import tempfile
import time
from collections import Counter
from contextlib import ExitStack
from functools import partial
from pathlib import Path

import psutil

from benchmarks.chaos_work import Work
from testbed.twin import Api, Twin, until

KINDS = ("store", "market", "orchestrator", "agent")
AGENTS = ("agent-1", "agent-2", "agent-3")
SHARE_DURING_RECOVERY = 0.25


def output(*command):
    return subprocess.check_output(command, text=True).strip()


def container_pid(name):
    """`docker kill` would count as a wish to stop, so the process itself is killed."""
    has_plugin = (
        subprocess.run(["docker", "compose", "version"], capture_output=True).returncode == 0
    )
    compose = ["docker", "compose"] if has_plugin else ["docker-compose"]
    container = output(*compose, "ps", "-q", "redis" if name == "store" else name)
    return int(output("docker", "inspect", "--format", "{{.State.Pid}}", container))


def child_pid(twin, name):
    """Asked of the system, since the twin itself may be in no state to say."""
    children = psutil.Process(twin.process.pid).children()
    for child in children:
        try:
            is_store = "serve" not in child.cmdline()
            if name == "store" and is_store and child.name().endswith("-server"):
                return child.pid
            if not is_store and child.environ().get("FIRMTWIN_NAME") == name:
                return child.pid
        except psutil.Error:
            continue
    return None


def kill_at_random(work, pid_of, kills, rng):
    """Each kind is hit equally often. Some kills land while the last is still being mended."""
    kinds = [KINDS[number % len(KINDS)] for number in range(kills)]
    rng.shuffle(kinds)
    tally, killed = Counter(), {0, None}
    for number, kind in enumerate(kinds):
        name = rng.choice(AGENTS) if kind == "agent" else kind
        pid = until(lambda n=name: (pid := pid_of(n)) not in killed and pid, f"{name} to restart")
        if number and rng.random() < SHARE_DURING_RECOVERY:
            time.sleep(rng.uniform(0, 1.5))
            tally["without waiting for recovery from the last"] += 1
        else:
            work.wait_until_moving()
            time.sleep(rng.uniform(0, 0.05))
            tally["with all runs seen to move"] += 1
        tally["with a push unanswered"] += work.is_pushing
        os.kill(pid, signal.SIGKILL)
        killed.add(pid)
        print(f"kill {number + 1}: {name}, at {work.progress}", file=sys.stderr)
    work.wait_until_moving()
    print(f"{kills} kills:", ", ".join(f"{n} {kind}" for kind, n in Counter(kinds).items()))
    for circumstance, count in sorted(tally.items()):
        print(f"  {count} {circumstance}")


def main():
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("--kills", type=int, default=200)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--compose", action="store_true", help="this folder's running containers")
    options = parser.parse_args()
    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        if options.compose:
            urls, pid_of = ["http://127.0.0.1:8000"], container_pid
            Api(urls[0]).wait_until_ready()
        else:
            twin = stack.enter_context(Twin(folder, "--agents", len(AGENTS), embedded=True))
            urls, pid_of = [twin.url, twin.services()["market"]["url"]], partial(child_pid, twin)
        work = stack.enter_context(Work(urls, options.seed, folder))
        kill_at_random(work, pid_of, options.kills, random.Random(options.seed))
        return 0 if work.verify() else 1


if __name__ == "__main__":
    sys.exit(main())
