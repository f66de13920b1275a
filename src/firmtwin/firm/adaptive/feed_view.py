"""The beliefs of a real firm: any unit, gaps anywhere, and books that need not balance."""

import numpy as np

from firmtwin.firm.adaptive.changes import DemandChanges
from firmtwin.firm.adaptive.demand import Case, DemandBelief
from firmtwin.firm.adaptive.discrete import INTERVAL_SIGMAS, SHARES, Array, Discrete
from firmtwin.firm.adaptive.futures import Chances
from firmtwin.firm.adaptive.ledger import Ledger
from firmtwin.firm.adaptive.planning import Plan
from firmtwin.firm.adaptive.problem import Doubt, Pricing, Problem
from firmtwin.firm.adaptive.reasons import amount
from firmtwin.firm.adaptive.regimes import JUMPS
from firmtwin.firm.adaptive.sales import SalesForecaster
from firmtwin.firm.adaptive.view import context, surplus_bar
from firmtwin.firm.interface import Belief, Event, Interval, Outcome
from firmtwin.firm.profile import FirmProfile
from firmtwin.forecast.price import PriceLine

_COST_SHARE = 0.7
_WASTE = 0.25
_PROBE = 0.1
_USUAL_RATE = 0.2


class FeedView:
    """Knows nothing until the first row, and takes every level from the rows so far."""

    def __init__(self, profile: FirmProfile, *, may_analyse: bool) -> None:
        self._profile = profile
        self._analysis_cost = profile.analysis_cost if may_analyse else None
        self._unit_cost = profile.unit_cost
        self._capacity = float(profile.capacity or np.inf)
        self.sales = SalesForecaster()
        self.demand: DemandBelief | None = None
        self.ledger: Ledger | None = None
        self._changes = DemandChanges()
        self._usual_production: float | None = None
        self._sold_out = 0.0
        """The recent share of rounds that ended with an empty warehouse."""
        self._events: list[Event] = []
        self._free_energy: float | None = None

    def learn(self, outcome: Outcome, line: PriceLine | None) -> None:
        sales, production, count = outcome.sales, outcome.production, outcome.stock_reading
        if outcome.unit_cost is not None:
            self._unit_cost = outcome.unit_cost
        self._learn_demand(sales, sold_out=count is not None and count <= 0)
        if self.ledger is not None:
            flow = None if production is None or sales is None else production - sales
            self.ledger.learn(flow, count, self._usual_sales)
        elif count is not None:
            self.ledger = Ledger(count, self._capacity)
        if (made := sales if production is None else production) is not None:
            usual = made if self._usual_production is None else self._usual_production
            self._usual_production = usual + _USUAL_RATE * (made - usual)

    def _learn_demand(self, sales: float | None, sold_out: bool) -> None:
        self._events, self._free_energy = [], None
        # Net returns are no demand.
        wanted = max(float(sales or 0.0), 0.0)
        if self.demand is None and wanted:
            self.demand = DemandBelief(wanted, whole=False)
        if self.demand is not None and sales is None:
            self.demand.skip()
        elif self.demand is not None:
            joint = self.demand.weights * self.demand.likelihoods(wanted)[sold_out]
            self._free_energy = -float(np.log(joint.sum()))
            self.demand.update(wanted, [Case(wanted, sold_out, joint)])
            self._events = self._changes.learn(self.demand, wanted, sold_out)
            self._sold_out += 0.5 * (sold_out - self._sold_out)
        self.sales.learn(sales, self.demand.median() if self.demand else 0.0)

    @property
    def _usual_sales(self) -> float:
        return self.demand.scale**2 if self.demand else 0.0

    def unmet_demand(self) -> float:
        """How far demand is believed to exceed the sales, where these end in sell-outs."""
        if self.demand is None or self.sales.forecast is None:
            return 0.0
        # A firm that makes to order always ends empty, so the guess stays within a modest probe.
        probe = _PROBE * abs(self.sales.forecast) + self.sales.reach() / 2
        return self._sold_out * min(max(self.demand.median() - self.sales.forecast, 0.0), probe)

    def problem(self, line: PriceLine | None) -> Problem | None:
        if self.sales.forecast is None:
            return None
        values = np.maximum(self.sales.forecast + self.unmet_demand() + self.sales.errors(), 0)
        demand, ledger = Discrete.of(values, SHARES), self.ledger
        stock, doubt = Discrete.certain(0.0), Doubt()
        if ledger is not None:
            held = ledger.stock()
            stock = Discrete(held.values + ledger.imbalance, held.probabilities)
            doubt = Doubt(
                imbalance_deviation=ledger.reach(1) / INTERVAL_SIGMAS,
                counted_anyway=ledger.counted_share,
                analysis_cost=self._analysis_cost,
            )
        unit_cost = self._cost(line)
        return Problem(
            stock=stock,
            demand=demand,
            pricing=Pricing(line.at_zero, line.slope)
            if line
            else Pricing(unit_cost / _COST_SHARE or 1.0),
            unit_cost=unit_cost,
            holding_cost=self._profile.holding_cost or 0.0,
            capacity=self._capacity,
            max_production=float(self._profile.max_production or np.inf),
            shrinkage=0.0 if ledger else _WASTE,
            whole=False,
            demand_information=self.demand.information() if self.demand else 0.0,
            doubt=doubt,
            usual_sales=self._usual_sales,
            inflow=ledger.imbalance if ledger else 0.0,
            preferred_stock=self._preferred_stock(demand.mean),
        )

    def _cost(self, line: PriceLine | None) -> float:
        if self._unit_cost is not None:
            return max(self._unit_cost, 0.0)
        if line is None:
            return _COST_SHARE
        # With a demand line, what counts is what one more unit brings at the usual sales.
        marginal = line.at_zero - 2 * line.slope * max(self.sales.forecast or 0.0, 0.0)
        return _COST_SHARE * (max(marginal, 0.0) if line.slope else abs(line.at_zero))

    def _preferred_stock(self, demand: float) -> float | None:
        """A step towards the usual stock. One that covers n rounds is restored over n rounds."""
        if self.ledger is None or self._profile.holding_cost is not None:
            return None
        usual, held = max(self.ledger.usual, 0.0), self.ledger.mean
        step = demand / usual if usual > demand else 1.0
        return min(max(held + step * (usual - held), 0.0), self._capacity)

    def assumptions(self, line: PriceLine | None) -> list[str]:
        notes = []
        if line is None:
            notes.append(f"No price yet: assumed that the unit cost is {_COST_SHARE:.0%} of it.")
        elif self._unit_cost is None:
            basis = "what one more unit brings" if line.slope else "the price"
            notes.append(
                f"No unit cost: assumed {amount(self._cost(line))}, {_COST_SHARE:.0%} of {basis}. "
                "The expected profit rests on that."
            )
        if self.ledger is None:
            notes.append(
                "No stock data: assumed an empty warehouse, so take what you hold off the advice, "
                f"and that an unsold unit loses {_WASTE:.0%} of its cost."
            )
            return notes
        if self._profile.holding_cost is None:
            notes.append(
                "No holding cost: assumed that the firm wants its usual stock, "
                f"about {amount(max(self.ledger.usual, 0.0))}."
            )
        if (unmet := self.unmet_demand()) > 0.005 * self._usual_sales:
            notes.append(
                f"The stock ran out: assumed that demand exceeds sales by about {amount(unmet, 2)}."
            )
        if abs(gap := self.ledger.imbalance) > 0.005 * abs(self.sales.forecast or 0.0):
            way = "gaining" if gap > 0 else "losing"
            notes.append(
                f"The books do not balance: assumed that stock goes on {way} "
                f"about {amount(abs(gap), 2)} a round beyond production and sales."
            )
        return notes

    def sales_forecast(self, plan: Plan) -> tuple[float | None, Interval | None]:
        return self.sales.forecast, self.sales.interval()

    def belief(self, problem: Problem | None, plan: Plan | None) -> Belief:
        ledger, demand, situation = self.ledger, self.demand, None
        if problem is not None and plan is not None:
            bar = surplus_bar(problem, plan, max(self._usual_production or 0.0, 0.0))
            stock = problem.stock
            slack = problem.demand.values[:, None] < stock.values + bar - 1e-9 * problem.size
            situation = context(float(problem.demand.probabilities @ slack @ stock.probabilities))
        return Belief(
            stock_mean=ledger.mean if ledger else None,
            stock_interval=ledger.interval() if ledger else None,
            reduce=situation.reduce if situation else None,
            best_response=problem.pricing.best_response(problem.unit_cost) if problem else None,
            stock=ledger.stock().record() if ledger else None,
            demand=problem.demand.record() if problem else None,
            context=situation,
            free_energy=self._free_energy,
            learned={
                "demand_level": demand.level if demand else None,
                "jump_chance": float(demand.habits.shares[JUMPS]) if demand else None,
                "usual_stock": ledger.usual if ledger else None,
                "imbalance": ledger.imbalance if ledger else None,
            },
            events=self._events,
        )

    def chances(self, rng: np.random.Generator, count: int, horizon: int) -> Chances:
        sales, forecasts = self.sales.paths(rng, count, horizon)
        demand = np.maximum(sales + self.unmet_demand(), 0)
        ledger, looks = self.ledger, rng.random((count, horizon))
        if ledger is None:
            return Chances(demand, forecasts, np.zeros(count), _wasted, looks, has_stock=False)
        opening = ledger.stock().quantiles(rng.random(count))
        unbooked = rng.normal(0, ledger.reach(1) / INTERVAL_SIGMAS, (count, horizon))

        def close(round: int, left: Array) -> Array:
            return np.clip(left + unbooked[:, round], 0, ledger.capacity)

        return Chances(demand, forecasts, opening, close, looks)


def _wasted(round: int, left: Array) -> Array:
    return left * (1 - _WASTE)
