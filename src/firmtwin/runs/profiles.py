"""What each firm is told at the start of a run, and no more."""

from typing import Annotated, Self

from pydantic import AfterValidator, Field, model_validator

from firmtwin.core.errors import InputError
from firmtwin.core.fields import Cost, Frozen, LeadTime, ServiceLevel, ShelfLife, check_not_tiny
from firmtwin.core.limits import MAX_MONEY
from firmtwin.core.randomness import derive_seed
from firmtwin.firm.profile import FirmProfile, MarketPrior
from firmtwin.firm.registry import check_fits_a_feed, check_options
from firmtwin.inventory import Supply, feasible
from firmtwin.market.cournot import market_priors
from firmtwin.market.scenarios.schema import FirmSpec, ModelName, ModelOptions, Scenario

_Size = Annotated[float, Field(gt=0, le=MAX_MONEY, strict=True), AfterValidator(check_not_tiny)]


class FirmSettings(Frozen):
    """What a user can say of a real firm beside its feed."""

    model: ModelName = "adaptive"
    options: ModelOptions = {}
    unit_cost: Cost | None = None
    capacity: _Size | None = None
    max_production: _Size | None = None
    holding_cost: Cost | None = None
    analysis_cost: Cost | None = None
    lead_time: LeadTime = 0
    min_lot: _Size | None = None
    lot_size: _Size | None = None
    shelf_life: ShelfLife | None = None
    service_level: ServiceLevel | None = None

    @model_validator(mode="after")
    def _options_fit_the_model(self) -> Self:
        check_fits_a_feed(self.model)
        check_options(self.model, self.options)
        return self


def feed_profile(name: str, settings: FirmSettings, seed: int) -> FirmProfile:
    """The profile of a real firm."""
    return FirmProfile(name=name, seed=derive_seed(seed, name), **vars(settings))


def simulated_profile(firm: FirmSpec, market: MarketPrior | None, seed: int) -> FirmProfile:
    """The profile of a simulated firm."""
    return FirmProfile(
        name=firm.name,
        seed=derive_seed(seed, firm.name),
        sales_sigma=firm.sales_sigma,
        signal_bands=firm.signal_bands,
        market=market,
        **firm.part(FirmSettings),
    )


def scenario_profiles(scenario: Scenario, seed: int) -> list[FirmProfile]:
    """The profiles of a scenario's firms, who know the demand line of round 0.

    A firm with customers of its own is told no line: it learns its market as a real firm does.
    """
    if scenario.first_round:
        raise InputError("first_round: only a fork of a run on real data starts after round 0")
    market, firms = scenario.market, scenario.firms
    costs = [firm.unit_cost for firm in firms]
    priors: dict[int, MarketPrior] = {}
    if any(firm.customers is None for firm in firms):
        priors = dict(enumerate(market_priors(market.max_price[0], market.slope[0], costs)))
    if market.public:
        priors = {
            place: prior.model_copy(update={"unit_costs": costs, "position": place})
            for place, prior in priors.items()
        }
    return [
        simulated_profile(firm, priors[place] if firm.customers is None else None, seed)
        for place, firm in enumerate(firms)
    ]


def check_production(place: str, amount: float, profile: FirmProfile, *, is_whole: bool) -> None:
    """Refuse a user's production that the market would round or cap without telling them."""
    if (limit := profile.max_production) is not None and amount > limit:
        raise InputError(f"{place}: {amount:.15g} is over max_production, {limit}")
    if is_whole and amount % 1:
        raise InputError(f"{place}: a simulated firm makes whole units, got {amount}")
    if amount - feasible(amount, Supply.of(profile)) > 1e-9 * amount:
        raise InputError(f"{place}: {amount:.15g} does not fit min_lot and lot_size")
