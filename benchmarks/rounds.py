"""What the services cost: a round's overhead, the store's memory, growth, readers, and idling.

    python -m benchmarks.rounds [PART ...]

The firms are `adaptive` unless a model is named. Run it on a quiet machine; only `size` does not
need one. Exits with status 1 if a target is missed.
"""

import math
import os
import statistics
import sys
import tempfile
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from datetime import date, timedelta
from itertools import pairwise

import httpx
import numpy as np
import psutil

import firmtwin
from benchmarks.relay import relay
from firmtwin.firm import Belief, Decision, Firm, Outcome
from firmtwin.store.keys import FIRM_LOGS
from firmtwin.store.runlog import RunLog
from testbed.samples import as_csv
from testbed.trouble import metric, pause, restart
from testbed.twin import Api, Twin

AGENTS = [f"agent-{number}" for number in range(1, 5)]
MEGABYTE = 2**20


def market(firms, rounds, model="adaptive"):
    """A market in which each firm sells about four units a round, however many there are."""
    return {
        "rounds": rounds,
        "market": {"max_price": 20 + 4 * firms, "customers": 4 * firms, "demand": "poisson"},
        "firms": [{"name": f"firm-{n}", "unit_cost": 16, "model": model} for n in range(firms)],
    }


@contextmanager
def running(twin, scenario):
    log = RunLog(twin.redis, twin.start(scenario=scenario))
    yield log
    twin.http.delete(f"/runs/{log.id}")


def state_at(log, rounds):
    """The run's state once it has so many rounds. It holds the time of the last of them."""
    while (state := log.state()).committed < rounds:
        assert not state.error, state.error
        time.sleep(0.05)
    return state


def seconds_a_round(log, warm_up, rounds):
    first = state_at(log, warm_up)
    last = state_at(log, first.committed + rounds)
    return (last.moved_at - first.moved_at) / (last.committed - first.committed)


def bytes_a_round(twin, log):
    """The store's memory for all of the run's keys, shared out over its rounds."""
    rounds = pause(twin, log.id)
    sizes = twin.redis.pipeline(transaction=False)
    for key in log.keys.all(len(log.spec.firms)):
        sizes.memory_usage(key, samples=0)
    return sum(filter(None, sizes.execute())) / rounds


def model_seconds(twin):
    """The seconds that the agents have spent in their models, and the number of steps."""
    samples = ("firmtwin_model_seconds_sum", "firmtwin_model_seconds_count")
    return [sum(metric(twin, agent, sample) for agent in AGENTS) for sample in samples]


def check(what, value, limit, unit=" times"):
    verdict = "ok" if value <= limit else "MISSED"
    print(f"  {what}: {value:.2f}{unit} (at most {limit}) {verdict}", flush=True)
    return value <= limit


def overhead(twin):
    """4 firms on 4 agents, in turns with the relay. As many firms work side by side as there are
    cores, so the model time of the others is taken off one after another."""
    ours, bare, before = [], [], model_seconds(twin)
    with relay(twin.redis_url, len(AGENTS)) as seconds_of_relay:
        for _ in range(15):
            bare.append(seconds_of_relay(300))
            with running(twin, market(4, 100_000)) as log:
                ours.append(seconds_a_round(log, 10, 150))
    seconds, steps = (now - then for now, then in zip(model_seconds(twin), before, strict=True))
    round, relayed, model = statistics.median(ours), statistics.median(bare), seconds / steps
    print(f"  round {1e3 * round:.2f} ms, model {1e3 * model:.2f} ms, relay {1e3 * relayed:.2f} ms")
    in_models = math.ceil(len(AGENTS) / len(os.sched_getaffinity(0))) * model
    return check("round less models, against the relay", (round - in_models) / relayed, 2.5)


def models(twin):
    """The same round with the real models, against one process."""
    for model in ("base-stock", "paper", "adaptive"):
        with running(twin, market(4, 100_000, model)) as log:
            seconds, stored = seconds_a_round(log, 10, 80), bytes_a_round(twin, log)
        records = firmtwin.simulate(market(4, 90, model))
        times = [time.perf_counter() for _ in records]
        alone = (times[-1] - times[9]) / 80
        print(
            f"  {model}: {1e3 * seconds:.1f} ms a round, {1e3 * alone:.1f} in one process; "
            f"{stored / 4:,.0f} bytes a firm and round"
        )
    return True


def catalogue(products, weeks):
    """Seasonal, noisy sales at changing prices, with the stock counted every fourth week."""
    rng = np.random.default_rng(0)
    for product in range(products):
        level, usual_price, stock = rng.lognormal(5, 1.5), rng.uniform(2, 50), 0
        for week in range(weeks):
            price = round(usual_price * rng.choice([1, 1, 1, 0.8]), 2)
            mean = level * (1 + 0.3 * np.sin(week / 8.3)) * (usual_price / price) ** 2
            made = round(1.05 * mean)
            sales = min(int(rng.poisson(mean * rng.lognormal(0, 0.15))), stock + made)
            stock += made - sales
            row = {"period": date(2022, 1, 3) + timedelta(weeks=week), "firm": f"item {product}"}
            figures = {"sales": sales, "price": price, "production": made}
            yield row | figures | {"stock": None if week % 4 else stock}


