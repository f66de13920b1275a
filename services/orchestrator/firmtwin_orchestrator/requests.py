"""What the orchestrator's routes take."""

import re
import tomllib
from typing import Annotated, Any, Self

from pydantic import (
    BeforeValidator,
    Field,
    JsonValue,
    ValidatorFunctionWrapHandler,
    WithJsonSchema,
    WrapValidator,
    field_validator,
    model_validator,
)

from firmtwin.core.errors import InputError
from firmtwin.core.fields import WHOLE, Frozen, Name, check_names_differ
from firmtwin.core.limits import MAX_FIRMS, MAX_SEED
from firmtwin.market.fitted.assumptions import Elasticity
from firmtwin.market.scenarios import shipped_names
from firmtwin.market.scenarios.schema import ModelName, Round, Rounds, Scenario, parse_scenario
from firmtwin.runs.forks import Changes, SimulatedRounds
from firmtwin.runs.profiles import FirmSettings
from firmtwin.service.settings import SERVICE_NAME
from firmtwin.store.spec import RUN_ID, LiveFeed, Pace, Seconds

Seed = Annotated[int, Field(ge=0, le=MAX_SEED), WHOLE]
_FIRMS = Field(min_length=1, max_length=MAX_FIRMS)
_ShippedName = Annotated[str, WithJsonSchema({"type": "string", "enum": shipped_names()})]
_OWN_SCENARIO: JsonValue = {
    "rounds": 25,
    "market": {"max_price": {"0": 30, "15": 45}, "slope": 1, "customers": 10},
    "firms": [{"name": "a", "unit_cost": 16}, {"name": "b", "unit_cost": 17, "model": "adaptive"}],
}
_RUN_EXAMPLES: JsonValue = [
    {"scenario": "duopoly", "seed": 1},
    {"scenario": _OWN_SCENARIO, "paused": True},
    {"feed": {"firms": ["a", {"name": "b", "unit_cost": 4}]}},
]
_ONE_MARKET: JsonValue = [
    {"required": ["scenario"], "properties": {"scenario": {"type": ["string", "object"]}}},
    {"required": ["feed"], "properties": {"feed": {"type": "object"}}},
]
_TOML_EXAMPLE = (
    'rounds = 5\nmarket = {max_price = 30, customers = 10}\nfirms = [{name = "a", unit_cost = 16}]'
)
_MOST_DOTS = 100
_FORK_EXAMPLES: JsonValue = [{"round": 10, "changes": {"market": {"max_price": 20}}}]


def _name_or_scenario(value: Any, _: ValidatorFunctionWrapHandler) -> str | Scenario | None:
    """Chosen by type, so that an error speaks of the scenario's fields and not of a union."""
    return value if isinstance(value, str | None) else Scenario.model_validate(value)


def _with_names(firms: Any) -> Any:
    if not isinstance(firms, list):
        return firms
    return [firm if isinstance(firm, dict) else {"name": firm} for firm in firms[: MAX_FIRMS + 1]]


class FeedFirm(Frozen, extra="allow"):
    """A firm's name, with any of the feed's settings that differ for it."""

    __pydantic_extra__: dict[str, JsonValue] = Field(init=False)
    name: Name


class FeedRequest(LiveFeed, FirmSettings, strict=True):
    """A live feed. The settings hold for every firm that does not give its own."""

    firms: Annotated[
        list[FeedFirm],
        _FIRMS,
        BeforeValidator(
            _with_names, json_schema_input_type=Annotated[list[Name | FeedFirm], _FIRMS]
        ),
    ]

    @field_validator("firms")
    @classmethod
    def _names_differ(cls, firms: list[FeedFirm]) -> list[FeedFirm]:
        check_names_differ(firm.name for firm in firms)
        return firms


class RunOptions(Frozen):
    """How a run is driven. None of it changes a record, unless a deadline is missed."""

    id: Annotated[str, Field(pattern=RUN_ID)] | None = Field(
        None, description="By default a random one. One that is taken is a 409, so a retry is safe."
    )
    name: Name | None = Field(None, description="A label for people.")
    paused: bool = False
    pace: Pace = Field(0, description="Seconds a round.")
    deadline: Seconds | None = Field(
        None,
        description="Seconds that a round waits for a firm, which then produces nothing. "
        "By default it waits for ever.",
    )


class RunRequest(
    RunOptions, strict=True, json_schema_extra={"examples": _RUN_EXAMPLES, "oneOf": _ONE_MARKET}
):
    """A simulation, or a run that waits for rows."""

    scenario: Annotated[_ShippedName | Scenario | None, WrapValidator(_name_or_scenario)] = Field(
        None, description="A shipped name, or a scenario. Give either this or `feed`."
    )
    feed: FeedRequest | None = None
    seed: Seed = 0
    rounds: Rounds | None = None
    model: ModelName | None = Field(None, description="One model for every firm.")

    @model_validator(mode="after")
    def _has_one_market(self) -> Self:
        if (self.scenario is None) == (self.feed is None):
            raise ValueError("give either scenario or feed")
        return self


class ForkRequest(RunOptions, strict=True, json_schema_extra={"examples": _FORK_EXAMPLES}):
    """A branch of a run."""

    round: Annotated[Round, WHOLE] | None = Field(
        None, description="The fork shares the rounds before this one; by default all so far."
    )
    changes: Changes = Changes()
    simulate: SimulatedRounds | None = Field(
        None, description="A run on real data goes on for so many rounds on its fitted market."
    )
    instrument: Name | None = Field(
        None, description="For the fit: a driver that moves the price and not the demand."
    )
    elasticity: Elasticity | None = Field(None, description="For the fit: one that you know.")

    @model_validator(mode="after")
    def _fits_only_to_simulate(self) -> Self:
        if not self.simulate and (self.instrument or self.elasticity):
            raise ValueError("instrument and elasticity need simulate")
        return self


class Renaming(Frozen, strict=True):
    """A run's new label."""

    name: Name


class ScenarioText(Frozen, strict=True):
    """A scenario file's content."""

    toml: str = Field(max_length=2**20, examples=[_TOML_EXAMPLE])

    def scenario(self) -> Scenario:
        """Raises InputError, which names the line or the field."""
        # tomllib's work grows with the square of the number of parts in a dotted key.
        if any(line.count(".") > _MOST_DOTS for line in re.split(r"[\n,]", self.toml)):
            raise InputError(f"toml: a key or a comment has over {_MOST_DOTS} dots")
        try:
            table = tomllib.loads(self.toml.removeprefix("\ufeff"))
        except (ValueError, RecursionError) as error:
            raise InputError(f"toml: {error}") from None
        return parse_scenario(table)


class MoveRequest(Frozen):
    """Where an agent service's firms go."""

    to: Annotated[str, Field(pattern=SERVICE_NAME)] | None = Field(
        None, description="By default they are spread over the other agents."
    )
