"""A scenario: a simulated market and its firms. TOML on disk, the same shape as JSON."""

import re
from collections.abc import Mapping
from typing import Annotated, Any, Literal, Self

from pydantic import (
    AfterValidator,
    BeforeValidator,
    Field,
    GetJsonSchemaHandler,
    GetPydanticSchema,
    JsonValue,
    ValidationError,
    ValidationInfo,
    field_validator,
    model_validator,
)

from firmtwin.core.errors import as_input_error
from firmtwin.core.fields import (
    WHOLE,
    Cost,
    Frozen,
    LeadTime,
    Name,
    ServiceLevel,
    ShelfLife,
    check_names_differ,
)
from firmtwin.core.limits import MAX_FIRMS, MAX_MODEL_OPTIONS, MAX_MONEY, MAX_QUANTITY, MAX_ROUNDS
from firmtwin.firm.registry import check_model_name, check_options, model_names

STORED = "stored"
"""The validation context of a stored run, which must open even where its models are not."""
_ROUND_KEY = "[0-9]{1,9}"


def _by_round(table: Any) -> Any:
    """Left to pydantic, "1" and "01" would be one key, and one of the two values lost."""
    if not isinstance(table, Mapping):
        return table
    for key in table:
        if not re.fullmatch(_ROUND_KEY, str(key)):
            raise ValueError(f"a table's keys are rounds such as 0 or 15, got {str(key)[:60]!r}")
    by_round = {int(key): value for key, value in table.items()}
    if len(by_round) < len(table):
        raise ValueError("a round is given twice")
    return by_round


def _as_table(schedule: Any) -> Any:
    return _by_round(schedule) if isinstance(schedule, Mapping) else {0: schedule}


def _describe_table(schema: dict[str, Any]) -> None:
    table = schema.get("anyOf", [schema])[-1]
    table["propertyNames"] = {"pattern": f"^{_ROUND_KEY}$"}


def _describe_schedule(schema: dict[str, Any]) -> None:
    _describe_table(schema)
    schema.get("anyOf", [schema])[-1]["required"] = ["0"]


def _from_round_zero(table: dict[int, float]) -> dict[int, float]:
    if 0 not in table:
        raise ValueError("a schedule needs a value for round 0")
    return dict(sorted(table.items()))


def _known_model(name: str, info: ValidationInfo) -> str:
    return name if info.context == STORED else check_model_name(name)


def _describe_model(_: Any, handler: GetJsonSchemaHandler) -> dict[str, Any]:
    """A stored run may name a model that is no longer installed."""
    return {"type": "string"} | ({"enum": model_names()} if handler.mode == "validation" else {})


Round = Annotated[int, Field(ge=0, le=MAX_ROUNDS)]
Rounds = Annotated[int, Field(ge=1, le=MAX_ROUNDS, strict=True), WHOLE]
Units = Annotated[int, Field(ge=0, le=MAX_QUANTITY, strict=True), WHOLE]
PositiveUnits = Annotated[int, Field(ge=1, le=MAX_QUANTITY, strict=True), WHOLE]
Chance = Annotated[float, Field(ge=0, le=1, strict=True)]
ModelName = Annotated[
    str,
    AfterValidator(_known_model),
    GetPydanticSchema(get_pydantic_json_schema=_describe_model),
]
ModelOptions = Annotated[dict[str, JsonValue], Field(max_length=MAX_MODEL_OPTIONS)]

_Positive = Annotated[float, Field(ge=1e-15, le=MAX_MONEY, strict=True)]
_Customers = Annotated[float, Field(ge=0, le=MAX_QUANTITY, strict=True)]
_SCHEDULE = "A number, or a table of round = value from round 0 on."
PriceSchedule = Annotated[
    dict[Round, _Positive],
    AfterValidator(_from_round_zero),
    BeforeValidator(_as_table, json_schema_input_type=_Positive | dict[Round, _Positive]),
    Field(description=_SCHEDULE, json_schema_extra=_describe_schedule),
]
CustomerSchedule = Annotated[
    dict[Round, _Customers],
    AfterValidator(_from_round_zero),
    BeforeValidator(_as_table, json_schema_input_type=_Customers | dict[Round, _Customers]),
    Field(description=_SCHEDULE, json_schema_extra=_describe_schedule),
]


def value_at(schedule: Mapping[int, float], round: int) -> float:
    """The value in force in a round: that of the last entry at or before it."""
    if round in schedule:
        return schedule[round]
    return schedule[max(start for start in schedule if start <= round)]


class MarketSpec(Frozen):
    """The demand line P = max_price - slope x total sales, and how many customers come."""

    max_price: PriceSchedule
    slope: PriceSchedule = {0: 1.0}
    customers: CustomerSchedule
    demand: Literal["exact", "poisson"] = "exact"

    @model_validator(mode="after")
    def _exact_customers_are_whole(self) -> Self:
        if self.demand == "exact" and not all(n.is_integer() for n in self.customers.values()):
            raise ValueError('customers must be whole numbers unless demand = "poisson"')
        return self


class FirmSpec(Frozen):
    """A simulated firm. The market alone knows its shrinkage, signal accuracy and plan."""

    name: Name
    unit_cost: Cost
    model: ModelName = "paper"
    options: ModelOptions = {}
    sales_sigma: Annotated[float, Field(ge=0.01, le=1000, strict=True)] = 2.0
    capacity: PositiveUnits = 10
    max_production: PositiveUnits = 6
    holding_cost: Cost = 0.5
    analysis_cost: Cost = 1.0
    lead_time: LeadTime = 0
    min_lot: PositiveUnits | None = None
    lot_size: PositiveUnits | None = None
    shelf_life: ShelfLife | None = None
    service_level: ServiceLevel | None = None
    shrinkage: Chance = 0.0
    signal_accuracy: Chance = 0.8
    plan: Annotated[dict[Round, Units], BeforeValidator(_by_round)] = Field(
        {},
        description="Production that is forced in the given rounds, whatever the advice.",
        json_schema_extra=_describe_table,
    )

    @model_validator(mode="after")
    def _fits_the_firm(self, info: ValidationInfo) -> Self:
        if info.context != STORED:
            check_options(self.model, self.options)
        if max(self.plan.values(), default=0) > self.max_production:
            raise ValueError(f"plan: more than max_production, {self.max_production}")
        return self


class Scenario(Frozen):
    """A market, its firms and the length of a run."""

    rounds: Rounds = 25
    market: MarketSpec
    firms: Annotated[list[FirmSpec], Field(min_length=1, max_length=MAX_FIRMS)]

    @field_validator("firms")
    @classmethod
    def _names_differ(cls, firms: list[FirmSpec]) -> list[FirmSpec]:
        check_names_differ(firm.name for firm in firms)
        return firms

    def overridden(self, *, rounds: int | None = None, model: str | None = None) -> "Scenario":
        """The scenario with another length, or with one model for every firm."""
        data = self.model_dump()
        if rounds is not None:
            data["rounds"] = rounds
        if model is not None:
            check_model_name(model)
            for firm in data["firms"]:
                if firm["model"] != model:
                    firm.update(model=model, options={})
        return parse_scenario(data)


def parse_scenario(data: Mapping[str, Any]) -> Scenario:
    """Check a scenario; the error names each wrong field."""
    try:
        return Scenario.model_validate(data)
    except ValidationError as error:
        raise as_input_error(error) from None
