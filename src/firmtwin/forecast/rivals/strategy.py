"""When a firm departs from its best reply: to test the demand line, or to lead its rivals."""

import math
from collections import deque
from typing import NamedTuple

import numpy as np

from firmtwin.core.estimates import MarketPrior
from firmtwin.core.randomness import derive_rng
from firmtwin.core.wording import amount
from firmtwin.forecast.rivals.belief import ReactionBelief
from firmtwin.forecast.rivals.experiments import (
    PAYOFF_ROUNDS,
    TRIAL_ROUNDS,
    Terms,
    information_values,
)
from firmtwin.forecast.rivals.hypotheses import MEMORY_ROUNDS, ReactionFamily
from firmtwin.forecast.rivals.paths import ReactionPaths

_STUDIED_ROUNDS = 60
"""A firm that does not anticipate learns reactions only for a look-ahead, from this many rounds.
They hold three probes or more, and take about a quarter of a second."""
_PIVOT_CHANCE = 0.005
_PIVOT_LOSS = 0.1
"""The line turns about once in 200 rounds. If its slope halves or doubles, a firm that keeps to its
quantity forgoes a ninth of the profit."""
_PROBE_SIZE = 0.1
"""A probe this size costs 1% of one round's profit, and a rival's answer shows through rounding."""
_QUIET_ROUNDS = (12, 20)
"""A probe waits until the firm's sales have been steady for a number of rounds in this range.
Rivals have settled by then, and the number is drawn by firm, so that probes seldom coincide."""
_WORTH_WAITING = 0.05
"""Waiting costs about as much a round as peace would gain, for a twentieth of the rounds."""
_RESCALE = 2.0
"""A market whose room has changed by this factor is another market, and is learned afresh."""
_CUSTOMERS_MEMORY = 8
"""Rounds for which unsold goods count as a sign that customers, not rivals, limit the sales."""


class Move(NamedTuple):
    """A quantity to put on offer in place of the best reply, and why."""

    offer: float
    information_value: float
    """What the round's evidence is expected to add to later profit."""
    summary: str


class _Round(NamedTuple):
    sales: float
    rivals_sales: float
    sold_out: bool


