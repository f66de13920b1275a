"""The connection to Redis, and the one parser of its stream replies."""

import re
import shutil
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple
from urllib.parse import urlsplit
from weakref import WeakSet

import redis
from redis.backoff import NoBackoff
from redis.retry import Retry

from firmtwin.core.errors import InputError

MAX_CONNECTIONS = 16
TIMEOUT_SECONDS = 10
_LOW_DISK_BYTES = 2**20

StoreError = redis.RedisError
"""Any fault of the store; `explain` puts it into words."""

_pools: WeakSet[Any] = WeakSet()

watched_folders: list[Path] = []
"""The embedded store's folder, if this process uses one: it stops when that disk is full."""


class Entry(NamedTuple):
    """A stream entry. One that was trimmed while pending has no fields."""

    id: str
    fields: dict[str, str]


class Client(redis.Redis):
    """One thread may keep a connection: borrowing it costs as much as a small command does."""

    _keeper: int | None = None

    @contextmanager
    def keeping_a_connection(self) -> Iterator[None]:
        """For this thread, until the block ends, which it must after any fault of the store."""
        self._kept: Any = self.connection_pool.get_connection()
        self._keeper = threading.get_ident()
        try:
            yield
        finally:
            self._keeper = None
            self.connection_pool.release(self._kept)

    def execute_command(self, *command: Any, **options: Any) -> Any:
        library: Any = super()
        if threading.get_ident() == self._keeper:
            self._kept.send_command(*command)
            return library.parse_response(self._kept, command[0], **options)
        try:
            return library.execute_command(*command, **options)
        except redis.ResponseError as error:
            if not follow_a_failover(error):
                raise
        return library.execute_command(*command, **options)  # A replica has written nothing.


class _Pool(redis.BlockingConnectionPool):
    def redial(self) -> None:
        # Under the queue's lock, so that no thread borrows a connection while it is being closed.
        with self.pool.mutex:
            for connection in list(self._connections):
                if connection in self.pool.queue:
                    connection.disconnect()
                else:
                    connection.mark_for_reconnect()


def follow_a_failover(error: Exception) -> bool:
    """If the error says that the server was demoted, have all of this process's connections redial.

    The URL then leads to the new primary, but open connections would stay on the old one.
    """
    is_demoted = isinstance(error, redis.ReadOnlyError | redis.exceptions.MasterDownError)
    if not (is_demoted or str(error).startswith("UNBLOCKED")):
        return False
    for pool in list(_pools):
        pool.redial()
    return True


def connect(url: str) -> Client:
    """A client that never retries: a write whose reply was lost may have happened."""
    try:
        pool = _Pool.from_url(
            url,
            max_connections=MAX_CONNECTIONS,
            timeout=TIMEOUT_SECONDS,
            socket_timeout=TIMEOUT_SECONDS,
            socket_connect_timeout=3,
            retry=Retry(NoBackoff(), 0),
            decode_responses=True,
            encoding_errors="surrogateescape",
        )
        pool.connection_class(**pool.connection_kwargs)  # Refuses unknown URL options now.
    except (ValueError, TypeError, redis.RedisError):
        # The library's message may quote a part of the password.
        raise InputError(
            "the Redis URL is not valid: use redis://[[USER]:PASSWORD@]HOST[:PORT][/DB], rediss://"
            " for TLS or unix:///PATH, with special characters in the password percent-encoded"
        ) from None
    _pools.add(pool)
    client = Client(connection_pool=pool)
    for command in ("XRANGE", "XREVRANGE"):
        client.set_response_callback(command, lambda reply, **_: _entries(reply))
    client.set_response_callback("XREADGROUP", lambda reply, **_: _entries_of_one_stream(reply))
    return client


def _entries(reply: Any) -> list[Entry]:
    return [
        Entry(id, dict(zip(flat[::2], flat[1::2], strict=True)) if flat else {})
        for id, flat in reply or []
    ]


def _entries_of_one_stream(reply: Any) -> list[Entry]:
    """RESP3 gives {stream: entries}, RESP2 [[stream, entries]], and a timeout None."""
    return [entry for entries in dict(reply or {}).values() for entry in _entries(entries)]


def without_secrets(url: str) -> str:
    """The URL with no user, password or query."""
    parts = urlsplit(url)
    return f"{parts.scheme}://{parts.netloc.rpartition('@')[2]}{parts.path}"


def is_serving(client: Client) -> bool:
    """Whether the server is up and has loaded its data."""
    try:
        client.dbsize()
    except (redis.ConnectionError, redis.TimeoutError):
        return False
    return True


def is_disk_full(folder: Path) -> bool:
    """Whether the folder's disk has next to no room."""
    return folder.exists() and shutil.disk_usage(folder).free < _LOW_DISK_BYTES


def is_unreachable(error: redis.RedisError) -> bool:
    """Whether the server gave no answer, as against a refusal."""
    return not isinstance(error, redis.ResponseError)


def is_damaged_key(error: redis.RedisError) -> bool:
    """Whether the fault lies with one key, which something else has changed, and not the store."""
    return "WRONGTYPE" in str(error) or "ID specified in XADD" in str(error)


def explain(error: redis.RedisError) -> str:
    """What a fault of the store means for the user."""
    # A server quotes the arguments of a command that it does not know, be they a password.
    text = str(error).partition(", with args beginning with")[0]
    if isinstance(error, redis.exceptions.OutOfMemoryError) or "maxmemory" in text:
        return "the store is out of memory: delete runs or raise its maxmemory; nothing was lost"
    # Redis 6 reads our script's first line as Lua, and Redis 5 has no HELLO.
    if "unexpected symbol near '#'" in text or re.search("unknown command .HELLO", text):
        return "the store is too old: firmtwin needs Redis 7.0 or later, or Valkey"
    if isinstance(error, redis.ReadOnlyError):
        return "the store is a read-only replica: the Redis URL must lead to the primary"
    if "MISCONF" in text:
        return "the store cannot write to its disk, which may be full; nothing was lost"
    if isinstance(error, redis.ConnectionError) and any(map(is_disk_full, watched_folders)):
        return "the store's disk is full: free some space; nothing was lost"
    if isinstance(error, redis.AuthenticationError):
        return "the store refused the user or password in the Redis URL"
    if isinstance(error, redis.BusyLoadingError):
        return "the store is still loading its data"
    if isinstance(error, redis.ConnectionError | redis.TimeoutError):
        return f"the store cannot be reached: {text}"
    return f"the store refused a command: {text}"
