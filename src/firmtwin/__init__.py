"""A digital twin of a market of competing firms, each an active-inference agent."""

from collections.abc import Iterator
from typing import Any

from firmtwin.errors import FirmtwinError, InputError
from firmtwin.local import run_scenario
from firmtwin.scenarios import ScenarioLike, load_scenario

__all__ = ["FirmtwinError", "InputError", "load_scenario", "simulate"]


def simulate(scenario: ScenarioLike, seed: int = 0) -> Iterator[dict[str, Any]]:
    """Yield the round records of a scenario: a shipped name, a file or a mapping."""
    records = run_scenario(load_scenario(scenario), seed)
    return (record.model_dump(mode="json") for record in records)
