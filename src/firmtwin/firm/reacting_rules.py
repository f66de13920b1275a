"""Rules that answer what the rivals sold: the textbook players of a repeated Cournot game.

Each fills its stock up to the quantity that its rule names, by its own books.
"""

from collections import deque
from typing import Annotated

from pydantic import Field

from firmtwin.core.fields import WHOLE, Frozen
from firmtwin.core.limits import MAX_QUANTITY, MAX_ROUNDS
from firmtwin.core.randomness import derive_rng
from firmtwin.firm.interface import Belief, Outcome
from firmtwin.firm.profile import FirmProfile
from firmtwin.firm.rules import BaseStockFirm

_Quantity = Annotated[float, Field(ge=0, le=MAX_QUANTITY, strict=True)]
_TOLERANCE = 0.1
"""By default a trigger firm overlooks this excess, so that rounding does not start a war."""


class _NoiseOptions(Frozen):
    noise: Annotated[float, Field(ge=0, le=1, strict=True)] = 0.0
    """The standard deviation of a random slip in each round, as a share of the quantity."""


class _ReactingFirm(BaseStockFirm):
    """Offers `_quantity`, which `_react` moves after each round."""

    _rule: str

    def __init__(self, profile: FirmProfile, noise: float) -> None:
        super().__init__(profile)
        assert profile.market is not None
        self._market, self._noise = profile.market, noise
        self._round = 0
        self._quantity = self._nash_quantity() or 0.0

    def observe(self, outcome: Outcome) -> Belief:
        belief = super().observe(outcome)
        self._round = outcome.round + 1
        if outcome.rivals_sales is not None:
            self._react(outcome.rivals_sales)
        return belief

    def _react(self, rivals_sales: float) -> None:
        raise NotImplementedError

    def _room(self) -> float:
        """The total sales at which the price would fall to this firm's unit cost."""
        margin = (self._max_price or 0.0) - (self._profile.unit_cost or 0.0)
        return max(margin, 0.0) / self._market.slope

    def _usual_quantity(self) -> float:
        slip = 0.0
        if self._noise:
            slip = derive_rng(self._profile.seed, self._round, "", "slip").normal(0, self._noise)
        return int(max(self._quantity * (1 + slip), 0.0) + 0.5)

    def _usual_in_words(self) -> str:
        return self._rule


class _AdjustingFirm(_ReactingFirm):
    """Partial adjustment: q' = inertia q + (1 - inertia) answer(rivals' sales `lag` rounds ago)."""

    class Options(_NoiseOptions):
        inertia: Annotated[float, Field(ge=0, lt=1, strict=True)] = 0.0
        """The share of its last quantity that the firm keeps."""
        lag: Annotated[int, Field(ge=1, le=100, strict=True), WHOLE] = 1
        """The firm answers what its rivals sold this many rounds ago."""

    def __init__(self, profile: FirmProfile) -> None:
        options = self.Options.model_validate(profile.options)
        super().__init__(profile, options.noise)
        self._inertia, self._lag = options.inertia, options.lag
        self._seen: deque[float] = deque(maxlen=options.lag)

    def _react(self, rivals_sales: float) -> None:
        self._seen.append(rivals_sales)
        if len(self._seen) == self._lag:
            self._quantity += (1 - self._inertia) * (self._answer(self._seen[0]) - self._quantity)

    def _answer(self, rivals_sales: float) -> float:
        raise NotImplementedError


class BestReplyFirm(_AdjustingFirm):
    """Cournot's best-reply dynamics: q = (a - c - b R) / 2b, where the rivals last sold R.

    Cournot (1838), Recherches sur les principes mathématiques de la théorie des richesses, ch. 7.
    Three or more such firms oscillate unless they have inertia (Theocharis 1960).

    >>> from firmtwin.firm import FirmProfile, MarketPrior, Outcome
    >>> line = MarketPrior(max_price=100, slope=1, rivals=1, rivals_alone=45, rivals_quantity=30)
    >>> firm = BestReplyFirm(FirmProfile(name="a", model="", seed=0, unit_cost=10, market=line))
    >>> _ = firm.observe(Outcome(round=0, price=20, sales=30, rivals_sales=50, production=30))
    >>> firm.decide(1).advice.production
    20
    """

    _rule = "the best reply to the rivals' sales"

    def _answer(self, rivals_sales: float) -> float:
        return max(self._room() - rivals_sales, 0.0) / 2


class ImitatingFirm(_AdjustingFirm):
    """Imitation of the average: q = R / m, where the m rivals last sold R. It opens at Nash."""

    _rule = "what an average rival sold"

    def _answer(self, rivals_sales: float) -> float:
        return rivals_sales / max(self._market.rivals, 1)


class TriggerFirm(_ReactingFirm):
    """A trigger strategy: hold back while the rivals do, and punish them when they sell more.

    Friedman (1971), A non-cooperative equilibrium for supergames. The punishment ends `rounds`
    after the last excess. By default the firm holds back to an equal share of the joint-monopoly
    output, (a - c) / 2bn among n firms, and punishes with its Nash quantity.
    """

    class Options(_NoiseOptions):
        quantity: _Quantity | None = None
        """What it offers in peace."""
        threshold: _Quantity | None = None
        """The most that the rivals may sell in all; by default 10% over their equal shares."""
        punishment: _Quantity | None = None
        """What it offers while it punishes."""
        rounds: Annotated[int, Field(ge=1, le=MAX_ROUNDS, strict=True), WHOLE] = 10

    def __init__(self, profile: FirmProfile) -> None:
        self._options = self.Options.model_validate(profile.options)
        super().__init__(profile, self._options.noise)
        self._rounds_to_punish = 0
        self._react(0.0)

    def _react(self, rivals_sales: float) -> None:
        options, rivals = self._options, self._market.rivals
        share = self._room() / (2 * (rivals + 1))
        allowed = rivals * max((1 + _TOLERANCE) * share, share + 0.5)
        if rivals_sales > _given(options.threshold, allowed):
            self._rounds_to_punish = options.rounds
        if self._rounds_to_punish:
            self._rounds_to_punish -= 1
            self._quantity = _given(options.punishment, self._nash_quantity() or 0.0)
            self._rule = "the quantity with which it punishes its rivals"
        else:
            self._quantity = _given(options.quantity, share)
            self._rule = "the quantity to which it holds back"


def _given(option: float | None, default: float) -> float:
    return default if option is None else option
