"""Which services and runs there are, and which of them are alive."""

import contextlib
from typing import Any, Literal

import redis
from pydantic import BaseModel, Field

from firmtwin.store import keys
from firmtwin.store.connection import explain, without_secrets
from firmtwin.store.durability import durability_warnings
from firmtwin.store.transaction import FencedError, Transaction

Role = Literal["orchestrator", "market", "agent", "store"]
STARTING = "starting"
"""A service's problem until it has first tried to work."""
GONE = "it has stopped or is cut off"


class ServiceInfo(BaseModel):
    """A process of the twin."""

    name: str
    role: Role
    url: str
    pid: int | None
    ready: bool = False
    problem: str | None = None
    standby: bool = False
    restarts: int = 0
    sources: list[str] = []
    warnings: list[str] = Field([], description="For the store: how it can lose data.")


class Heartbeat(BaseModel):
    """What a process says of itself, under a key that expires with its lease."""

    problem: str | None
    subscribed: bool


def heartbeat_of(client: Any, instance: str) -> Heartbeat | None:
    """None once the heartbeat has expired, or at once if the process's connection has closed."""
    if (stored := client.get(keys.alive(instance))) is None:
        return None
    heartbeat = Heartbeat.model_validate_json(stored)
    if heartbeat.subscribed and not client.pubsub_numsub(keys.alive(instance))[0][1]:
        return None
    return heartbeat


def list_services(client: redis.Redis) -> list[ServiceInfo]:
    """Each lease's holder, dead or alive, and each living standby."""
    store: Any = client
    holders = set(store.hvals(keys.LEASES))
    services = []
    for instance, stored in store.hgetall(keys.SERVICES).items():
        heartbeat = heartbeat_of(store, instance)
        if heartbeat or instance in holders:
            service = ServiceInfo.model_validate_json(stored)
            service.problem = heartbeat.problem if heartbeat else GONE
            service.ready = service.problem is None
            service.standby = instance not in holders
            services.append(service)
    return sorted(services, key=lambda s: (s.role == "agent", len(s.name), s.name, s.standby))


def store_info(client: Any, url: str) -> ServiceInfo:
    """The store as one of the services."""
    store = ServiceInfo(name="store", role="store", url=without_secrets(url), pid=None)
    try:
        store.warnings = durability_warnings(client)
        with contextlib.suppress(redis.ResponseError):
            store.pid = client.info("server").get("process_id")
        check_writable(client)
        store.ready = True
    except redis.RedisError as error:
        store.problem = explain(error)
    return store


def check_writable(client: Any) -> None:
    """Raise unless the server takes our writes. The one that is tried changes nothing."""
    Transaction(client, despite_full_memory=True).do("HDEL", keys.STORE, "").commit()


def run_ids(client: Any) -> list[str]:
    """Every run, oldest first."""
    return list(client.zrange(keys.RUNS, 0, -1))


def live_runs(client: Any) -> set[str]:
    """The runs that have neither finished nor failed."""
    return set(client.smembers(keys.LIVE_RUNS))


def allow_a_first_run(client: Any) -> None:
    """Let the orchestrator start its opening scenario again."""
    Transaction(client, despite_full_memory=True).do("HDEL", keys.STORE, keys.HAS_OPENED).commit()


def ready_agents(client: redis.Redis) -> list[str]:
    """The agent services that can take firms."""
    return [
        s.name for s in list_services(client) if s.role == "agent" and s.ready and not s.standby
    ]


def forget_service(client: Any, name: str) -> None:
    """Take a service that is gone for good off the list. If it does return, it joins afresh."""
    holder = client.hget(keys.LEASES, name) or ""
    if not heartbeat_of(client, holder):
        transaction = Transaction(client, despite_full_memory=True)
        transaction.expect(keys.LEASES, name, holder).do("HDEL", keys.LEASES, name)
        transaction.do("HDEL", keys.SERVICES, holder).do("UNLINK", keys.inbox(name))
        with contextlib.suppress(FencedError):
            transaction.commit()
