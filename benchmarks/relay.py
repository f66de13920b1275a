"""The least that a round can cost: three hops over Redis Streams with nothing else to do.

A hub sends to each of some workers, each worker to a collector, and the collector to the hub.
Each is a process that reads through a consumer group, and sends and acknowledges in one step.
"""

import multiprocessing
import time
from contextlib import contextmanager

import redis

PAYLOAD = {"json": "x" * 100}


def _hop(client, me, expected, targets):
    """Wait for so many messages, then send one to each target."""
    ids = []
    while len(ids) < expected:
        reply = client.xreadgroup("relay", "only", {me: ">"}, block=1000)
        ids += [id for _, entries in reply or [] for id, _ in entries]
    step = client.pipeline()
    for target in targets:
        step.xadd(target, PAYLOAD)
    step.xack(me, "relay", *ids).execute()


def _forever(url, *arguments):
    client = redis.Redis.from_url(url, protocol=2)
    while True:
        _hop(client, *arguments)


@contextmanager
def relay(url, workers):
    """Yields a function that takes a number of rounds, and returns the seconds of each."""
    client = redis.Redis.from_url(url, protocol=2)
    names = [f"relay:worker-{number}" for number in range(workers)]
    streams = [*names, "relay:collector", "relay:hub"]
    for stream in streams:
        client.xgroup_create(stream, "relay", mkstream=True)
    parties = [(name, 1, ["relay:collector"]) for name in names]
    parties.append(("relay:collector", workers, ["relay:hub"]))
    spawn = multiprocessing.get_context("spawn")
    processes = [spawn.Process(target=_forever, args=(url, *party)) for party in parties]

    def seconds_a_round(rounds):
        began = time.perf_counter()
        for _ in range(rounds):
            _hop(client, "relay:hub", 1, names)
        return (time.perf_counter() - began) / rounds

    try:
        for process in processes:
            process.start()
        client.xadd("relay:hub", PAYLOAD)
        seconds_a_round(20)
        yield seconds_a_round
    finally:
        for process in processes:
            process.kill()
            process.join()
        client.delete(*streams)
