"""Logs as JSON lines on standard error, each with its service, run and round."""

import json
import logging
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from datetime import UTC, datetime

_subject: ContextVar[tuple[str | None, int | None]] = ContextVar("subject", default=(None, None))


@contextmanager
def about(run: str, round: int | None) -> Iterator[None]:
    """Mark what is logged inside the block with a run and a round."""
    token = _subject.set((run, round))
    try:
        yield
    finally:
        _subject.reset(token)


class _JsonLines(logging.Formatter):
    def __init__(self, service: str) -> None:
        super().__init__()
        self._service = service

    def format(self, record: logging.LogRecord) -> str:
        run, round = _subject.get()
        line = {
            "time": datetime.fromtimestamp(record.created, UTC).isoformat(timespec="milliseconds"),
            "level": record.levelname.lower(),
            "service": self._service,
            "run": run,
            "round": round,
            "message": record.getMessage(),
        }
        if record.exc_info:
            line["traceback"] = self.formatException(record.exc_info)
        return json.dumps(line)


def log_as_json(service: str, level: str) -> None:
    """Set up this process's logging."""
    handler = logging.StreamHandler()
    handler.setFormatter(_JsonLines(service))
    # Libraries stay at WARNING whatever the level: below it httpx logs URLs, secrets and all.
    logging.basicConfig(level=logging.WARNING, handlers=[handler], force=True)
    logging.captureWarnings(True)
    for package in ("firmtwin", "firmtwin_agent", "firmtwin_market", "firmtwin_orchestrator"):
        logging.getLogger(package).setLevel(level.upper())
