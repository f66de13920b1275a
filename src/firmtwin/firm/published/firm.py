"""The authors' round for one firm."""

from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from firmtwin.core.errors import InputError
from firmtwin.core.fields import Frozen
from firmtwin.core.randomness import derive_rng
from firmtwin.firm.interface import (
    Advice,
    Belief,
    Candidate,
    Context,
    Decision,
    Distribution,
    Event,
    Outcome,
    Reasons,
)
from firmtwin.firm.paper.report import central_interval
from firmtwin.firm.profile import FirmProfile
from firmtwin.firm.published import tables
from firmtwin.firm.published.price import SlotPriceModel
from firmtwin.firm.published.tables import EPSILON, PRODUCTION, SALES, STOCK
from firmtwin.inference import ActionPosterior, infer_states, plan, predict_states, select_action
from firmtwin.inference.checks import Array

# The authors' horizon, and the defaults of the pymdp that they ran.
_HORIZON, _PRECISION, _SWEEPS, _FREE_ENERGY_TOLERANCE = 3, 16.0, 10, 0.001
TIE = 1e-9
"""Productions whose probabilities are this close are tied. Exact ties differ by under 1e-13, and
in the notebooks that rounding noise decides them."""


class PublishedFirm:
    """Active inference with preferences renewed by a price learner, as the paper's authors ran it.

    Each round the firm infers its stock and context by mean-field iteration. It then weighs all
    three-step policies by softmax(16 x expected preference), where the preference for selling x
    comes from x times the forecast price. See Mancinelli et al., "Multi-Agent Digital Twins for
    Strategic Decision-Making using Active Inference".

    >>> import firmtwin
    >>> first = next(firmtwin.simulate("published-duopoly"))
    >>> [firm["production"] for firm in first["firms"].values()], first["price"]
    ([6, 5], 19.0)
    """

    class Options(Frozen):
        """The defaults are those of the authors' duopoly."""

        rebuild_threshold: Annotated[float, Field(ge=0.001, le=10, strict=True)] = 0.1
        """The relative move of the maximum price, in one round, that renews the sales target."""
        ties: Literal["lowest", "random"] = "lowest"

    def __init__(self, profile: FirmProfile) -> None:
        if profile.market is None or profile.unit_cost is None:
            raise InputError("model 'published' needs a simulated market; on a feed, use 'paper'")
        self._profile, self._market, self._unit_cost = profile, profile.market, profile.unit_cost
        self._options = self.Options.model_validate(profile.options)
        # Where the market is not public, the rivals count as one firm, in the second place.
        self._position = self._market.position or 0
        firms = len(self._market.unit_costs) or 2
        self._prices = SlotPriceModel(firms, self._market.max_price)
        self._target = self._sales_target(self._market.max_price, rebuilding=False)
        self._model = tables.opening_model(self._unit_cost, profile.sales_sigma, self._target)
        self._infer(self._model.D, [0, 0, 0, 0])
        self._decision = self._plan(0, rivals_sales=[0] * (firms - 1))

    def decide(self, round: int) -> Decision:
        """The decision that the latest outcome led to."""
        return self._decision

    def observe(self, outcome: Outcome) -> Belief:
        """Learn the price, rebuild if need be, infer the state, and plan the next round."""
        sales = list(outcome.all_sales) or [outcome.sales or 0, outcome.rivals_sales or 0]
        events = [] if outcome.price is None else self._learn_price(sales, outcome.price)
        # The authors' runs stay within the tables. Another scenario may not.
        sold = int(min(sales.pop(self._position), SALES[-1]))
        made, analysed = int(min(outcome.production or 0, PRODUCTION[-1])), int(outcome.analysis)
        prior = predict_states(self._model, self._posterior.beliefs, [made, 0, analysed])
        self._infer(prior, [sold, made, outcome.stock_signal, analysed])
        self._decision = self._plan(outcome.round + 1, sales)
        return self.belief().model_copy(update={"events": events})

    def belief(self) -> Belief:
        """What the firm holds as it decides. The authors print the modes of stock and context."""
        stock, (acceptable, reduce) = self._posterior.beliefs[0], self._posterior.beliefs[1]
        return Belief(
            stock_mean=STOCK.dot(stock),
            stock_interval=central_interval(STOCK, stock),
            stock=Distribution(values=STOCK.tolist(), probabilities=stock.tolist()),
            reduce=reduce,
            context=Context(acceptable=acceptable, reduce=reduce),
            free_energy=self._posterior.free_energy,
            max_price=self._prices.max_price,
            best_response=self._target,
            learned={"likeliest_stock": int(stock.argmax())},
        )

    def _learn_price(self, sales: list[float], price: float) -> list[Event]:
        old = self._prices.max_price
        self._prices.learn(sales, price)
        new = self._prices.max_price
        if old <= 0 or abs(new - old) / old <= self._options.rebuild_threshold:
            return []
        self._target = self._sales_target(new, rebuilding=True)
        transition = tables.stock_transition(self._target)
        self._model = self._model.replace(B=[transition, *self._model.B[1:]])
        message = f"The maximum price moved from {old:.4g} to {new:.4g}."
        return [Event(kind="price_shift", message=message)]

    def _sales_target(self, max_price: float, rebuilding: bool) -> int:
        """The Cournot quantity, rounded. It has no lower bound."""
        market, costs, firm = self._market, list(self._market.unit_costs), self._position
        if not costs:
            return round(min(PRODUCTION[-1], market.nash_quantity(max_price, self._unit_cost)))
        costs[firm] = self._unit_cost
        count = own_weight = len(costs)
        if count == 3:
            # Departure "coefficient 4": Cournot's formula has 3.
            own_weight = 4
            # Departure "copied target": on a rebuild, firm 3 takes the target of firm 2.
            firm = min(firm, 1) if rebuilding else firm
        own = costs.pop(firm)
        quantity = (max_price - own_weight * own + sum(costs)) / ((count + 1) * market.slope)
        return round(min(PRODUCTION[-1], quantity))

    def _infer(self, prior: list[Array], observed: list[int | None]) -> None:
        # Departure "ten sweeps": a precise firm's belief may flip on every sweep, and stops there.
        self._posterior = infer_states(
            self._model,
            [belief + EPSILON for belief in prior],
            observed,
            sweeps=_SWEEPS,
            tolerance=_FREE_ENERGY_TOLERANCE,
            floor=1e-300,  # Next to none: the notebooks have one floor, on the product.
            joint_floor=EPSILON,
        )

    def _plan(self, round: int, rivals_sales: list[float]) -> Decision:
        prices = [self._prices.price(sales, rivals_sales) for sales in SALES.tolist()]
        model = self._model.replace(C=[tables.preference(SALES * prices), *self._model.C[1:]])
        # Departure "no information gain": the text has an epistemic drive.
        beliefs = self._posterior.beliefs
        planned = plan(
            model, beliefs, _HORIZON, _PRECISION, information_gain_weight=0, explain=True
        )
        # Departure "most probable action": the text samples it.
        at_random = self._options.ties == "random"
        rng = derive_rng(self._profile.seed, round, "", "ties") if at_random else None
        made, _, analysis = select_action(planned, rng, per_control=True, tolerance=TIE)
        made = int(min(made, self._profile.max_production or made))
        summary = (
            f"Make {made}: the sales target is {self._target}, and the likeliest stock is "
            f"{beliefs[0].argmax()}." + " Count the stock." * analysis
        )
        return Decision(
            advice=Advice(production=made, analysis=bool(analysis)),
            price_forecast=prices[made],
            reasons=Reasons(summary=summary),
            candidates=_candidates(planned, self._profile.max_production),
        )


def _candidates(planned: ActionPosterior, max_production: float | None) -> list[Candidate]:
    """Every first action. Those past the firm's limit count as making all that it can."""
    utility, probability = planned.utility[:, 0], planned.action_probabilities[:, 0]
    return [
        Candidate(
            production=min(made, max_production or made),
            analysis=bool(analysis),
            utility=utility[made, analysis],
            information_gain=0,
            expected_free_energy=-utility[made, analysis],
            probability=probability[made, analysis],
        )
        for made, analysis in np.ndindex(utility.shape)
    ]
