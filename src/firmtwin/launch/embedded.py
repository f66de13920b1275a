"""The embedded store: a real Valkey server on a socket that only this user can open."""

import fcntl
import os
import re
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from urllib.parse import quote

from firmtwin.core.errors import ConflictError, InputError, UnavailableError
from firmtwin.launch.append_only import repair_after_power_cut, repair_by_hand
from firmtwin.launch.children import Child, stop_all
from firmtwin.launch.server_program import server_program
from firmtwin.store.connection import Client, connect, is_disk_full, is_serving

_LONGEST_SOCKET_PATH = 100
_LOCK_SECONDS = 2
_STOP_SECONDS = 10
_CONTAINER_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")


class EmbeddedStore:
    """The store of one data folder."""

    def __init__(self, data: Path) -> None:
        self.folder = data.resolve() / "store"
        self._address = self.folder / "address"
        self._log = self.folder / "store.log"

    def url(self) -> str:
        """Where the store listens, while it runs."""
        return self._address.read_text()

    def is_running(self) -> bool:
        """Told by the lock: a copy of a folder holds the address of the original."""
        try:
            with (self.folder / "lock").open() as lock:
                fcntl.flock(lock, fcntl.LOCK_SH | fcntl.LOCK_NB)
        except BlockingIOError:
            return True
        except OSError:
            pass
        return False

    @contextmanager
    def running(self, nap: Callable[[float], None] = time.sleep) -> Iterator[Child]:
        """Lock the folder and run the server until the block ends. `nap` may end the wait."""
        with ExitStack() as stack:
            try:
                self.folder.mkdir(mode=0o700, parents=True, exist_ok=True)
                self.folder.chmod(0o700)
                lock = stack.enter_context((self.folder / "lock").open("a"))
                self._lock(lock.fileno())
                socket = self.folder / "socket"
                if len(os.fsencode(socket)) > _LONGEST_SOCKET_PATH:
                    socket = Path(stack.enter_context(tempfile.TemporaryDirectory())) / "socket"
                self._address.write_text(f"unix://{quote(str(socket))}")
                self._log.write_text("")
                for abandoned in self.folder.glob("temp-*.aof"):  # By a kill during a rewrite.
                    abandoned.unlink()
                repair_after_power_cut(self.folder)
            except OSError as error:
                raise InputError(f"cannot use {self.folder.parent}: {error.strerror}") from None
            # The server holds the lock too, so two never write one log, even if we are killed.
            server = Child("store", self._command(socket), inherited_fds=[lock.fileno()])
            server.start()
            stack.callback(stop_all, [server], _STOP_SECONDS)
            self._wait_until_loaded(server, nap)
            yield server

    def last_words(self) -> str:
        """Why the server stopped, as far as its log and its disk tell."""
        if is_disk_full(self.folder):
            return f"the disk of {self.folder} is full; free some space, nothing is lost"
        lines = self._log.read_text(errors="replace").splitlines() if self._log.exists() else []
        if any("check-aof" in line for line in lines[-3:]):
            return repair_by_hand(self.folder, server_program())
        return lines[-1].partition(" # ")[2] if lines else ""

    def _command(self, socket: Path) -> list[str]:
        options = {
            "port": "0",
            "unixsocket": str(socket),
            "unixsocketperm": "600",
            "dir": str(self.folder),
            "appendonly": "yes",
            "appendfsync": "always",
            "save": "",
            "maxmemory": _memory_limit(),
            "logfile": str(self._log),
            "loglevel": "warning",
        }
        flags = [part for name, value in options.items() for part in (f"--{name}", value)]
        return [str(server_program()), *flags]

    def _lock(self, descriptor: int) -> None:
        give_up = time.monotonic() + _LOCK_SECONDS
        while True:
            try:
                return fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except BlockingIOError:
                if time.monotonic() > give_up:
                    raise ConflictError(
                        f"another twin is using {self.folder.parent}: stop it, or choose "
                        "another folder with --data"
                    ) from None
                time.sleep(0.05)

    def _wait_until_loaded(self, server: Child, nap: Callable[[float], None]) -> None:
        with connect(self.url()) as client:
            while server.exit_status() is None:
                if is_serving(client):
                    return
                nap(0.02)
        raise UnavailableError(f"the store did not start: {self.last_words()}")


def _memory_limit() -> str:
    """By default half of the machine's or container's: a full store refuses, and is not killed."""
    if chosen := os.environ.get("FIRMTWIN_STORE_MEMORY"):
        if not re.fullmatch(r"0|[0-9]{1,6}[mg]b", chosen.lower()):
            raise InputError("FIRMTWIN_STORE_MEMORY: give a size such as 500mb or 4gb, or 0")
        return chosen
    limits = [os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")]
    for path in _CONTAINER_LIMITS:
        with suppress(OSError, ValueError):
            limits.append(int(Path(path).read_text()))
    return str(min(limits) // 2)


@contextmanager
def opened_store(data: Path, url: str | None) -> Iterator[Client]:
    """A client of the given server, or of the folder's store, which is started if need be."""
    with ExitStack() as stack:
        if url is None:
            store = EmbeddedStore(data)
            if not store.is_running():
                stack.enter_context(store.running())
            url = store.url()
        yield stack.enter_context(connect(url))
