"""One run of a sweep, as it travels to a worker and back."""

import hashlib
from dataclasses import dataclass
from functools import cache

from threadpoolctl import ThreadpoolController

from firmtwin.core.code_digest import code_digest
from firmtwin.core.errors import ConflictError, InputError
from firmtwin.core.fields import Frozen
from firmtwin.market.scenarios.schema import Scenario
from firmtwin.runs.local import run_scenario
from firmtwin.sweep.measures import Measures, measure


class Finished(Frozen):
    key: str
    firms: list[Measures]


@dataclass(frozen=True)
class Task:
    scenario: Scenario
    seed: int
    label: str
    code: str
    """The `code_digest` of the process that asks."""

    @property
    def key(self) -> str:
        """Everything that the result depends on. A stored result is reused under this alone."""
        text = f"{self.code} {self.seed} {self.scenario.model_dump_json()}"
        return hashlib.sha256(text.encode()).hexdigest()


@cache
def _thread_pools() -> ThreadpoolController:
    return ThreadpoolController()


def perform(task: Task) -> Finished:
    """Simulate the run, on one thread so that sums are taken in the same order everywhere."""
    if task.code != code_digest():
        raise ConflictError(
            "a worker has another version of firmtwin, NumPy, SciPy or river than this process"
        )
    try:
        with _thread_pools().limit(limits=1):
            firms = measure(run_scenario(task.scenario, task.seed), task.scenario)
    except InputError as error:
        raise InputError(f"with {task.label}, seed {task.seed}: {error}") from None
    return Finished(key=task.key, firms=firms)
