"""One belief about demand, one about stock and one about the price and the rivals."""

from collections import deque
from math import log

from firmtwin.firm.adaptive.options import AdaptiveOptions
from firmtwin.firm.adaptive.rivals import Hint, Rivals
from firmtwin.firm.adaptive.stock import SalesLikelihood, StockBelief
from firmtwin.firm.interface import Event, KnownAhead, Outcome
from firmtwin.firm.profile import FirmProfile
from firmtwin.forecast.average import MovingAverage
from firmtwin.forecast.demand import Conditions, DemandForecast, DemandModel
from firmtwin.forecast.noise import difference
from firmtwin.forecast.price import PriceForecaster, PriceLine
from firmtwin.forecast.price.series import PriceSeries
from firmtwin.forecast.rivals import Strategy

_LONGEST_SHORTAGE = 12
"""A real firm that ends empty for longer than this, or always has, may well make to order."""
_MAKES_TO_ORDER = 0.7
"""The chance that its empty shelf then hides no demand. The rest keeps the advice probing."""
_ABOUNDING = 8
"""Sell-outs in a row before the price, and not the customers, is taken to limit the sales."""


class Beliefs:
    """What the firm has learned. A simulation and a feed differ in the prior and the evidence."""

    def __init__(self, profile: FirmProfile, options: AdaptiveOptions) -> None:
        self.profile, self.options = profile, options
        market, expected = profile.market, None
        self.unit_cost = profile.unit_cost
        self._unit_costs: PriceSeries | None = None
        self.rivals: Rivals | None = None
        if market:
            self.unit_cost = self.unit_cost or 0.0
            nash = market.nash_quantity(market.max_price, self.unit_cost)
            expected = max(min(nash, profile.max_production or nash), 2.0)
            self.rivals = Rivals(market, self.unit_cost)
        self.demand = DemandModel(profile.seed, expected)
        self.stock = StockBelief(profile)
        self.prices = PriceForecaster(market)
        self.line: PriceLine | None = self.prices.line()
        self.strategy = Strategy(
            profile.seed,
            market,
            profile.max_production,
            options.anticipate,
            options.information_gain,
        )
        self.price_steps = deque([0.0], maxlen=100)
        """The latest moves of a simulated market's maximum price."""
        self.past_demand: deque[tuple[float, bool]] = deque(maxlen=60)
        """A simulated firm's latest demands, and whether each is only a lower bound."""
        self.usual_production = MovingAverage(0.2)
        self.analyses = MovingAverage(0.05)
        """The recent share of rounds in which a simulated firm paid for a count."""
        self.ahead: list[KnownAhead] = []
        self.free_energy: float | None = None
        self.sellouts = 0
        """How many rounds in a row have ended with an empty shelf."""
        self.may_make_to_order = False
        """Whether the last round's empty shelf was mostly put down to making to order."""
        self.keeps_usual_stock = profile.holding_cost is None and not profile.service_level
        """Whether the counts are taken to show how much stock the firm wants."""
        self._had_leftovers = self.has_rivals = False
        self._unserved = MovingAverage(0.02)

    @property
    def expected_unit_cost(self) -> float | None:
        """Forecast as the price is: when a spike of both passes, the margin must not shrink."""
        return self._unit_costs.forecast() if self._unit_costs else self.unit_cost

    @property
    def customers_abound(self) -> bool:
        """Whether the firm can sell any quantity, at the price that the demand line then gives."""
        # A cost that is only assumed is no ground for leaving the firm's present course.
        if not (self.line and self.line.slope) or self.unit_cost is None:
            return False
        return self._sells_all if self.stock.known else self.has_rivals

    @property
    def _sells_all(self) -> bool:
        return self.sellouts >= _ABOUNDING and self._unserved.value > 0.8

    @property
    def shortage(self) -> bool:
        """Whether the last round's empty shelf is taken to have turned customers away."""
        return self.sellouts > 0 and self._had_leftovers

    def learn(
        self, outcome: Outcome, expected_sales: float | None, forecast: DemandForecast | None
    ) -> list[Event]:
        """A simulated firm also gives the sales and the demand that its plan expected."""
        if outcome.unit_cost is not None:
            self._learn_unit_cost(outcome.unit_cost)
        self.ahead, sales, before = outcome.ahead, outcome.sales, self.line
        events = self.prices.learn(
            outcome.price,
            sales,
            outcome.rivals_sales,
            expected_sales,
            outcome.own_price,
            outcome.period,
            self.unit_cost,
        )
        self.has_rivals |= bool(outcome.rivals_sales)
        self.line = line = self._price_line()
        if self.rivals and line and before:
            self.price_steps.append(difference(line.max_price or 0.0, before.max_price or 0.0))
        if (made := sales if outcome.production is None else outcome.production) is not None:
            self.usual_production.learn(made)
        events = events + self._learn_sales(outcome, forecast)
        if self.stock.exact:
            self.analyses.learn(outcome.analysis)
        if line and line.slope and sales is not None and outcome.rivals_sales is not None:
            self._learn_strategy(line, sales, outcome.rivals_sales)
        return events

    def _learn_unit_cost(self, cost: float) -> None:
        has_moved = self.unit_cost is not None and difference(cost, self.unit_cost)
        if has_moved and not (self._unit_costs or self.profile.market):
            self._unit_costs = PriceSeries()
        if self._unit_costs:
            self._unit_costs.learn(cost, one_offs=False)
        self.unit_cost = cost

    def _price_line(self) -> PriceLine | None:
        """A real firm with no rival sets its price and the sales follow, unless it sells all."""
        line = self.prices.line()
        if not (line and line.slope) or self.rivals or self.has_rivals or self._sells_all:
            return line
        usual = self.prices.forecast()
        return usual and PriceLine(usual.mean, 0.0, None, None)

    def _learn_strategy(self, line: PriceLine, sales: float, rivals_sales: float) -> None:
        if line.max_price is not None and self.unit_cost is not None:
            sold_out = self.sellouts > 0 or not self.stock.known
            terms = line.max_price, line.slope, self.unit_cost
            self.strategy.learn(*terms, sales, rivals_sales, sold_out)

    def _learn_sales(self, outcome: Outcome, forecast: DemandForecast | None) -> list[Event]:
        """Sales are min(on offer, demand), so they are evidence for both beliefs at once."""
        known = Conditions(outcome.period, outcome.own_price, outcome.rivals_price, outcome.drivers)
        stock, size = self.stock, self.demand.level or 0.0
        if outcome.sales is None:
            stock.learn(outcome, size, None)
            self.free_energy = None
            return self.demand.learn(None, 0.0, known)
        sales = max(float(outcome.sales), 0.0)
        hint, likelihood, unserved = Hint(sales), None, 1.0
        max_price = (self.line and self.line.max_price) or 0.0
        if self.rivals:
            hint = self.rivals.hint(max_price, outcome.rivals_sales, sales)
        if stock.exact or (outcome.stock_reading is None and outcome.production is not None):
            likelihood, unserved = self._likelihood(sales, hint, known, forecast)
        sold_out = stock.learn(outcome, size or sales, likelihood)
        more_came = sold_out * unserved
        self._unserved.learn(more_came)
        self.sellouts = self.sellouts + 1 if sold_out > 0.5 else 0
        self._had_leftovers |= sold_out <= 0.5
        if self.rivals and outcome.rivals_sales is not None:
            self.rivals.learn(max_price, outcome.rivals_sales, sales, sold_out, more_came)
        long_empty = sales and self.sellouts > _LONGEST_SHORTAGE
        self.may_make_to_order = not stock.exact and bool(long_empty or not self._had_leftovers)
        if self.may_make_to_order:
            more_came *= 1 - _MAKES_TO_ORDER
        demand = hint.share if sold_out > 0.5 else sales
        events = self.demand.learn(demand, more_came, known)
        if stock.exact:
            self.past_demand.append((demand, more_came > 0.5))
        self.free_energy = -log(stock.evidence) if stock.exact else self.demand.free_energy
        return events

    def _likelihood(
        self, sales: float, hint: Hint, known: Conditions, forecast: DemandForecast | None
    ) -> tuple[SalesLikelihood, float]:
        """And the chance that customers went unserved, if the firm sold out."""
        forecast = self.demand.forecast(1, [known]) if forecast is None else forecast
        exactly, at_least = forecast.likelihood(sales) if forecast else (1.0, 1.0)
        if_met = exactly * hint.own_left * (hint.rivals_out + hint.rivals_left)
        if forecast and hint.share > sales:
            exactly, at_least = forecast.likelihood(hint.share)
        if_unserved = at_least * hint.rivals_out + 1e-20
        if_sold_out = exactly * hint.rivals_left + if_unserved
        # Only their ratio bears on the stock, and a wild figure must not make both vanish.
        return SalesLikelihood(if_met + 1e-20, if_sold_out), if_unserved / if_sold_out
