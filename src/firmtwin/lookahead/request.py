"""What a user can ask of a look-ahead."""

from typing import Annotated, Any, Self

from pydantic import Field, model_validator

from firmtwin.core.fields import Frozen, Name
from firmtwin.core.limits import MAX_MONEY, MAX_SEED
from firmtwin.market.fitted.assumptions import Elasticity
from firmtwin.market.what_if import WhatIf

DEFAULT_HORIZON = 5
MAX_HORIZON = 52
MAX_FUTURES = 2_000

_Production = Annotated[float, Field(ge=0, le=MAX_MONEY, strict=True)]
_Plan = Annotated[list[_Production], Field(min_length=1, max_length=MAX_HORIZON)]


class LookaheadRequest(Frozen, use_attribute_docstrings=True):
    """Up to two plans. The twin's advice stands in for one that is not given."""

    horizon: Annotated[int, Field(ge=1, le=MAX_HORIZON, strict=True)] = DEFAULT_HORIZON
    """Rounds ahead: by default 5, or the length of a longer plan."""
    futures: Annotated[int, Field(ge=10, le=MAX_FUTURES, strict=True)] = 500
    seed: Annotated[int, Field(ge=0, le=MAX_SEED, strict=True)] = 0
    plan: _Plan | None = None
    """A production for each round. The last one holds for the rest of the horizon."""
    other_plan: _Plan | None = None
    """What `plan` is compared with, on the same futures."""
    what_if: WhatIf = {}
    """Changes such as {"demand": "-20%"}. Without a plan, the advice is shown with and without."""
    instrument: Name | None = None
    """For a what-if that needs a fit: a driver that moves the price and not the demand."""
    elasticity: Elasticity | None = None
    """For such a what-if: the elasticity of demand, where the user knows it."""

    @model_validator(mode="before")
    @classmethod
    def _horizon_follows_the_plans(cls, data: Any) -> Any:
        if not isinstance(data, dict) or "horizon" in data:
            return data
        plans = (data.get("plan"), data.get("other_plan"))
        longest = max((len(plan) for plan in plans if isinstance(plan, list | tuple)), default=0)
        return {**data, "horizon": min(max(longest, DEFAULT_HORIZON), MAX_HORIZON)}

    @model_validator(mode="after")
    def _plans_fit_the_horizon(self) -> Self:
        for name, plan in self.plans().items():
            if plan is not None and len(plan) > self.horizon:
                raise ValueError(f"{name} has {len(plan)} rounds, but horizon is {self.horizon}")
        return self

    def plans(self) -> dict[str, list[float] | None]:
        """What is to be rolled forward, by name and in order. None is the advice."""
        plans = {"plan": self.plan, "other_plan": self.other_plan}
        return {"advice" if plan is None else name: plan for name, plan in plans.items()}
