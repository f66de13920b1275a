"""Services that are started one by one, as on several hosts: their wires, leases and standbys."""

import json
import re
from contextlib import ExitStack

import pytest

import firmtwin
from firmtwin.store import keys
from firmtwin.store.connection import connect
from firmtwin.store.directory import ServiceInfo
from firmtwin.store.lease import Lease
from firmtwin.store.runlog import RunLog
from firmtwin.store.transaction import FencedError, Transaction
from testbed.samples import scenario
from testbed.trouble import frozen, logged, plain, step_to, undisturbed
from testbed.twin import Server, Services, until
from tests.services.tap import Tap

ROLES = {"orchestrator": "orchestrator", "b": "agent", "market": "market", "a": "agent"}


class Hosts:
    """Each service has its own wire, hash seed and protocol."""

    def __init__(self, stack, folder):
        self.server = stack.enter_context(Server(folder / "server"))
        self.redis = connect(self.server.url)
        env = {"FIRMTWIN_LEASE_SECONDS": 2}
        self.services = stack.enter_context(Services(folder, self.server.url, env))
        self.taps = {name: stack.enter_context(Tap(self.server, name)) for name in ROLES}
        self.processes = {}

    def start(self, name):
        number = list(ROLES).index(name)
        url = f"{self.taps[name].url}?protocol={2 + number // 2}"
        env = {"FIRMTWIN_REDIS": url, "PYTHONHASHSEED": number}
        self.processes[name] = self.services.serve(ROLES[name], name, env)
        return self.processes[name]

    def kill(self, name):
        self.processes[name].kill()
        self.processes[name].wait()

    @property
    def api(self):
        return self.processes["orchestrator"].api


@pytest.fixture(scope="module")
def hosts(tmp_path_factory):
    with ExitStack() as stack:
        started = Hosts(stack, tmp_path_factory.mktemp("hosts"))
        started.services.ready(*map(started.start, ROLES))
        yield started


def standing(process):
    return process.api.http.get("/readyz").json().get("status")


@pytest.mark.slow
def test_hash_seeds_protocols_and_the_order_of_replies_leave_no_trace(hosts):
    data = scenario("three-firm", rounds=8)
    data["firms"][1]["model"] = "adaptive"
    run = hosts.api.start(scenario=data, paused=True)
    step_to(hosts.api, run, 2)
    log = RunLog(hosts.redis, run)
    for late in ("a", "b"):
        with frozen(hosts.processes[late].pid):
            goal = log.state().committed + 1
            log.change(Transaction(hosts.redis), log.state(), allowed=goal).commit()
            until(lambda goal=goal: goal in log.decided().values(), "the other agent's reply")
        hosts.api.records(run, goal)
    hosts.api.post(f"/runs/{run}/resume")
    assert hosts.api.records(run) == list(firmtwin.simulate(data))


def test_nothing_that_reaches_a_firm_holds_a_rivals_private_data(hosts):
    hosts.api.wait_until_ready()
    data = scenario(rounds=20)
    data["market"]["max_price"] = {0: 30, 500: 41.0625}
    data["firms"][0] |= {"name": "first-firm", "unit_cost": 15.03125, "holding_cost": 0.40625}
    data["firms"][1] |= {"name": "second-firm", "unit_cost": 16.71875, "holding_cost": 0.59375}
    for tap in hosts.taps.values():
        tap.replies.clear()
    run = hosts.api.start(scenario=data)
    hosts.api.records(run)
    heard = {name: tap.heard() for name, tap in hosts.taps.items()}
    log = RunLog(hosts.redis, run)

    for index, host in enumerate(log.state().hosts):
        rival = data["firms"][1 - index]
        secrets = [rival["name"], rival["unit_cost"], rival["holding_cost"], 41.0625]
        secrets += ['"customers"', '"stock"', '"profit"', '"advice"', '"belief"']
        for secret in map(str, secrets):
            assert secret in heard["orchestrator"]
            assert secret not in heard[host]
        # Not only no marker: all the JSON that it got is its own, or says nothing of any firm.
        own = [json.loads(body) for _, body in log.entries("outcomes", index, stop=20)]
        own.append(log.profiles([index])[0].model_dump(mode="json"))
        documents = [json.loads(text) for text in re.findall(r"^(\{.*\})\r$", heard[host], re.M)]
        assert len(documents) > 20
        for document in documents:
            is_empty = document.keys() in ({"run", "kind"}, {"problem", "subscribed"})
            if not is_empty and document.get("run", run) == run:
                assert document.get("outcome", document) in own


