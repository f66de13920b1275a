"""Work that never lets up while a twin is being harmed, and the check of what came of it."""

import itertools
import random
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import httpx

import firmtwin
from testbed.samples import FIRMS, feed_rows, replayed, scenario
from testbed.twin import PATIENCE, Api

QUICK_MODELS, REAL_MODELS = ("base-stock", "static", "base-stock"), ("paper", "adaptive", "static")
ROUNDS = 130  # Past a snapshot.
SHARE_MISTYPED = 0.03
SHARE_LEARNED_FIRST = 0.5
"""These corrections wait until the firms have learned the wrong row. The others race them."""


def insist(api, method, path, body=None):
    """Repeat a request until it is acknowledged, as any client must."""
    give_up = time.monotonic() + PATIENCE
    while time.monotonic() < give_up:
        try:
            response = api.http.request(method, path, json=body)
            if response.status_code != 503:
                return response.raise_for_status().json()
        except httpx.TransportError:
            pass
        time.sleep(0.05)
    raise TimeoutError(f"{method} {path} was never acknowledged")


def facts_of(record):
    """What a correction mends in a record. Its advice stays as it was given."""
    facts = ("production", "sales", "stock", "profit")
    return record and [
        record["price"],
        *(own[f] for own in record["firms"].values() for f in facts),
    ]


class Work:
    """Two simulations and a pushed feed at any time. Each that ends is followed by another.

    Some rows are pushed with a digit too many, and corrected up to three periods later. Every
    round after a correction must then equal that of a run that had the right rows all along.
    """

    def __init__(self, urls, seed, folder):
        """The first URL is the orchestrator's. Rows are pushed to all of them in turn."""
        self._urls, self._seed, self._folder = urls, seed, folder
        self.api = Api(urls[0])
        self.progress = {"quick": 0, "real": 0, "rows": 0}
        self.corrections = 0
        self._corrected = {}
        """By run: the mistyped sales, and the rounds whose advice may rest on them."""
        self.is_pushing = False
        self._expected = {}
        self._stopping = threading.Event()
        self._pool = ThreadPoolExecutor()
        self._lanes = [
            self._pool.submit(self._simulate, "quick", QUICK_MODELS, 4 * ROUNDS),
            self._pool.submit(self._simulate, "real", REAL_MODELS, ROUNDS),
            self._pool.submit(self._push),
        ]

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self._stopping.set()

    def wait_until_moving(self):
        """Return just after both simulations have recorded rounds and a row has been taken."""
        give_up = time.monotonic() + PATIENCE
        for _ in range(2):  # The first step may be news from before the last harm.
            before = dict(self.progress)
            while any(self.progress[lane] == count for lane, count in before.items()):
                for lane in self._lanes:
                    if lane.done():
                        lane.result()
                if time.monotonic() > give_up:
                    raise TimeoutError(f"the twin is stuck: {self.api.get('/runs')[-3:]}")
                time.sleep(0.005)

    def verify(self):
        """Let the runs end, and compare each with the same run in one process."""
        self._stopping.set()
        for lane in self._lanes:
            lane.result()
        total = wrong = lost = as_given = 0
        for run, undisturbed in self._expected.items():
            expected = list(undisturbed())
            records = self.api.records(run, len(expected))
            total += len(expected)
            slips, misled = self._corrected.get(run, ([], ()))
            for round, pair in enumerate(itertools.zip_longest(records, expected)):
                found, right = map(facts_of, pair) if round in misled else pair
                wrong += found != right
                as_given += found == right and pair[0] != pair[1]
            kept = [each["old"]["sales"] for each in self.api.get(f"/runs/{run}/corrections")]
            lost += kept != slips
        print(f"{len(self._expected)} runs, {total:,} records: {wrong} differ")
        print(f"{self.progress['rows']:,} rows acknowledged, none sent again, all in those records")
        print(f"{self.corrections:,} corrections acknowledged: {lost} runs list others")
        print(f"{as_given:,} records keep the advice that was given on a wrong row")
        return wrong == lost == 0

    def _simulate(self, lane, models, rounds):
        api, data = Api(self._urls[0]), scenario("three-firm", rounds=rounds)
        for firm, model in zip(data["firms"], models, strict=True):
            firm |= {"model": model, "shrinkage": 0.1}
        for seed in itertools.count(1000 * self._seed):
            view = insist(api, "POST", "/runs", {"scenario": data, "seed": seed})
            self._expected[view["id"]] = partial(firmtwin.simulate, data, seed)
            start = self.progress[lane]
            while view["status"] != "finished":
                if self._stopping.wait(0.05):
                    return
                view = insist(api, "GET", f"/runs/{view['id']}")
                assert view["status"] != "failed", view["error"]
                self.progress[lane] = start + view["rounds_done"]

    def _push(self):
        apis, rng, rows = list(map(Api, self._urls)), random.Random(self._seed), feed_rows(ROUNDS)
        for seed in itertools.count(1000 * self._seed):
            models = REAL_MODELS[::-1] if seed % 4 == 0 else QUICK_MODELS
            own = {name: {"model": model} for name, model in zip(FIRMS, models, strict=True)}
            feed = {"firms": [{"name": name, **settings} for name, settings in own.items()]}
            request = {"feed": feed, "seed": seed, "rounds": ROUNDS}
            run = insist(apis[0], "POST", "/runs", request)["id"]
            count = self._push_until_stopped(run, rows, apis, rng)
            self._expected[run] = partial(
                replayed, rows[:count], self._folder, seed=seed, firms=own
            )
            if self._stopping.is_set():
                return

    def _push_until_stopped(self, run, rows, apis, rng):
        """Returns how many of the rows were pushed."""
        slips, misled = self._corrected[run] = [], set()
        mistyped = due = None
        for count, row in enumerate(rows, start=1):
            round = (count - 1) // len(FIRMS)
            if not mistyped and rng.random() < SHARE_MISTYPED:
                mistyped, due = row, round + rng.randrange(4)
                row = row | {"sales": 10 * row["sales"]}
                slips.append(row["sales"])
            self._send(rng.choice(apis), f"/runs/{run}/observations", row)
            self.progress["rows"] += 1
            if mistyped:
                misled.add(round)
            is_stopping = self._stopping.wait(0.005)
            if count % len(FIRMS):
                continue
            if mistyped and (round == due or is_stopping or count == len(rows)):
                if rng.random() < SHARE_LEARNED_FIRST:
                    insist(apis[0], "GET", f"/runs/{run}/advice")
                self._send(rng.choice(apis), f"/runs/{run}/corrections", mistyped)
                self.corrections, mistyped = self.corrections + 1, None
            if is_stopping:
                break
        return count

    def _send(self, api, path, row):
        self.is_pushing = True
        insist(api, "POST", path, [row])
        self.is_pushing = False
