"""What a fork may change, and how that alters a scenario and the firms' profiles."""

from collections.abc import Mapping, Sequence
from typing import Annotated, Any

from pydantic import BeforeValidator, Field, JsonValue

from firmtwin.core.errors import InputError
from firmtwin.core.fields import WHOLE, Frozen, Name
from firmtwin.core.limits import MAX_FIRMS
from firmtwin.core.wording import listed
from firmtwin.feeds.panel import Panel
from firmtwin.firm.profile import FirmProfile
from firmtwin.market.fitted.assumptions import Assumptions, Instrument
from firmtwin.market.fitted.data import MarketData
from firmtwin.market.fitted.market_fit import fit_market
from firmtwin.market.fitted.scenario import fitted_scenario
from firmtwin.market.scenarios.schema import (
    FirmSpec,
    Rounds,
    Scenario,
    keyed_by_round,
    parse_scenario,
)
from firmtwin.market.what_if import WhatIf, feed_effects
from firmtwin.runs.firm_settings import firm_settings
from firmtwin.runs.profiles import FirmSettings, feed_profile

SimulatedRounds = Annotated[int, Field(ge=1, le=10_000, strict=True), WHOLE]
"""How far a fork of real data may go on. No fit speaks for a longer future."""

_SCHEDULES = ("max_price", "slope", "customers")
_FIRM_SCHEDULES = ("customers", "price")
_WHAT_IF_NEEDS_SIMULATE = (
    "changes.what_if: only for a fork of real data with `simulate`; in a simulation, change the "
    "fields of `market` and `firms`"
)
_Settings = dict[str, JsonValue]


def _by_name(firms: Any) -> Any:
    """A scenario lists its firms, so changes may too."""
    if not isinstance(firms, list):
        return firms
    if not all(isinstance(firm, dict) and isinstance(firm.get("name"), str) for firm in firms):
        raise ValueError("each firm in the list needs its name")
    named = {firm["name"]: {k: v for k, v in firm.items() if k != "name"} for firm in firms}
    if len(named) < len(firms):
        raise ValueError("a firm is listed twice")
    return named


class Changes(Frozen):
    """Everything here holds from the fork's round on."""

    market: _Settings = Field({}, description="Fields of the scenario's market.")
    firms: Annotated[
        dict[str, _Settings],
        BeforeValidator(_by_name, json_schema_input_type=dict[str, _Settings] | list[_Settings]),
    ] = Field(
        {},
        description="Fields of each named firm. `plan` forces production: a list from the "
        "fork's round on, or a table of round = units.",
    )
    rounds: Rounds | None = Field(None, description="A new length for a simulation.")
    new_firms: list[Name] = Field([], max_length=MAX_FIRMS, description="Firms that join a feed.")
    what_if: WhatIf = {}

    def is_all_scheduled(self) -> bool:
        """Whether the changed scenario still describes the rounds before the fork as well."""
        firm_fields = {field for own in self.firms.values() for field in own}
        return firm_fields <= {"plan"} and self.market.keys() <= set(_SCHEDULES)


def change_simulation(
    scenario: Scenario, profiles: Sequence[FirmProfile], seed: int, round: int, changes: Changes
) -> tuple[Scenario, list[FirmProfile]]:
    """The fork's scenario and profiles. No firm is told what changed for the market or a rival."""
    if changes.new_firms:
        raise InputError("changes.new_firms: only a feed takes new firms")
    if changes.what_if:
        raise InputError(_WHAT_IF_NEEDS_SIMULATE)
    data = scenario.model_dump()
    data["rounds"] = changes.rounds or scenario.rounds
    for field, value in changes.market.items():
        is_schedule = field in _SCHEDULES
        data["market"][field] = (
            _spliced(data["market"][field], value, round) if is_schedule else value
        )
    firms = {firm["name"]: firm for firm in data["firms"]}
    if unknown := changes.firms.keys() - firms.keys():
        raise InputError(f"changes.firms: no firm {listed(sorted(unknown))} in {listed(firms)}")
    for name, own in changes.firms.items():
        _change_firm(firms[name], own, round)
    try:
        changed = parse_scenario(data)
    except InputError as error:
        raise InputError(f"changes: {error}") from None
    return changed, [
        _told(profile, old, new)
        for profile, old, new in zip(profiles, scenario.firms, changed.firms, strict=True)
    ]


def _told(profile: FirmProfile, old: FirmSpec, new: FirmSpec) -> FirmProfile:
    """Only what changed: a real firm is not told what a fit assumed for it."""
    if (old.customers is None) != (new.customers is None):
        raise InputError("changes.firms: a firm cannot gain or lose customers of its own")
    known = FirmProfile.model_fields.keys() & FirmSpec.model_fields.keys()
    changed = {key: getattr(new, key) for key in known if getattr(new, key) != getattr(old, key)}
    return profile.model_copy(update=changed)