def size(twin):
    """All that the store's memory grows by, for 40 products over three years of weeks."""
    products, weeks = 40, 156
    twin.records(twin.replay(as_csv(list(catalogue(4, 3)))))  # The connections' buffers fill.
    before = twin.redis.info("memory")["used_memory"]
    log = RunLog(twin.redis, twin.replay(as_csv(list(catalogue(products, weeks)))))
    twin.wait(log.id, lambda view: view["status"] == "finished")
    grown = twin.redis.info("memory")["used_memory"] - before
    logs = [("records", None), ("periods", None)]
    logs += [(name, firm) for name in FIRM_LOGS for firm in range(products)]
    plain = sum(len(text) for each in logs for _, text in log.entries(*each, stop=weeks))
    print(f"  as plain JSON: {plain / (products * weeks):,.0f} bytes a firm and round")
    firm, differing = Firm(*log.profiles([0])), 0
    for outcome in log.read(Outcome, "outcomes", 0, stop=weeks):
        differing += firm.decision != log.read_one(Decision, "decisions", 0, round=outcome.round)
        firm.advance(outcome)
        differing += firm.belief != log.read_one(Belief, "beliefs", 0, round=outcome.round)
    twin.http.delete(f"/runs/{log.id}")
    is_whole = check("one firm's beliefs and decisions that differ when read", differing, 0, "")
    return check("a firm and round", grown / (products * weeks), 1500, " bytes") and is_whole


def firms(twin):
    """From 100 to 1,000 firms."""
    seconds, sizes = {}, {}
    for count in (100, 1000):
        with running(twin, market(count, 5000)) as log:
            seconds[count], sizes[count] = seconds_a_round(log, 3, 50), bytes_a_round(twin, log)
        print(f"  {count} firms: {1e3 * seconds[count]:.0f} ms and {sizes[count]:,.0f} bytes")
    time_is_ok = check("time a round", seconds[1000] / seconds[100], 12)
    return check("stored bytes a round", sizes[1000] / sizes[100], 12) and time_is_ok


def seconds_to_recover(twin, log):
    """From kill -9 to the next record, for each kind of process."""
    seconds = {}
    for name in ("store", "market", "orchestrator", AGENTS[0]):
        done, began = pause(twin, log.id), time.perf_counter()
        restart(twin, name)
        twin.post(f"/runs/{log.id}/step")
        state_at(log, done + 1)
        seconds[name] = time.perf_counter() - began
    return seconds


def memory(twin):
    """The services' resident memory over 20,000 rounds, and recovery at their end."""
    with running(twin, market(4, 100_000)) as log:
        state_at(log, 200)
        early = seconds_to_recover(twin, log)
        pids = [each["pid"] for each in twin.services().values() if each["role"] != "store"]
        twin.post(f"/runs/{log.id}/resume")
        used = {}
        for rounds in (1000, 5000, 10_000, 15_000, 20_000):
            state_at(log, rounds)
            used[rounds] = sum(psutil.Process(pid).memory_info().rss for pid in pids) / MEGABYTE
        print("  " + ", ".join(f"{size:.1f} MB at {rounds:,}" for rounds, size in used.items()))
        late = seconds_to_recover(twin, log)
    for name in early:
        print(
            f"  {name} recovers in {early[name]:.1f} s at round 200, {late[name]:.1f} s at the end"
        )
    del early["store"], late["store"]  # It has to read all of its data.
    ratio = sum(late.values()) / sum(early.values())
    recovery_is_ok = check("the services' recovery, late against early", ratio, 1.5)
    growth = 100 * (used[20_000] / used[10_000] - 1)
    return check("growth in the second half", growth, 1, "%") and recovery_is_ok


def readers(twin):
    """50 clients read beliefs as fast as they can, for 5 s."""

    def read(api):
        statuses = Counter()
        while time.monotonic() < end:
            try:
                statuses[api.http.get(f"/runs/{log.id}/firms/firm-0/beliefs").status_code] += 1
            except httpx.HTTPError as error:
                statuses[repr(error)] += 1
        return statuses

    apis = [Api(twin.url) for _ in range(50)]
    with running(twin, market(4, 100_000)) as log, ThreadPoolExecutor(len(apis)) as pool:
        counts, end = [state_at(log, 10).committed], time.monotonic() + 5
        replies = pool.map(read, apis)
        for _ in range(5):
            time.sleep(1)
            counts.append(log.state().committed)
        statuses = sum(replies, Counter())
    fewest = min(later - earlier for earlier, later in pairwise(counts))
    rounds = f"{counts[-1] - counts[0]} rounds, {fewest} in the worst second"
    print(f"  {statuses.total():,} requests; {rounds}")
    return check("failed requests", statuses.total() - statuses[200], 0, "") and fewest > 0


def idle(twin):
    """All seven processes and the supervisor for 10 s, with a paused run and a waiting feed."""
    runs = [twin.start(scenario="duopoly", paused=True), twin.start(feed={"firms": ["a", "b"]})]
    time.sleep(2)
    supervisor = psutil.Process(twin.process.pid)
    processes = [supervisor, *supervisor.children()]

    def cpu_seconds():
        return sum(sum(process.cpu_times()[:2]) for process in processes)

    before = cpu_seconds()
    time.sleep(10)
    used = cpu_seconds() - before
    for run in runs:
        twin.http.delete(f"/runs/{run}")
    return check("share of a core", 100 * used / 10, 2, "%")


PARTS = {part.__name__: part for part in (idle, size, overhead, models, readers, memory, firms)}


def main():
    if unknown := set(sys.argv[1:]) - PARTS.keys():
        sys.exit(f"no such part: {', '.join(unknown)}; choose from {', '.join(PARTS)}")
    results = []
    with tempfile.TemporaryDirectory() as folder, Twin(folder, "--agents", len(AGENTS)) as twin:
        twin.records("duopoly")
        for name in sys.argv[1:] or PARTS:
            print(f"{name}: {' '.join(PARTS[name].__doc__.split())}", flush=True)
            results.append(PARTS[name](twin))
    return 0 if all(results) else 1


if __name__ == "__main__":
    sys.exit(main())
