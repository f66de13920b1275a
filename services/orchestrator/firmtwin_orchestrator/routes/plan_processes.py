"""Child processes that work out plans, so that a long one never holds up a round or a request."""

import asyncio
import contextlib
import pickle
import sys
from asyncio.subprocess import PIPE, Process

from firmtwin.core.errors import UnavailableError
from firmtwin_orchestrator.routes import plan_worker
from firmtwin_orchestrator.routes.plan_worker import LENGTH_BYTES, PlanJob, framed

MAX_PLAN_SECONDS = 110
"""With the wait for a free process. The client gives up after 120."""
_PROCESSES = 2
_IDLE_SECONDS = 120
"""A process takes two seconds to start and about 200 MB, so it is kept for a while only."""


class PlanProcesses:
    """Started on demand. Each ends when its input closes, and so also when the service dies."""

    def __init__(self) -> None:
        self._turns = asyncio.Semaphore(_PROCESSES)
        self._idle: dict[Process, asyncio.TimerHandle] = {}

    async def answer(self, job: PlanJob, format: str) -> bytes:
        """The plan in a format. A fault that the process reports is raised here."""
        try:
            async with asyncio.timeout(MAX_PLAN_SECONDS), self._turns:
                reply = await self._exchange(await self._take(), framed((job, format)))
        except TimeoutError:
            raise UnavailableError(
                f"the plan took more than {MAX_PLAN_SECONDS} s: ask for one `firm` at a time, or "
                "for fewer periods"
            ) from None
        if isinstance(reply, Exception):
            raise reply
        return reply

    async def _take(self) -> Process:
        while self._idle:
            process, timer = self._idle.popitem()
            timer.cancel()
            if process.returncode is None:
                return process
        command = (sys.executable, "-P", "-m", plan_worker.__name__)
        return await asyncio.create_subprocess_exec(*command, stdin=PIPE, stdout=PIPE)

    async def _exchange(self, process: Process, message: bytes) -> bytes | Exception:
        assert process.stdin and process.stdout
        try:
            process.stdin.write(message)
            length = int.from_bytes(await process.stdout.readexactly(LENGTH_BYTES))
            reply: bytes | Exception = pickle.loads(await process.stdout.readexactly(length))
        except asyncio.IncompleteReadError:
            raise UnavailableError("the plan's process died, perhaps for lack of memory") from None
        except BaseException:
            self._end(process)
            raise
        loop = asyncio.get_running_loop()
        self._idle[process] = loop.call_later(_IDLE_SECONDS, self._end, process)
        return reply

    def _end(self, process: Process) -> None:
        self._idle.pop(process, None)
        with contextlib.suppress(ProcessLookupError):
            process.kill()
