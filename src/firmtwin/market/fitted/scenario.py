"""A fit as a scenario, which goes on from the feed's last period."""

import json
from collections.abc import Mapping
from math import ceil
from textwrap import wrap
from typing import Any, NamedTuple

import numpy as np

from firmtwin.core.errors import InputError
from firmtwin.core.limits import MAX_QUANTITY
from firmtwin.core.wording import listed
from firmtwin.firm.effect import Effect
from firmtwin.firm.profile import FirmProfile
from firmtwin.market.fitted.data import MarketData, carried_forward
from firmtwin.market.fitted.firm_demand import FirmDemand
from firmtwin.market.fitted.market_fit import (
    PRICE_MEMORY,
    FirmFit,
    MarketFit,
    elasticity_table,
    price_history,
)
from firmtwin.market.scenarios.schema import Scenario, Varying, parse_scenario

_COST_SHARE = 0.7
"""Of the price, where no unit cost is known. The adaptive firm assumes the same."""
_HOLDING_SHARE = 0.01
"""Of the unit cost, where no holding cost is known: without one, any stock would be free."""
_ROOM = 10
"""A limit that was not given is this many times the firm's highest sales or stock."""
_FEWEST_UNITS = 5
"""A rule makes whole units, so a firm that sells fewer would not keep its scale under one."""
_DIGITS = 6


class FittedScenario(NamedTuple):
    """A scenario, and what was assumed for it."""

    scenario: Scenario
    notes: list[str]


def fitted_scenario(
    fit: MarketFit,
    data: MarketData,
    profiles: Mapping[str, FirmProfile],
    rounds: int,
    *,
    first_round: int = 0,
    effects: Mapping[str, Effect] | None = None,
) -> FittedScenario:
    """The scenario of `rounds` more periods, with a what-if's effects if there are any.

    A firm serves customers of its own with the model in its profile. From round 0, one whose sales
    follow a rule plays that rule instead; in a fork it must keep the model that has learned.
    """
    effects = {name: (effects or {}).get(name, Effect()) for name in fit.firms}
    slope, price = fit.curve_slope(), fit.price or 1.0
    demands: dict[str, FirmDemand] = dict(fit.firms)
    elasticities, histories = elasticity_table(data, demands), price_history(data)
    last = {key: carried_forward(data.matrix(key))[:, -1] for key in ("stock", "unit_cost")}
    production, on_order = data.matrix("production"), data.matrix("on_order")[:, -1]
    rules = {
        name: own.behaviour
        for name, own in fit.firms.items()
        if own.behaviour.model and slope and not first_round and own.sales >= _FEWEST_UNITS
    }
    firms, uncosted = [], []
    for place, (name, own) in enumerate(fit.firms.items()):
        profile, effect, stock = profiles[name], effects[name], last["stock"][place]
        cost = last["unit_cost"][place] if last["unit_cost"][place] >= 0 else profile.unit_cost
        if name in rules and np.isfinite(costs := data.unit_costs[place, -PRICE_MEMORY:]).any():
            cost = np.nanmean(costs)  # Its sales follow its cost, and are to stay the usual ones.
        if cost is None:
            uncosted.append(name)
            implied = max(price - slope * own.sales, 0.0)
            cost = implied if name in rules else _COST_SHARE * (own.price or price)
        largest = np.nanmax([*data.sales[place], stock, 1]) * max(effect.demand, 1)
        firm = _settings(profile, cost, largest)
        firm["unit_cost"] = cost * effect.unit_cost
        if name in rules:
            firm |= {"model": rules[name].model, "options": dict(rules[name].options)}
            if "inertia" in firm["options"]:  # Best replies of n firms settle below 4 / (n + 1).
                firm["options"]["inertia"] = max(
                    firm["options"]["inertia"], 1 - 3 / (len(rules) + 1)
                )
        else:
            firm |= _varying(own, first_round) | {"customers": own.sales * effect.demand}
            firm |= _opening(own, profile, stock, production[place], on_order[place], first_round)
            firm["elasticities"] = elasticities[name] if fit.prices == "own" else {}
            if own.price:
                deals = np.maximum(histories[place, -PRICE_MEMORY:] / own.price, 1e-6)
                is_fixed = effect.price_shift or np.ptp(deals) < 1e-9
                firm["price"] = own.price * effect.price + effect.price_shift
                firm["price_season"] = [] if is_fixed else np.roll(deals, first_round).tolist()
        firms.append(firm)

    if fit.prices != "own":
        usual = next(iter(effects.values()))
        price = price * usual.price + usual.price_shift
    total = sum(own.sales * effects[name].demand for name, own in fit.firms.items())
    market = _varying(fit, first_round) | {
        "max_price": max(price + slope * total, 1e-15),
        "slope": slope,
        "customers": min(ceil(_ROOM * total), MAX_QUANTITY) if rules else 0,
        "demand": fit.counts,
    }
    table = {"rounds": first_round + rounds, "first_round": first_round, "market": market}
    try:
        scenario = parse_scenario(_rounded({**table, "firms": firms}))
    except InputError as error:
        raise InputError(f"the fitted market is beyond what a scenario can hold: {error}") from None
    return FittedScenario(scenario, _notes(fit, uncosted, profiles))


