"""From a feed to the plan for its coming periods."""

import logging
from collections.abc import Iterable, Mapping, Sequence
from functools import partial
from os import PathLike
from pathlib import Path
from typing import Annotated, Any

from pydantic import BeforeValidator, Field, ValidationError

from firmtwin.advice.exports import MAX_ROWS, check_target, format_of, save
from firmtwin.advice.production_plan import FirmPlan, ProductionPlan
from firmtwin.advice.workers import Progress, for_each_firm
from firmtwin.core.errors import InputError, as_input_error
from firmtwin.core.fields import Frozen
from firmtwin.core.limits import MAX_SEED
from firmtwin.feeds.files import Source
from firmtwin.feeds.panel import Panel
from firmtwin.feeds.remarks import firm_notes, stopped_firms
from firmtwin.firm.effect import Effect
from firmtwin.firm.profile import FirmProfile
from firmtwin.market.fitted.assumptions import Elasticity, drivers_with
from firmtwin.market.recorded import firm_outcomes
from firmtwin.market.what_if import feed_effects, parse_what_if
from firmtwin.runs.profiles import feed_profile
from firmtwin.runs.replay import LoadedFeed, load_feed

MAX_PERIODS = 366
"""A year of days."""
_SECONDS_A_PERIOD, _SECONDS_A_PLAN = 1e-4, 3e-3
"""Rough costs for one firm. They decide only whether other cores are worth starting."""

Changes = Mapping[str, str | float] | Iterable[str] | str


class PlanRequest(Frozen):
    """What is asked of a plan, whether by flags, keywords or a query."""

    periods: Annotated[int, Field(ge=1, le=MAX_PERIODS)] = 1
    what_if: Annotated[dict[str, str | float], BeforeValidator(parse_what_if)] = {}
    instrument: str | None = None
    elasticity: Elasticity | None = None
    seed: Annotated[int, Field(ge=0, le=MAX_SEED)] = 0

    @classmethod
    def of(cls, **given: Any) -> "PlanRequest":
        """Check the values that are not None; the error names each wrong one."""
        try:
            request = cls(**{name: value for name, value in given.items() if value is not None})
        except ValidationError as error:
            raise as_input_error(error) from None
        if not request.what_if and (request.instrument or request.elasticity is not None):
            logging.getLogger("firmtwin").warning(
                "--instrument and --elasticity change nothing without a --what-if"
            )
        return request


def advise(
    source: Source,
    *,
    periods: int = 1,
    what_if: Changes | None = None,
    instrument: str | None = None,
    elasticity: float | None = None,
    seed: int = 0,
    out: str | PathLike[str] | None = None,
    **keywords: Any,
) -> list[dict[str, Any]]:
    """The plan for the coming periods, as the rows of `firmtwin advise --json`.

    `source` is a path, a data frame or rows. Each firm's model learns its history, and then plans
    production against its forecast of demand. `out` also saves the plan as .xlsx, .csv or .html.
    The other keywords are the command's flags: settings for every firm (`lead_time=2`), settings
    by firm (`firms={"Jam": {"unit_cost": 2}}`), and how to read the source (`every="week"`).
    What was assumed or left out in reading is logged as warnings.

    >>> weeks = [{"week": week, "product": "Jam", "units sold": 100} for week in range(1, 21)]
    >>> for row in advise(weeks, periods=2, what_if={"demand": "-20%"}):
    ...     print(row["period"], row["firm"], round(row["demand"]), row["profit"])
    21 Jam 80 None
    22 Jam 80 None
    """
    request = PlanRequest.of(
        periods=periods, what_if=what_if, instrument=instrument, elasticity=elasticity, seed=seed
    )
    if target := None if out is None else check_target(out, [source, keywords.get("firms")]):
        format_of(target)
    if instrument:
        keywords["drivers"] = drivers_with(keywords.get("drivers") or [], instrument)
    plan = plan_loaded(source, load_feed(source, **keywords), request)
    if target:
        save(plan, target)
    return list(plan.rows())


def plan_loaded(
    source: Source,
    loaded: LoadedFeed,
    request: PlanRequest,
    progress: Progress[FirmPlan] | None = None,
) -> ProductionPlan:
    """The plan for all firms of a file, a data frame or rows."""
    return plan_feed(
        Path(source).name if isinstance(source, str | PathLike) else "the data",
        loaded.feed.panel,
        [feed_profile(name, own, request.seed) for name, own in loaded.settings.items()],
        request,
        is_money=loaded.feed.understanding.sales_are_money,
        warnings=loaded.warnings,
        progress=progress,
    )


def plan_feed(
    source: str,
    panel: Panel,
    profiles: Sequence[FirmProfile],
    request: PlanRequest,
    *,
    is_money: bool,
    warnings: Sequence[str],
    progress: Progress[FirmPlan] | None = None,
    on_all_cores: bool = True,
) -> ProductionPlan:
    """The plan for some firms of a feed. The others count as their rivals."""
    check_size(len(profiles), request.periods)
    effects: Mapping[str, Effect] = {}
    if request.what_if:
        effects = feed_effects(
            request.what_if, panel, instrument=request.instrument, elasticity=request.elasticity
        )
    stopped = stopped_firms(panel)
    tasks = [(own, effects.get(own.name)) for own in profiles if own.name not in stopped]
    # Production for the last period depends on what is planned for those after it.
    later = len({row.period for row in panel.coming})
    labels = panel.spacing.following(max(request.periods, min(later, 2 * MAX_PERIODS)))
    seconds = len(tasks) * (len(panel.labels) * _SECONDS_A_PERIOD + _SECONDS_A_PLAN)
    work = partial(_plan_of, labels=labels, periods=request.periods)
    planned = for_each_firm(work, panel, tasks, seconds if on_all_cores else 0)
    notes = firm_notes(panel, {own.name: own.unit_cost for own in profiles})
    plans = [
        plan._replace(notes=[*notes.get(plan.firm, ()), *plan.notes])
        for plan in (progress(planned, len(tasks)) if progress else planned)
    ]
    plans += [FirmPlan(p.name, notes=[stopped[p.name]]) for p in profiles if p.name in stopped]
    return ProductionPlan(
        source=source,
        learned=panel.labels,
        periods=labels[: request.periods],
        firms=sorted(plans, key=lambda plan: plan.firm),
        is_money=is_money,
        what_if=request.what_if,
        warnings=warnings,
    )


def _plan_of(
    panel: Panel, task: tuple[FirmProfile, Effect | None], labels: Sequence[str], periods: int
) -> FirmPlan:
    # Imported here, so that a fault in the input is reported without a wait for the models.
    from firmtwin.advice.firm_plans import plan_firm

    profile, effect = task
    outcomes = list(firm_outcomes(panel, profile.name))
    return plan_firm(profile, outcomes, panel.ahead(profile.name, labels), periods, effect)


def check_size(firms: int, periods: int) -> None:
    """Refuse a plan that has too many rows."""
    if firms * periods > MAX_ROWS:
        raise InputError(
            f"periods: {periods:,} periods of {firms:,} series are more than the limit of "
            f"{MAX_ROWS:,} rows; ask for at most {MAX_ROWS // firms:,}"
        )
