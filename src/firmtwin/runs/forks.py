"""What a fork may change, and how that alters a scenario and the firms' profiles."""

from collections.abc import Mapping, Sequence
from typing import Annotated, Any

from pydantic import BeforeValidator, Field, JsonValue

from firmtwin.core.errors import InputError
from firmtwin.core.fields import Frozen, Name
from firmtwin.core.limits import MAX_FIRMS
from firmtwin.core.wording import listed
from firmtwin.firm.profile import FirmProfile
from firmtwin.market.scenarios.schema import Rounds, Scenario, parse_scenario
from firmtwin.runs.firm_settings import firm_settings
from firmtwin.runs.profiles import FirmSettings, feed_profile, simulated_profile

_SCHEDULES = ("max_price", "slope", "customers")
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
        simulated_profile(firm, profile.market, seed)
        for firm, profile in zip(changed.firms, profiles, strict=True)
    ]


def change_feed(profiles: Sequence[FirmProfile], seed: int, changes: Changes) -> list[FirmProfile]:
    """The profiles of a fork on real data, with any new firms last."""
    if changes.market or changes.rounds or any("plan" in own for own in changes.firms.values()):
        raise InputError(
            "changes: on real data the market, the rounds and the production are facts; "
            "to try a plan, ask for a look-ahead"
        )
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
    firm.update(_merged(firm, own))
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
    if wrong := [at for at in table if not (at.isascii() and at.isdigit() and len(at) < 10)]:
        raise InputError(f"changes: a table's keys are rounds, got {listed(wrong)}")
    by_round = {int(at): entry for at, entry in table.items()}
    if len(by_round) < len(table):
        raise InputError("changes: a table gives a round twice")
    return by_round