def simulate_feed(
    panel: Panel,
    profiles: Sequence[FirmProfile],
    seed: int,
    rounds: int,
    changes: Changes,
    *,
    instrument: Instrument = None,
    elasticity: float | None = None,
) -> tuple[Scenario, list[FirmProfile], list[str]]:
    """The scenario, profiles and notes of a real run that goes on in its fitted market.

    The scenario's first round follows the panel's last period. The firms keep their profiles, so
    replaying the shared rounds gives them back all that they learned.
    """
    if changes.rounds:
        raise InputError("changes.rounds: `simulate` gives the length of this fork")
    if unseen := [profile.name for profile in profiles if profile.name not in panel.firms]:
        raise InputError(f"simulate: no row of {listed(unseen)} came before this round")
    data, first = MarketData(panel), len(panel.labels)
    fit = fit_market(data, Assumptions.of(instrument, elasticity))
    effects = feed_effects(changes.what_if, panel, instrument=instrument, elasticity=elasticity)
    by_name = {profile.name: profile for profile in profiles}
    scenario, notes = fitted_scenario(
        fit, data, by_name, rounds, first_round=first, effects=effects
    )
    firms = {firm.name: firm for firm in scenario.firms}
    scenario = scenario.model_copy(update={"firms": [firms[name] for name in by_name]})
    others = changes.model_copy(update={"what_if": {}})
    return *change_simulation(scenario, profiles, seed, first, others), notes


def change_feed(profiles: Sequence[FirmProfile], seed: int, changes: Changes) -> list[FirmProfile]:
    """The profiles of a fork on real data, with any new firms last."""
    if changes.market or changes.rounds or any("plan" in own for own in changes.firms.values()):
        raise InputError(
            "changes: on real data the market, the rounds and the production are facts; "
            "to try a plan, ask for a look-ahead, or fork with `simulate`"
        )
    if changes.what_if:
        raise InputError(_WHAT_IF_NEEDS_SIMULATE)
    settings = {profile.name: profile.part(FirmSettings) for profile in profiles}
    if len({*settings, *changes.new_firms}) < len(settings) + len(changes.new_firms):
        raise InputError("changes.new_firms: each must be new, and listed once")
    settings |= {name: {} for name in changes.new_firms}
    if len(settings) > MAX_FIRMS:
        raise InputError(f"changes.new_firms: a run has at most {MAX_FIRMS:,} firms")
    names = list(settings)
    for name, own in changes.firms.items():
        settings[name] = _merged(settings.get(name, {}), own)
    checked = firm_settings(names, FirmSettings(), settings)
    return [feed_profile(name, own, seed) for name, own in checked.items()]


def _merged(firm: Mapping[str, Any], own: _Settings) -> dict[str, Any]:
    """Options belong to a model: they go when it goes, and else change one by one."""
    keeps_model = own.get("model", firm.get("model")) == firm.get("model")
    options = firm.get("options", {}) if keeps_model else {}
    given = own.get("options", {})
    return {**firm, **own, "options": options | given if isinstance(given, dict) else given}


def _change_firm(firm: dict[str, Any], own: _Settings, round: int) -> None:
    if "name" in own:
        raise InputError("changes.firms: a firm's name cannot change")
    before = firm["plan"]
    scheduled = [key for key in _FIRM_SCHEDULES if firm[key] and own.get(key) is not None]
    spliced = {key: _spliced(firm[key], own[key], round) for key in scheduled}
    firm.update(_merged(firm, own) | spliced)
    if "plan" in own:
        plan = own["plan"]
        if not isinstance(plan, list | dict):
            raise InputError("changes.firms: a plan is a list, or a table of round = units")
        later = dict(enumerate(plan, round)) if isinstance(plan, list) else _table(plan)
        if min(later, default=round) < round:
            raise InputError(f"changes.firms: the plan starts before the fork's round, {round}")
        firm["plan"] = {at: units for at, units in before.items() if at < round} | later


def _spliced(schedule: dict[int, float], value: JsonValue, round: int) -> dict[int, Any]:
    """The old schedule until the new one starts, which is never before the fork."""
    later = _table(value) if isinstance(value, dict) else {round: value}
    later = {max(at, round): entry for at, entry in sorted(later.items())}
    start = min(later, default=float("inf"))
    return {at: entry for at, entry in schedule.items() if at < start} | later


def _table(table: _Settings) -> dict[int, JsonValue]:
    try:
        return dict(keyed_by_round(table))
    except ValueError as error:
        raise InputError(f"changes: {error}") from None
