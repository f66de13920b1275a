"""Fitting a market to a file, as `firmtwin fit` and `firmtwin.fit` do it."""

from os import PathLike
from pathlib import Path
from typing import Any

from firmtwin.core.errors import InputError
from firmtwin.feeds.files import Source
from firmtwin.market.fitted.assumptions import Assumptions, Instrument, drivers_with
from firmtwin.market.fitted.data import MarketData
from firmtwin.market.fitted.market_fit import MarketFit, fit_market
from firmtwin.market.fitted.scenario import fitted_scenario, scenario_text
from firmtwin.runs.profiles import feed_profile
from firmtwin.runs.replay import LoadedFeed, load_feed

_ROUNDS = 52
"""The length of a written scenario: a year of weeks. `--rounds` changes it."""


def fit(
    source: Source,
    *,
    instrument: Instrument = None,
    elasticity: float | None = None,
    calendar: bool | None = None,
    out: str | PathLike[str] | None = None,
    **keywords: Any,
) -> dict[str, Any]:
    """The market behind a path, a data frame or rows, as `firmtwin fit --json` prints it.

    `instrument` names columns that move the price but not the demand, for two-stage least squares;
    `elasticity` is the user's own instead. `out` is a scenario file to write. The other keywords
    are settings of the firms or say how to read the file.

    >>> rows = [{"week": week, "sales": 100 + week % 3, "price": 2} for week in range(20)]
    >>> fit(rows)["elasticity"] is None, fit(rows, elasticity=-2)["max_price"]
    (True, 3.0)
    """
    given = Assumptions.of(instrument, elasticity, calendar)
    check_out(out, source, keywords.get("firms"))
    keywords["drivers"] = drivers_with(keywords.get("drivers"), instrument)
    return fit_feed(load_feed(source, **keywords), given, out).model_dump(mode="json")


def check_out(out: str | PathLike[str] | None, *inputs: object) -> None:
    """Refuse a file for the scenario before the work is done."""
    if out is None:
        return
    path = Path(out)
    if path.suffix.lower() not in (".toml", ".json"):
        raise InputError(f"out: a scenario is a .toml or a .json file, not {path}")
    files = [Path(file) for file in inputs if isinstance(file, str | PathLike)]
    if any(path.resolve() == file.resolve() for file in files):
        raise InputError(f"out: {path} is an input, and would be overwritten")


def fit_feed(loaded: LoadedFeed, given: Assumptions, out: str | PathLike[str] | None) -> MarketFit:
    """Fit, and write the scenario if one is asked for. What it assumes joins the notes."""
    data = MarketData(loaded.feed.panel)
    found = fit_market(data, given)
    if out is None:
        return found
    profiles = {name: feed_profile(name, loaded.settings[name], 0) for name in found.firms}
    fitted, path = fitted_scenario(found, data, profiles, _ROUNDS), Path(out)
    is_json = path.suffix.lower() == ".json"
    text = fitted.scenario.model_dump_json(exclude_defaults=True) if is_json else None
    try:
        path.write_text(text or scenario_text(fitted), encoding="utf-8")
    except OSError as error:
        raise InputError(f"out: {path}: {error.strerror}") from None
    return found.model_copy(update={"notes": fitted.notes[1:]})
