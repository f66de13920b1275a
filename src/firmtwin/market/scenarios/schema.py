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
from firmtwin.core.limits import (
    MAX_FIRMS,
    MAX_LEAD_TIME,
    MAX_MODEL_OPTIONS,
    MAX_MONEY,
    MAX_QUANTITY,
    MAX_ROUNDS,
)
from firmtwin.firm.registry import (
    EXTERNAL,
    check_model_name,
    check_options,
    is_simulation_only,
    model_names,
    name_of,
)

STORED = "stored"
"""The validation context of a stored run, which must open even where its models are not."""
_ROUND_KEY = "[0-9]{1,9}"
MAX_SEASON = 366
"""Rounds: a year of days."""
MAX_NOISE = 2.0
"""A shock of this size multiplies demand by 7 in one round."""
MAX_PERSISTENCE = 0.98
"""Below 1, so that shocks fade and a round's demand follows from the seed alone."""
MAX_ELASTICITY = 50.0
"""Measured ones stay under 10; far larger powers would overflow."""


def keyed_by_round(table: Any) -> Any:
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
    return keyed_by_round(schedule) if isinstance(schedule, Mapping) else {0: schedule}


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
    BeforeValidator(name_of),
    GetPydanticSchema(get_pydantic_json_schema=_describe_model),
]
ModelOptions = Annotated[dict[str, JsonValue], Field(max_length=MAX_MODEL_OPTIONS)]

