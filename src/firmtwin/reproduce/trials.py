"""A variant of a shipped scenario, run over many seeds."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, fields
from itertools import product

import numpy as np
from numpy.typing import NDArray

from firmtwin.core.processes import in_processes
from firmtwin.market.scenarios import shipped_scenario
from firmtwin.market.scenarios.schema import Scenario, parse_scenario
from firmtwin.runs.local import run_scenario
from firmtwin.runs.records import FirmRecord, RoundRecord

Array = NDArray[np.float64]
Settings = tuple[tuple[str, bool | int | float | str], ...]

PRECISE_FIRM = 1
"""The place of the firm whose sales sigma the paper lowers."""


@dataclass(frozen=True)
class Trial:
    """A shipped scenario with changes. None keeps the scenario's own value."""

    name: str
    options: Settings = ()
    analysis_cost: float | None = None
    sales_sigma: float | None = None
    """Of the precise firm; the other changes apply to every firm."""

    def scenario(self) -> Scenario:
        """The scenario to run."""
        data = shipped_scenario(self.name).model_dump()
        for firm in data["firms"]:
            firm["options"] |= dict(self.options)
            if self.analysis_cost is not None:
                firm["analysis_cost"] = self.analysis_cost
        if self.sales_sigma is not None:
            data["firms"][PRECISE_FIRM]["sales_sigma"] = self.sales_sigma
        return parse_scenario(data)


@dataclass(frozen=True)
class Runs:
    """What a trial's records hold. Each array is (seed, round, firm)."""

    price: Array
    price_forecast: Array
    production: Array
    sales: Array
    stock: Array
    analysis: Array
    profit: Array
    stock_mean: Array
    reduce: Array
    max_price: Array
    best_response: Array

    @property
    def stock_error(self) -> Array:
        """How far the believed stock is from the true one."""
        return np.abs(self.stock_mean - self.stock)


Results = Mapping[Trial, Runs]


def _figures(record: RoundRecord, firm: FirmRecord) -> list[float]:
    known = {"price": record.price, **vars(firm), **vars(firm.belief)}
    return [known[field.name] for field in fields(Runs)]


def _table(records: Iterable[RoundRecord]) -> Array:
    return np.array([[_figures(r, firm) for firm in r.firms.values()] for r in records], float)


def _run(task: tuple[Trial, int]) -> Array:
    trial, seed = task
    return _table(run_scenario(trial.scenario(), seed))


def as_runs(records: Iterable[RoundRecord]) -> Runs:
    """One run, as a trial of one seed."""
    return Runs(*np.moveaxis(_table(records)[None], -1, 0))


def run_each(trials: Sequence[Trial], seeds: Sequence[int], jobs: int = 1) -> Iterator[Array]:
    """One array per trial and seed, in that order, as they finish. -1 jobs use every core."""
    return in_processes(_run, product(trials, seeds), jobs)


def collect(trials: Sequence[Trial], runs: Iterable[Array]) -> Results:
    """Gather what `run_each` yields."""
    arrays = list(runs)
    seeds = len(arrays) // len(trials)
    return {
        trial: Runs(*np.moveaxis(np.stack(arrays[index * seeds : (index + 1) * seeds]), -1, 0))
        for index, trial in enumerate(trials)
    }