def _settings(profile: FirmProfile, cost: float, largest: float) -> dict[str, Any]:
    room = min(ceil(_ROOM * largest), MAX_QUANTITY)
    lots = {"min_lot": profile.min_lot, "lot_size": profile.lot_size}
    holding = _HOLDING_SHARE * cost if profile.holding_cost is None else profile.holding_cost
    return {
        "name": profile.name,
        "model": profile.model,
        "options": profile.options,
        "capacity": ceil(profile.capacity or room),
        "max_production": ceil(
            profile.max_production or max(room, *(x or 0 for x in lots.values()))
        ),
        "holding_cost": holding,
        "analysis_cost": profile.analysis_cost or 0.0,
        "lead_time": profile.lead_time,
        "shelf_life": profile.shelf_life,
        "service_level": profile.service_level,
        **{key: int(lot) for key, lot in lots.items() if lot and not lot % 1},
    }


def _varying(fitted: Varying, first_round: int) -> dict[str, Any]:
    return fitted.part(Varying) | {"season": np.roll(fitted.season, first_round).tolist()}


def _opening(
    own: FirmFit,
    profile: FirmProfile,
    stock: float,
    production: np.ndarray,
    on_order: float,
    first_round: int,
) -> dict[str, Any]:
    """The stock and the orders as the feed left them, or else enough for the usual sales."""
    lead_time, stock = profile.lead_time, float(np.nan_to_num(stock))
    orders = np.concatenate([np.full(lead_time, np.nan), production])[len(production) :]
    unknown = on_order / max(lead_time, 1) if on_order >= 0 else own.sales
    if not first_round:  # A new firm makes nothing until it has seen a round's sales.
        stock = max(stock, 2 * own.sales * (own.season[0] if own.season else 1))
    return {"opening_stock": stock, "opening_orders": np.nan_to_num(orders, nan=unknown).tolist()}


def _notes(fit: MarketFit, uncosted: list[str], profiles: Mapping[str, FirmProfile]) -> list[str]:
    notes = [f"This market rests on a fit. Method: {fit.method}.", *fit.notes]
    if fit.prices == "own":
        notes.append(f"Each firm repeats the prices of its last periods, up to {PRICE_MEMORY}.")
    elif fit.prices == "none":
        notes.append("The feed has no price, so the price is 1.")
    elif not fit.max_price:
        notes.append("With no slope, the price here does not answer sales.")
    if uncosted:
        notes.append(
            f"No unit cost for {listed(uncosted)}: assumed {_COST_SHARE:.0%} of the price or, for "
            "a firm with a rule, the cost at which its sales are a best reply."
        )
    if any(profiles[name].holding_cost is None for name in fit.firms):
        notes.append(f"No holding cost: assumed {_HOLDING_SHARE:.0%} of the unit cost a round.")
    return notes


def _rounded(value: Any) -> Any:
    """Plain floats that are short enough to read and edit."""
    if isinstance(value, dict):
        return {key: _rounded(item) for key, item in value.items()}
    if isinstance(value, list):
        return [_rounded(item) for item in value]
    return float(f"{value:.{_DIGITS}g}") if isinstance(value, float) else value


def scenario_text(fitted: FittedScenario) -> str:
    """The scenario as TOML, under its notes. Fields that have their default are left out."""
    table = fitted.scenario.model_dump(exclude_defaults=True)
    lines = [f"# {note}" for note in fitted.notes] + [f"rounds = {fitted.scenario.rounds}"]
    parts = [("[market]", table["market"]), *(("[[firms]]", firm) for firm in table["firms"])]
    for header, fields in parts:
        keys = sorted(fields, key=lambda key: key in Varying.model_fields)  # The name comes first.
        lines += ["", header, *(f"{key} = {_toml(fields[key])}" for key in keys)]
    return "\n".join(lines) + "\n"


def _toml(value: Any) -> str:
    if isinstance(value, list) and len(value) > 8 and all(type(x) is float for x in value):
        rows = wrap(", ".join(map(repr, value)), 96, break_on_hyphens=False)
        return "[\n  " + "\n  ".join(rows) + "\n]"
    if not isinstance(value, dict):
        return json.dumps(value, ensure_ascii=False)  # These are the same in TOML.
    if list(value) == [0]:
        return _toml(value[0])
    return (
        "{ " + ", ".join(f"{_toml(str(key))} = {_toml(item)}" for key, item in value.items()) + " }"
    )