_Positive = Annotated[float, Field(ge=1e-15, le=MAX_MONEY, strict=True)]
_Customers = Annotated[float, Field(ge=0, le=MAX_QUANTITY, strict=True)]
_Slope = Annotated[float, Field(ge=0, le=MAX_MONEY, strict=True)]
_Factors = Annotated[
    list[Annotated[float, Field(ge=1e-6, le=1e6, strict=True)]], Field(max_length=MAX_SEASON)
]
_Elasticity = Annotated[float, Field(ge=-MAX_ELASTICITY, le=MAX_ELASTICITY, strict=True)]
_SCHEDULE = "A number, or a table of round = value from round 0 on."
PriceSchedule = Annotated[
    dict[Round, _Positive],
    AfterValidator(_from_round_zero),
    BeforeValidator(_as_table, json_schema_input_type=_Positive | dict[Round, _Positive]),
    Field(description=_SCHEDULE, json_schema_extra=_describe_schedule),
]
SlopeSchedule = Annotated[
    dict[Round, _Slope],
    AfterValidator(_from_round_zero),
    BeforeValidator(_as_table, json_schema_input_type=_Slope | dict[Round, _Slope]),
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


class Varying(Frozen, use_attribute_docstrings=True):
    """What multiplies a market's price, or a firm's own customers, from round to round."""

    season: _Factors = []
    """Factors that repeat, the first for round 0."""
    noise: Annotated[float, Field(ge=0, le=MAX_NOISE, strict=True)] = 0.0
    """The standard deviation of a round's shock, on the log scale: 0.1 is about 10%."""
    persistence: Annotated[float, Field(ge=0, le=MAX_PERSISTENCE, strict=True)] = 0.0
    """The share of a shock that is left in the next round."""


class MarketSpec(Varying):
    """The demand line P = max_price - slope x total sales, and how many customers come."""

    max_price: PriceSchedule
    slope: SlopeSchedule = {0: 1.0}
    customers: CustomerSchedule
    demand: Literal["exact", "poisson", "continuous"] = "exact"
    """With `continuous`, firms that have customers of their own make and sell fractions."""
    price_follows: Literal["sales", "offer"] = "sales"
    """The total in the demand line: the goods sold, or all the goods on offer."""
    queue: Literal["random", "ordered"] = "random"
    """With `ordered`, customers who find a firm sold out try the others in the listed order."""
    odd_customers_to: Name | None = None
    """Who gets what an equal split leaves over in an ordered queue. By default the first firm."""
    public: bool = False
    """Whether every firm is told each rival's opening unit cost and its sales."""

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        if self.odd_customers_to and self.queue != "ordered":
            raise ValueError('odd_customers_to needs queue = "ordered"')
        if self.demand != "poisson" and not all(n.is_integer() for n in self.customers.values()):
            raise ValueError('customers must be whole numbers unless demand = "poisson"')
        return self


_NEEDS = {
    "customers": (
        *Varying.model_fields,
        *("price", "elasticities", "opening_stock", "opening_orders"),
    ),
    "price": ("price_season", "usual_price"),
}


class FirmSpec(Varying):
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
    signal_bands: Annotated[list[Units], Field(min_length=3, max_length=3)] | None = None
    """The most stock at which the signal is 0, 1 and 2."""
    plan: Annotated[dict[Round, Units], BeforeValidator(keyed_by_round)] = Field(
        {},
        description="Production that is forced in the given rounds, whatever the advice.",
        json_schema_extra=_describe_table,
    )
    customers: CustomerSchedule | None = None
    """Its own demand at the usual prices, in place of a share of the market's customers."""
    price: PriceSchedule | None = None
    """Its own price, in place of the market's."""
    price_season: _Factors = []
    """Factors on its own price that repeat, such as a pattern of deals."""
    usual_price: _Positive | None = None
    """The price that the elasticities start from. By default that of round 0."""
    elasticities: Annotated[dict[Name, _Elasticity], Field(max_length=100)] = {}
    """Of its own customers to each named firm's price, its own included."""
    opening_stock: _Customers = 0.0
    opening_orders: Annotated[list[_Customers], Field(max_length=MAX_LEAD_TIME)] = []
    """What arrives in each of the first rounds."""

    @model_validator(mode="after")
    def _fits_the_firm(self, info: ValidationInfo) -> Self:
        if info.context != STORED:
            check_options(self.model, self.options)
        if max(self.plan.values(), default=0) > self.max_production:
            raise ValueError(f"plan: more than max_production, {self.max_production}")
        if self.signal_bands and self.signal_bands != sorted(set(self.signal_bands)):
            raise ValueError("signal_bands: each must be larger than the one before")
        if max(self.min_lot or 0, self.lot_size or 0) > self.max_production:
            raise ValueError(f"a lot is more than max_production, {self.max_production}")
        for needed, fields in _NEEDS.items():
            for field in fields:
                if getattr(self, field) and getattr(self, needed) is None:
                    raise ValueError(f"{field}: needs the firm's own {needed}")
        is_checked = self.customers is not None and self.model != EXTERNAL
        if is_checked and info.context != STORED and is_simulation_only(self.model):
            raise ValueError(
                f"model {self.model!r} plays on the market's demand line, so the firm cannot have "
                "customers of its own"
            )
        return self


class Scenario(Frozen):
    """A market, its firms and the length of a run."""

    rounds: Rounds = 25
    first_round: Round = Field(0, description="In a fork of real data, the first simulated round.")
    market: MarketSpec
    firms: Annotated[list[FirmSpec], Field(min_length=1, max_length=MAX_FIRMS)]

    @field_validator("firms")
    @classmethod
    def _names_differ(cls, firms: list[FirmSpec]) -> list[FirmSpec]:
        check_names_differ(firm.name for firm in firms)
        return firms

    @model_validator(mode="after")
    def _parts_agree(self) -> Self:
        sharing = [firm.name for firm in self.firms if firm.customers is None]
        if sharing and min(self.market.slope.values()) < 1e-15:
            raise ValueError("market.slope: 1e-15 or more, unless every firm has its own customers")
        if self.market.odd_customers_to not in (None, *sharing):
            raise ValueError("market.odd_customers_to: no such firm shares the market's customers")
        priced = {firm.name for firm in self.firms if firm.price}
        for firm in self.firms:
            if unknown := firm.elasticities.keys() - priced:
                raise ValueError(f"elasticities: no firm {min(unknown)!r} has a price of its own")
        return self

    def overridden(self, *, rounds: int | None = None, model: Any = None) -> "Scenario":
        """The scenario with another length, or with one model for every firm."""
        data = self.model_dump()
        if rounds is not None:
            data["rounds"] = rounds
        if model is not None:
            model = check_model_name(name_of(model))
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
