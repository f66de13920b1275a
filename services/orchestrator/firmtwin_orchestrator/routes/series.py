"""One firm's history as columns for charts. Its size does not grow with the run."""

from collections.abc import Sequence
from itertools import count
from typing import Annotated, Any

from fastapi import APIRouter, Query
from pydantic import BaseModel, Field
from pydantic_core import from_json

from firmtwin.core.limits import MAX_ROUNDS
from firmtwin.firm.interface import Belief
from firmtwin.store.runlog import RunLog
from firmtwin.web.access import Asker
from firmtwin.web.app import ThisRun
from firmtwin_orchestrator.routes.records import FirstRound
from firmtwin_orchestrator.routes.spikes import with_spikes
from firmtwin_orchestrator.routes.stock_map import StockMap, stock_map

router = APIRouter(tags=["dashboard"])

MAX_POINTS = 1000
FIRM_ROUNDS_PER_REPLY = 12_000
"""A record holds every firm, so with many firms a reply reads fewer rounds."""

StopRound = Annotated[
    int | None,
    Query(ge=0, le=MAX_ROUNDS, description="The round to stop before; by default the end."),
]
_Column = list[float | None]
_PATHS = {
    "price_forecast": "price_forecast",
    "price_low": "price_interval.low",
    "price_high": "price_interval.high",
    "sales": "sales",
    "sales_forecast": "sales_forecast",
    "sales_low": "sales_interval.low",
    "sales_high": "sales_interval.high",
    "advice": "advice.production",
    "production": "production",
    "analysis": "analysis",
    "stock": "stock",
    "stock_mean": "belief.stock_mean",
    "reduce": "belief.reduce",
    "profit": "profit",
}
"""Where each column stands in a firm's record."""


class Series(BaseModel):
    """Every list has one entry for each of `rounds`. What is not known is null."""

    firm: str
    step: int = Field(
        description="Above 1, one round of so many is given: a spike if there is one."
    )
    rounds: list[int]
    period: list[str | None]
    price: _Column
    own_price: _Column = Field(
        description="What the firm forecasts: its own, or else the market's."
    )
    price_forecast: _Column
    price_low: _Column
    price_high: _Column
    sales: _Column
    sales_forecast: _Column
    sales_low: _Column
    sales_high: _Column
    advice: _Column
    production: _Column
    analysis: list[bool | None]
    stock: _Column
    stock_mean: _Column
    reduce: _Column
    profit: _Column
    stock_belief: StockMap | None = Field(description="Null unless asked for and held.")


@router.get("/runs/{id}/series")
def read_series(
    run: ThisRun,
    caller: Asker,
    firm: str,
    start: FirstRound = 0,
    stop: StopRound = None,
    points: Annotated[int, Query(ge=2, le=MAX_POINTS, description="The most rounds.")] = 500,
    stock_belief: bool = False,
) -> Series:
    """A firm's figures over a range of rounds, thinned where there are more than `points`."""
    caller.require_sight_of(firm)
    index, state = run.firm_index(firm), run.state()
    stop = state.committed if stop is None else stop
    points = min(points, max(FIRM_ROUNDS_PER_REPLY // len(run.spec.firms), 2))
    # The step follows the range that was asked for, so that two runs can be laid over each other.
    step = _step(stop - start, points)
    rounds = _sample(start, min(stop, state.committed), step)
    if step > 1:
        rounds = with_spikes(run, state, index, start, rounds)
    records = [from_json(body or "{}") for body in run.entries_at("records", None, rounds)]
    own = [record.get("firms", {}).get(firm) for record in records]
    return Series(
        firm=firm,
        step=step,
        rounds=rounds,
        period=[record.get("period") for record in records],
        price=[record.get("price") for record in records],
        own_price=list(map(_own_price, run.entries_at("outcomes", index, rounds))),
        stock_belief=_stock_belief(run, index, rounds) if stock_belief else None,
        **{name: [_at(each, path) for each in own] for name, path in _PATHS.items()},
    )


def _step(span: int, points: int) -> int:
    """One of 1, 2, 5, 10, 20...: the chosen rounds then stay the same while a run grows."""
    steps = (digit * 10**power for power in count() for digit in (1, 2, 5))
    return 1 if span <= points else next(step for step in steps if span <= step * (points - 1))


def _sample(start: int, stop: int, step: int) -> list[int]:
    return [*range(start + -start % step, stop - 1, step), stop - 1] if start < stop else []


def _own_price(outcome: str | None) -> Any:
    seen = from_json(outcome or "{}")
    return seen.get("price") if seen.get("own_price") is None else seen["own_price"]


def _at(value: Any, path: str) -> Any:
    for name in path.split("."):
        value = None if value is None else value.get(name)
    return value


def _stock_belief(run: RunLog, firm: int, rounds: Sequence[int]) -> StockMap | None:
    bodies = run.entries_at("beliefs", firm, rounds)
    return stock_map([Belief.model_validate_json(body).stock if body else None for body in bodies])
