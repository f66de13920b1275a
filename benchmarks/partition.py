"""An agent on another network is cut off and reconnected, with simulations and pushes under way.

    python -m benchmarks.partition

Needs Linux, `unshare`, `nsenter` and `ip`. Everything runs in network namespaces of its own, so
the machine's network is not touched. Exits with status 1 if a record differs.
"""

import os
import subprocess
import sys
import tempfile
import time
from contextlib import ExitStack, contextmanager
from pathlib import Path

from benchmarks.chaos_work import Work
from testbed.twin import Server, Services, Twin, until

NEAR, FAR = "192.0.2.1", "192.0.2.2"
CUTS = (0.3, 3, 15)  # Seconds: a lost packet, under the lease, and past the lease and the timeout.


def ip(arguments, prefix=()):
    subprocess.run([*prefix, "ip", *arguments.split()], check=True)


@contextmanager
def far_network():
    """A second namespace at the end of a cable. Yields the prefix that runs a command there."""
    holder = ["unshare", "--net", "sh", "-c", "echo && exec cat"]
    with subprocess.Popen(holder, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as process:
        process.stdout.readline()
        there = ["nsenter", "--net", "--target", str(process.pid)]
        ip(f"link add near type veth peer name far netns {process.pid}")
        for end, address, prefix in (("near", NEAR, ()), ("far", FAR, there)):
            ip(f"address add {address}/30 dev {end}", prefix)
            ip(f"link set {end} up", prefix)
            ip("link set lo up", prefix)
        yield there


@contextmanager
def cut(work):
    """The far end sees only silence."""
    work.wait_until_moving()
    ip("link set near down")
    try:
        yield
    finally:
        ip("link set near up")


def main():
    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        there = stack.enter_context(far_network())
        flags = ("--bind", "127.0.0.1", NEAR, "--protected-mode", "no")
        server = stack.enter_context(Server(folder / "server", *flags))
        twin = stack.enter_context(Twin(folder, "--agents", 2, redis_url=server.url))
        remote = stack.enter_context(Services(folder, f"redis://{NEAR}:{server.port}"))
        remote.serve("agent", "far", prefix=there)

        def is_far_ready():
            return twin.services().get("far", {}).get("ready")

        until(is_far_ready, "the far agent")
        work = stack.enter_context(Work([twin.url], 0, folder))
        for seconds in CUTS:
            with cut(work):
                time.sleep(seconds)
                waiting = [run["detail"] for run in twin.get("/runs") if run["detail"]]
            began = time.monotonic()
            work.wait_until_moving()
            print(f"cut for {seconds} s; moving again {time.monotonic() - began:.1f} s after it")
        print("during the last cut:", waiting[0])

        with cut(work):
            until(lambda: not is_far_ready(), "its heartbeat to expire")
            moved = twin.post("/services/far/move")
            work.wait_until_moving()
        until(is_far_ready, "the far agent to return")
        work.wait_until_moving()
        print(f"cut again; its firms in {len(moved)} runs were moved, and then it came back")
        return 0 if work.verify() else 1


if __name__ == "__main__":
    if sys.argv[1:] == ["--inside"]:
        sys.exit(main())
    inside = [sys.executable, "-m", "benchmarks.partition", "--inside"]
    os.execvp("unshare", ["unshare", "--map-root-user", "--net", *inside])
