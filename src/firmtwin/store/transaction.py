"""The one way to write: check some hash fields, then run some commands, all in one atomic step."""

import hashlib
import json
import random
import time
from collections.abc import Callable, Iterable
from typing import Self, TypeVar

import redis

from firmtwin.core.errors import UnavailableError
from firmtwin.store import keys
from firmtwin.store.messages import Message

BODY = "json"
"""The one field of a message, and of a log entry of format 1."""

# Redis does not roll a script back, so all that could refuse a command is tried before the first
# write: memory and disk by the shebang, then the user's rights and the type of each key.
_SCRIPT = """#!lua flags=no-cluster%s
local guards, commands = unpack(cjson.decode(ARGV[1]))
for number, guard in ipairs(guards) do
  if (redis.call('HGET', guard[1], guard[2]) or '') ~= guard[3] then return number end
end
local types = {HSET='hash', HSETNX='hash', HDEL='hash', HINCRBY='hash', SADD='set', SREM='set',
  ZADD='zset', ZREM='zset', XADD='stream', XDEL='stream', XACK='stream', RPUSH='list'}
local checked = {}
for _, command in ipairs(commands) do
  local name, key = command[1], command[2]
  if not redis.acl_check_cmd(unpack(command)) then
    return redis.error_reply('NOPERM its user may not run ' .. name .. ' on ' .. key)
  end
  if name == 'UNLINK' or name == 'RENAME' then
    for place = 2, #command do checked[command[place]] = true end
  elseif types[name] and not checked[key] then
    checked[key] = true
    local found = redis.call('TYPE', key).ok
    if found ~= 'none' and found ~= types[name] then
      return redis.error_reply('WRONGTYPE ' .. key .. ' is a ' .. found)
    end
  end
end
for _, command in ipairs(commands) do
  redis.call(unpack(command))
end
return 0
"""
_SOURCES = {False: _SCRIPT % "", True: _SCRIPT % ",allow-oom"}
_DIGESTS = {key: hashlib.sha1(source.encode()).hexdigest() for key, source in _SOURCES.items()}
_MOST_ARGUMENTS = 1000  # Lua cannot unpack more than 8,000.
_PATIENCE_SECONDS = 20
_ENCODER = json.JSONEncoder(ensure_ascii=False, check_circular=False, separators=(",", ":"))

Argument = str | int | float
T = TypeVar("T")


class StaleError(Exception):
    """Somebody else wrote first. Nothing was written: read again."""


class FencedError(Exception):
    """Another process holds this service's lease. Nothing was written."""


def entry_id(round: int) -> str:
    """A log's entry ids are its rounds, so no round can be written twice."""
    return f"{round}-1"


class Transaction:
    """Commands that take effect together, and only if every expectation holds."""

    def __init__(self, client: redis.Redis, *, despite_full_memory: bool = False) -> None:
        self._client = client
        self._despite_full_memory = despite_full_memory
        self._guards: list[tuple[str, str, str]] = []
        self._commands: list[list[str]] = []

    def __bool__(self) -> bool:
        return bool(self._commands)

    def expect(self, key: str, field: Argument, value: Argument | None) -> Self:
        """Require a hash field to hold the value, or to be absent."""
        self._guards.append((key, str(field), "" if value is None else str(value)))
        return self

    def do(self, *command: Argument) -> Self:
        """Add a command."""
        self._commands.append(list(map(str, command)))
        return self

    def do_for_all(self, *command: Argument, items: Iterable[Argument]) -> Self:
        """Add a command whose last arguments may be very many, or none."""
        items = list(items)
        for start in range(0, len(items), _MOST_ARGUMENTS):
            self.do(*command, *items[start : start + _MOST_ARGUMENTS])
        return self

    def set_fields(self, key: str, **fields: Argument | list[int] | list[str]) -> Self:
        """Set fields of a hash; flags and lists go in as JSON."""
        flat: list[Argument] = []
        for name, value in fields.items():
            flat += (name, json.dumps(value) if isinstance(value, bool | list) else value)
        return self.do("HSET", key, *flat)

    def send(self, service: str, message: Message) -> Self:
        """Put a message into a service's inbox."""
        return self.do("XADD", keys.inbox(service), "*", BODY, message.model_dump_json())

    def commit(self) -> None:
        """Write everything, or raise and write nothing."""
        # As one argument: the client takes longer to encode many than the store to run them.
        # Binary values travel as lone surrogates, which hiredis would refuse to encode.
        packed = _ENCODER.encode((self._guards, self._commands)).encode(errors="surrogateescape")
        try:
            failed = self._run("EVALSHA", _DIGESTS[self._despite_full_memory], 0, packed)
        except redis.exceptions.NoScriptError:
            failed = self._run("EVAL", _SOURCES[self._despite_full_memory], 0, packed)
        if failed:
            key, field, _ = self._guards[failed - 1]
            raise (FencedError if key == keys.LEASES else StaleError)(f"{key} {field}")

    def _run(self, *command: Argument | bytes) -> int:
        return int(self._client.execute_command(*command))  # type: ignore[no-untyped-call]


def retrying(attempt: Callable[[], T]) -> T:
    """Repeat a read and the write that rests on it until nobody else has come in between."""
    give_up = time.monotonic() + _PATIENCE_SECONDS
    while time.monotonic() < give_up:
        try:
            return attempt()
        except StaleError:
            time.sleep(random.uniform(0, 0.01))
    raise UnavailableError("the run is being changed by too many requests at once; try again")
