"""Whether a server of the user's own keeps what it has acknowledged."""

from contextlib import suppress
from typing import Any

import redis


def ways_to_lose_data(client: Any) -> list[str]:
    """The server's risky settings in words, as far as it lets us see them."""
    risks = []
    with suppress(redis.ResponseError):  # Hosted servers often forbid INFO or CONFIG.
        memory = client.info("memory")
        if memory.get("maxmemory") and memory.get("maxmemory_policy") != "noeviction":
            risks.append("it evicts keys when it is full: set maxmemory-policy noeviction")
        if client.info("persistence").get("aof_enabled") == 0:
            risks.append("its append-only file is off: set appendonly yes")
        elif client.config_get("appendfsync").get("appendfsync", "always") != "always":
            risks.append("it acknowledges before it has written: set appendfsync always")
    return [f"the store can lose data, since {risk}" for risk in risks]