class Strategy:
    """Learns how the rivals answer, and chooses the moves that look beyond the coming round.

    With `anticipate`, the firm is a Stackelberg leader who has yet to learn the followers' reaction
    R(q). It holds the quantity of least expected free energy, which in money is
    -(rounds held x q (a - b (q + E R(q)) - c) + the value of what the answer would reveal).
    Without it, the only move is a one-round probe after a long spell of steady sales.

    >>> strategy = Strategy(seed=0, prior=None, max_production=None, anticipate=True)
    >>> own = rival = 30.0
    >>> for _ in range(80):
    ...     strategy.learn(100, 1, 10, own, rival, sold_out=True)
    ...     own, rival = strategy.move.offer, (90 - own) / 2  # The rival makes its best reply.
    >>> round(strategy.steady_offer)
    45
    """

    def __init__(
        self,
        seed: int,
        prior: MarketPrior | None,
        max_production: float | None,
        anticipate: bool = False,
        information_gain: bool = True,
    ) -> None:
        self.move: Move | None = None
        """What to do in the coming round. None means the best reply."""
        self.steady_offer: float | None = None
        """What an anticipating firm would keep to if it learned nothing more."""
        self._prior, self._limit = prior, float(max_production or math.inf)
        self._anticipates, self._experiments = anticipate, information_gain
        self._rounds: deque[_Round] = deque(maxlen=_STUDIED_ROUNDS)
        self._terms: Terms | None = None
        self._belief: ReactionBelief | None = None
        self._held_rounds = self._still_rounds = 0
        self._since_unsold = _CUSTOMERS_MEMORY
        self._patience = int(derive_rng(seed, 0, "", "probe").integers(*_QUIET_ROUNDS))
        if anticipate and information_gain and prior and prior.rivals:
            self.move = self._opening(prior)

    def learn(
        self,
        max_price: float,
        slope: float,
        unit_cost: float,
        sales: float,
        rivals_sales: float,
        sold_out: bool,
    ) -> None:
        """Take in a round, with the demand line as now believed, and choose the next move."""
        self._terms = terms = Terms(max_price, slope, unit_cost)
        latest = _Round(max(sales, 0.0), max(rivals_sales, 0.0), sold_out)
        last = self._rounds[-1] if self._rounds else latest
        moved = abs(sales - last.sales) >= max(
            0.75 * _PROBE_SIZE * last.sales, 1.5 * bool(self._prior)
        )
        self._still_rounds = 0 if moved else self._still_rounds + 1
        self._since_unsold = self._since_unsold + 1 if sold_out else 0
        self._rounds.append(latest)
        held, self.move = self.move, None
        if terms.room <= 0:
            self._belief = self.steady_offer = None
            return
        if self._anticipates:
            self._lead(terms, latest, held)
        if self._experiments and self._is_limited_by_price():
            self.move = self._probe(terms, latest.sales) or self.move

    def answers(self, rng: np.random.Generator, count: int) -> ReactionPaths | None:
        """Futures of the rivals' supply. None where their sales do not show that supply."""
        terms = self._terms
        if terms is None or terms.room <= 0 or not self._is_limited_by_price():
            return None
        if not any(past.rivals_sales for past in self._rounds):
            return None
        belief = self._belief or self._studied(terms)
        return ReactionPaths(belief, self._rounds[-1].rivals_sales, rng, count)

    def _opening(self, prior: MarketPrior) -> Move:
        """Restraint is tried first: after an excess, a grudge could hide the answer to it."""
        firms = prior.rivals + 1
        nash = (prior.rivals_alone - prior.rivals_quantity) * firms / prior.rivals
        share = min(round(nash * (firms + 1) / (2 * firms)), self._limit)
        summary = f"Try offering {amount(share)}, a share of a monopoly, to see how rivals answer."
        return Move(share, 0.0, summary)

    def _is_limited_by_price(self) -> bool:
        """Whether the firm sells what it offers. If not, its sales are no move of its own."""
        return self._since_unsold >= _CUSTOMERS_MEMORY

    def _studied(self, terms: Terms, rounds: int = _STUDIED_ROUNDS) -> ReactionBelief:
        """A belief learned from the latest rounds."""
        studied = list(self._rounds)[-rounds:]
        rivals = max(self._prior.rivals if self._prior else 1, 1)
        best_reply = (terms.room - studied[0].rivals_sales) / 2
        usual = max(best_reply, terms.room / (4 * (rivals + 2)))
        if self._prior and len(self._rounds) == 1:
            usual = max(self._prior.nash_quantity(terms.max_price, terms.unit_cost), usual / 2)
        belief = ReactionBelief(ReactionFamily(terms.room, usual, rivals, bool(self._prior)))
        for past in studied:
            belief.learn(past.sales, past.rivals_sales if past.sold_out else None)
        return belief

    def _lead(self, terms: Terms, latest: _Round, held: Move | None) -> None:
        belief = self._belief
        if belief is None or not 1 / _RESCALE < terms.room / belief.family.room < _RESCALE:
            self._belief = belief = self._studied(terms, rounds=1)
        else:
            belief.learn(latest.sales, latest.rivals_sales if latest.sold_out else None)
        if not self._is_limited_by_price():
            self.steady_offer = None
            return
        self._held_rounds += 1
        # An excess that is met with a loss has had its answer.
        is_ruinous = latest.sales + latest.rivals_sales > terms.room
        if held and is_ruinous and held.offer > (self.steady_offer or 0.0):
            held = None
        if held and (self._held_rounds < TRIAL_ROUNDS or self._awaits_answer(belief, held)):
            self.move = held
            return
        self._held_rounds = 0
        self.move = self._best_move(belief, terms)

    def _awaits_answer(self, belief: ReactionBelief, held: Move) -> bool:
        """A grudge ends only after an unbroken spell of restraint, so such a trial is seen out."""
        is_restraint = held.offer < (self.steady_offer or 0.0)
        has_time = self._held_rounds < MEMORY_ROUNDS
        return is_restraint and has_time and belief.chance_of_more_to_come() > _WORTH_WAITING

    def _best_move(self, belief: ReactionBelief, terms: Terms) -> Move:
        knots, supply = belief.family.knots, belief.expected_supply()
        allowed = int(np.searchsorted(knots, self._limit, side="right"))
        profit = terms.profit(knots[:allowed], supply[:allowed])
        information = np.zeros(allowed)
        if self._experiments:
            information = information_values(belief, terms, allowed)
        best, chosen = int(np.argmax(profit)), int(np.argmax(TRIAL_ROUNDS * profit + information))
        self.steady_offer = float(knots[best])
        offer, answer = amount(knots[chosen]), amount(max(supply[chosen], 0))
        summary = f"Offer {offer}: the rivals should answer with about {answer}."
        if chosen != best:
            summary = (
                f"Try offering {offer} to see how the rivals answer: that is worth more than the "
                f"{amount(profit[best] - profit[chosen])} a round that it costs beside "
                f"{amount(knots[best])}."
            )
        value = max(float(information[chosen]), 0.0) / TRIAL_ROUNDS
        return Move(float(knots[chosen]), value, summary)

    def _probe(self, terms: Terms, sales: float) -> Move | None:
        """Steady sales show neither a reaction nor a line that turns about that point."""
        if self._still_rounds < self._patience:
            return None
        step = max(round(_PROBE_SIZE * sales), 1) if self._prior else _PROBE_SIZE * sales
        # At a best reply the profit is b q^2, and a step of d costs b d^2.
        doubt = 1 - (1 - _PIVOT_CHANCE) ** self._still_rounds
        saved_rounds = min(self._still_rounds, PAYOFF_ROUNDS) / 2
        value = doubt * saved_rounds * _PIVOT_LOSS * terms.slope * sales**2
        if step >= sales or value <= terms.slope * step**2:
            return None
        rounds, self._still_rounds = self._still_rounds, 0
        self._held_rounds = MEMORY_ROUNDS  # A probe is not held.
        summary = (
            f"Offer {amount(sales - step)}, a little less than usual, to see how the price "
            f"and the rivals answer: sales have been steady for {rounds} rounds."
        )
        return Move(sales - step, value, summary)
