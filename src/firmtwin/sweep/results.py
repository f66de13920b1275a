"""The results of a sweep: a row per run and firm, and their summary over seeds."""

import itertools
import statistics
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

from firmtwin.sweep.grid import Point
from firmtwin.sweep.measures import Measures


@dataclass(frozen=True)
class Run:
    point: Point
    seed: int
    firms: list[Measures]
    """In the order of the scenario's firms."""


@dataclass(frozen=True)
class Estimate:
    """A mean over seeds, with its 95% interval if there are at least two."""

    seeds: int
    mean: float | None = None
    low: float | None = None
    high: float | None = None


@dataclass(frozen=True)
class Summary:
    point: Point
    firm: str | None
    """None for the mean over the firms."""
    estimates: dict[str, Estimate]


def summarise(runs: Iterable[Run]) -> Iterator[Summary]:
    """For each point, the mean firm and then each firm.

    The firms of one run are not independent, so they are averaged before the interval is taken.
    """
    for point, group in itertools.groupby(runs, lambda run: run.point):
        by_seed = [run.firms for run in group]
        yield Summary(point, None, _estimates(by_seed))
        for position, firm in enumerate(point.scenario.firms):
            yield Summary(point, firm.name, _estimates([[firms[position]] for firms in by_seed]))


def _estimates(by_seed: Sequence[Sequence[Measures]]) -> dict[str, Estimate]:
    # SciPy is imported here, so that the workers do not wait for it before they start.
    from firmtwin.core.statistics import mean_interval

    estimates = {}
    for name in Measures.model_fields:
        known = (
            [v for firm in firms if (v := getattr(firm, name)) is not None] for firms in by_seed
        )
        values = [statistics.fmean(some) for some in known if some]
        if len(values) > 1:
            estimates[name] = Estimate(len(values), *mean_interval(values))
        else:
            estimates[name] = Estimate(len(values), *values)
    return estimates


def run_rows(runs: Iterable[Run]) -> Iterator[dict[str, Any]]:
    for run in runs:
        for firm, measures in zip(run.point.scenario.firms, run.firms, strict=True):
            names = {"seed": run.seed, "firm": firm.name, "model": firm.model}
            yield _setting_cells(run.point) | names | vars(measures)


def summary_rows(summaries: Iterable[Summary]) -> Iterator[dict[str, Any]]:
    for summary in summaries:
        for measure, estimate in summary.estimates.items():
            names = {"firm": summary.firm, "measure": measure}
            yield _setting_cells(summary.point) | names | vars(estimate)


def _setting_cells(point: Point) -> dict[str, Any]:
    # The column `model` is each firm's own, which a narrower key may have changed.
    return {"firms.*.model" if k == "model" else k: text for k, text in point.settings.items()}