@pytest.mark.slow
def test_replies_that_are_lost_with_their_connections_change_nothing(hosts):
    run = hosts.api.start(scenario=plain(60), paused=True)
    log = RunLog(hosts.redis, run)
    step_to(hosts.api, run, 1)
    for tap in hosts.taps.values():
        tap.loss = 0.03
    log.change(Transaction(hosts.redis), log.state(), paused=False).commit()
    until(lambda: not log.state().is_live, "the run")
    for tap in hosts.taps.values():
        tap.loss = 0
    assert sum(tap.losses for tap in hosts.taps.values()) >= 10
    assert hosts.api.records(run) == undisturbed(60)


def test_a_write_under_a_lease_that_has_passed_on_is_refused(hosts):
    def lease():
        return Lease(hosts.redis, ServiceInfo(name="x", role="agent", url="", pid=None), 1)

    old, new = lease(), lease()
    assert old.acquire() and not new.acquire()
    until(new.acquire, "the heartbeat to expire")
    with pytest.raises(FencedError):
        old.fence(Transaction(hosts.redis)).do("SET", "written", "by the old").commit()
    assert not old.acquire() and not hosts.redis.exists("written")
    hosts.redis.hdel(keys.LEASES, "x")


@pytest.mark.parametrize(
    "name", ["orchestrator", *(pytest.param(n, marks=pytest.mark.slow) for n in ("market", "a"))]
)
def test_a_standby_takes_over_and_the_old_holder_never_acts_again(hosts, name):
    hosts.api.wait_until_ready()
    holder, standby = hosts.processes[name], hosts.start(name)
    until(lambda: standing(standby) == "standby", "the standby")
    listed = {each["pid"]: each["standby"] for each in hosts.api.get("/services")}
    assert (listed[holder.pid], listed[standby.pid]) == (False, True)
    run = hosts.api.start(scenario=plain(100_000))
    done = len(hosts.api.records(run, 10))

    with frozen(holder.pid):
        until(lambda: standing(standby) == "ready", "the take-over")
        done = len(hosts.api.records(run, done + 50))
    until(lambda: standing(holder) == "standby", "the old holder to notice")
    records = hosts.api.records(run, done + 50)
    hosts.api.http.delete(f"/runs/{run}")
    assert records == undisturbed(len(records))
    said = [line["message"] for line in logged(hosts.services.log) if line["service"] == name]
    assert "another process took over; standing by" in said
    holder.kill()


def test_a_dead_firm_is_named_and_waited_for_until_it_is_moved(hosts):
    hosts.api.wait_until_ready()
    run = hosts.api.start(scenario=plain(10), paused=True)
    step_to(hosts.api, run, 3)
    [firm] = [f for f, host in hosts.api.get(f"/runs/{run}")["agents"].items() if host == "b"]
    hosts.kill("b")
    hosts.api.post(f"/runs/{run}/resume")
    view = hosts.api.wait(run, lambda view: view["waiting_for"] == [firm])
    assert (view["status"], view["rounds_done"]) == ("waiting", 3)
    assert "b is not ready (it has stopped or is cut off)" in view["detail"]

    assert hosts.api.post("/services/b/move")[run] == {firm: "a"}
    assert hosts.api.records(run) == undisturbed(10)
    assert "b" not in hosts.api.services()
    assert not hosts.redis.exists(keys.inbox("b"))


@pytest.mark.slow
@pytest.mark.parametrize(
    "order", [("orchestrator", "a", "market"), ("market", "orchestrator", "a")]
)
def test_services_may_start_in_any_order_even_before_the_store(tmp_path, order):
    with ExitStack() as stack:
        server = stack.enter_context(Server(tmp_path / "server"))
        server.process.kill()
        services = stack.enter_context(
            Services(tmp_path, server.url, {"FIRMTWIN_START": "duopoly"})
        )
        first = services.serve(ROLES[order[0]], order[0])
        until(lambda: "cannot be reached" in first.api.http.get("/readyz").text, "its complaint")
        assert first.api.http.get("/healthz").is_success
        server.start()
        started = {order[0]: first}
        for name in order[1:]:
            services.ready()
            started[name] = services.serve(ROLES[name], name)
        assert started["orchestrator"].api.records("duopoly") == list(firmtwin.simulate("duopoly"))


def test_a_server_that_can_lose_data_is_named_in_the_log(hosts):
    def warnings():
        said = (line["message"] for line in logged(hosts.services.log))
        return [message for message in said if "can lose data" in message]

    assert not warnings()
    risky = ("appendfsync", "everysec", "maxmemory", "4gb", "maxmemory-policy", "allkeys-lru")
    hosts.redis.config_set(*risky)
    hosts.redis.client_kill_filter(_type="normal")
    until(lambda: len(warnings()) == 2, "the warnings")
    assert "noeviction" in warnings()[0] and "appendfsync always" in warnings()[1]
