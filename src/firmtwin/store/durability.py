"""Whether a server of the user's own keeps what it has acknowledged."""

from contextlib import suppress
from typing import Any

import redis

_NEEDED = {
    "maxmemory-policy": ("noeviction", "it evicts keys when it is full"),
    "appendonly": ("yes", "its append-only file is off"),
    "appendfsync": ("always", "it acknowledges before it has written"),
}


def durability_warnings(client: Any) -> list[str]:
    """The server's risky settings in words, and those that it does not let us read."""
    found = _settings(client)
    if found.get("maxmemory") == "0":  # With no limit, nothing is ever evicted.
        found["maxmemory-policy"] = "noeviction"
    if found.get("appendonly") == "no":  # Then how it would be written does not matter.
        found["appendfsync"] = "always"
    warnings = [
        f"the store can lose data, since {risk}: set {name} {safe}"
        for name, (safe, risk) in _NEEDED.items()
        if found.get(name, safe) != safe
    ]
    if unread := [f"{name} {safe}" for name, (safe, _) in _NEEDED.items() if name not in found]:
        warnings.append(
            "the store's settings cannot be read, so it may lose data: allow INFO and CONFIG GET, "
            f"or see to it yourself that it has {', '.join(unread)}"
        )
    return warnings


def _settings(client: Any) -> dict[str, str]:
    """Hosted servers often forbid INFO or CONFIG, so both are tried."""
    found = {}
    with suppress(redis.ResponseError):
        info = client.info()
        found = {
            "maxmemory": info.get("maxmemory"),
            "maxmemory-policy": info.get("maxmemory_policy"),
            "appendonly": {0: "no", 1: "yes"}.get(info.get("aof_enabled")),
        }
    with suppress(redis.ResponseError):
        found |= client.config_get("maxmemory", *_NEEDED)
    return {name: str(value) for name, value in found.items() if value is not None}
