"""Child processes that are restarted when they die, and that die with their parent."""

import ctypes
import os
import signal
import subprocess
import sys
import time
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field

_PR_SET_PDEATHSIG = 1
_STEADY_SECONDS = 5
_LONGEST_DELAY = 5.0


@dataclass
class Child:
    """A command that should always be running."""

    name: str
    command: Sequence[str]
    environment: Mapping[str, str] = field(default_factory=dict)
    inherited_fds: Sequence[int] = ()
    _process: subprocess.Popen[bytes] | None = None
    _started_at: float = 0
    _delay: float = 0
    _restart_at: float | None = None

    def start(self) -> None:
        """Start it in a session of its own: Ctrl-C reaches only us, and we stop it in its turn."""
        parent = os.getpid()
        prctl = ctypes.CDLL(None).prctl if sys.platform == "linux" else None

        def die_with_parent() -> None:
            if prctl:
                prctl(_PR_SET_PDEATHSIG, signal.SIGKILL)
            if os.getppid() != parent:
                os._exit(1)

        self._process = subprocess.Popen(
            self.command,
            env={**os.environ, **self.environment},
            stdin=subprocess.DEVNULL,
            stdout=subprocess.DEVNULL,
            pass_fds=self.inherited_fds,
            start_new_session=True,
            preexec_fn=die_with_parent,
        )
        self._started_at, self._restart_at = time.monotonic(), None

    @property
    def pid(self) -> int | None:
        """The id of its latest process."""
        return self._process.pid if self._process else None

    def exit_status(self) -> int | None:
        """None while it runs."""
        return self._process.poll() if self._process else None

    def revive(self) -> int | None:
        """Restart it if it is dead and due. Returns the exit status of a death not seen before."""
        status, now = self.exit_status(), time.monotonic()
        if status is None:
            return None
        is_news = self._restart_at is None
        if self._restart_at is None:
            # One that was killed comes back at once; one that keeps failing, ever more slowly.
            keeps_failing = status > 0 and now - self._started_at < _STEADY_SECONDS
            self._delay = min(2 * self._delay + 0.25, _LONGEST_DELAY) if keeps_failing else 0
            self._restart_at = now + self._delay
        if now >= self._restart_at:
            self.start()
        return status if is_news else None


def stop_all(children: Iterable[Child], grace: float) -> None:
    """Ask them to stop, and kill those that have not after `grace` seconds."""
    processes = [child._process for child in children if child._process]
    for process in processes:
        process.terminate()
    give_up = time.monotonic() + grace
    for process in processes:
        try:
            process.wait(max(give_up - time.monotonic(), 0))
        except subprocess.TimeoutExpired:
            process.kill()
            process.wait()
