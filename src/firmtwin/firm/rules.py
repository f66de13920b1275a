"""Two rules of thumb, to set against the twin. They forecast "same as last time"."""

from firmtwin.firm.interface import Advice, Belief, Decision, Outcome, Reasons
from firmtwin.firm.profile import FirmProfile
from firmtwin.forecast.noise import difference


class StaticFirm:
    """Makes its usual quantity every round, whatever is in stock.

    In a simulation that is the Nash quantity at the maximum price which the last price and sales
    imply. A feed has no known demand line, so there it is the last period's sales.
    """

    def __init__(self, profile: FirmProfile) -> None:
        self._profile = profile
        self._max_price = profile.market.max_price if profile.market else None
        self._price: float | None = None
        self._has_own_price = False
        self._sales: float | None = None

    def decide(self, round: int) -> Decision:
        usual = self._usual_quantity()
        if usual is None:
            summary = "No advice until the feed has shown this firm's sales."
            production = None
        else:
            wanted, summary = self._wanted(usual)
            production = self._feasible(wanted)
        return Decision(
            advice=Advice(production=production),
            price_forecast=self._price,
            sales_forecast=self._sales,
            reasons=Reasons(summary=summary),
        )

    def observe(self, outcome: Outcome) -> Belief:
        self._read_price(outcome)
        if outcome.sales is not None:
            self._sales = outcome.sales
        self._read_max_price(outcome)
        return Belief(
            stock_mean=self._keep_books(outcome),
            max_price=self._max_price,
            best_response=self._nash_quantity(),
        )

    def _wanted(self, usual: float) -> tuple[float, str]:
        """The production that the rule asks for, and the rule in words."""
        return usual, f"The rule is to make {self._usual_in_words()}, whatever is in stock."

    def _keep_books(self, outcome: Outcome) -> float | None:
        """The closing stock, for a rule that tracks it."""
        return None

    def _read_price(self, outcome: Outcome) -> None:
        """Once a firm has had a price of its own, the market's never stands in for it."""
        own, market = outcome.own_price, outcome.price
        if own is not None:
            self._price = own
            self._has_own_price |= market is None or bool(difference(own, market))
        elif market is not None and not self._has_own_price:
            self._price = market

    def _read_max_price(self, outcome: Outcome) -> None:
        market, price = self._profile.market, outcome.price
        if market is None or self._max_price is None or price is None:
            return
        if outcome.sales is None or outcome.rivals_sales is None:
            return
        implied = price + market.slope * (outcome.sales + outcome.rivals_sales)
        # A price of zero gives only an upper bound.
        self._max_price = implied if price > 0 else min(self._max_price, implied)

    def _nash_quantity(self) -> float | None:
        market = self._profile.market
        if market is None or self._max_price is None:
            return None
        return market.nash_quantity(self._max_price, self._profile.unit_cost or 0.0)

    def _usual_quantity(self) -> float | None:
        nash = self._nash_quantity()
        # Halves round up, also when float arithmetic leaves them a hair short.
        return self._sales if nash is None else int(nash + 0.5 + 1e-9)

    def _usual_in_words(self) -> str:
        return "the Nash quantity" if self._profile.market else "the last period's sales"

    def _feasible(self, wanted: float) -> float:
        limit = self._profile.max_production
        production = max(0, wanted if limit is None else min(wanted, limit))
        return int(production) if self._profile.market else float(production)


class BaseStockFirm(StaticFirm):
    """Fills its stock up to the usual quantity, by its own books, which miss any shrinkage.

    On a feed it also keeps a reserve, the mean of the stock readings so far, and each reading
    resets the books. Until the first reading it acts as `StaticFirm` does.
    """

    def __init__(self, profile: FirmProfile) -> None:
        super().__init__(profile)
        self._books: float | None = 0 if profile.market else None
        self._reserve = 0.0
        self._readings = 0

    def _wanted(self, usual: float) -> tuple[float, str]:
        if self._books is None:
            return usual, "With no stock reading yet, the rule is to make the last period's sales."
        level = self._usual_in_words() + (" plus the usual stock" if self._readings else "")
        return usual + self._reserve - self._books, f"The rule is to fill up to {level}."

    def _keep_books(self, outcome: Outcome) -> float | None:
        if outcome.stock_reading is not None:
            self._books = outcome.stock_reading
            if self._profile.market is None:
                self._readings += 1
                self._reserve += (outcome.stock_reading - self._reserve) / self._readings
        elif not (self._books is None or outcome.production is None or outcome.sales is None):
            self._books = max(0, self._books + outcome.production - outcome.sales)
            if self._profile.capacity is not None:
                self._books = min(self._books, self._profile.capacity)
        return self._books
