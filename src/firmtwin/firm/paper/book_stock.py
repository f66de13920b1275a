"""What a firm's own records say of its stock, which the paper's likelihoods cannot see.

Those likelihoods read low sales and low production as signs of a full warehouse. Left alone, a firm
that once makes little believes in goods that it never had, makes less, and so confirms the error.
"""

from collections import deque

from firmtwin.firm.interface import Outcome
from firmtwin.firm.paper.levels import Array

_NO_CUSTOMERS = 0.05
"""The chance that a firm with goods sells none in a round. It is about the Poisson chance of no
customer where three are usual, and three is the least Nash quantity of the paper's firms."""


class BookStock:
    """A perpetual inventory: book = last count + production since - sales since.

    Goods can be lost unseen but not gained, so the book is an upper bound on the stock.

    >>> import numpy as np
    >>> book = BookStock(opening=0, lead_time=0)
    >>> book.enter(Outcome(round=0, price=21, sales=4, rivals_sales=4, production=5))
    >>> book.cap(np.full(4, 0.25), levels=np.arange(4.0))
    array([0.25, 0.75, 0.  , 0.  ])
    """

    def __init__(self, opening: float | None, lead_time: int) -> None:
        self._most = opening
        self._on_order: deque[float] = deque(maxlen=lead_time)

    def enter(self, outcome: Outcome) -> None:
        """Take in a round. After one with unknown figures there is no bound until a count."""
        count, made, sold = outcome.stock_reading, outcome.production, outcome.sales
        self._on_order.append(made or 0)
        if count is not None:
            self._most = count + sum(self._on_order)
        elif self._most is None or made is None or sold is None or sold > self._most + made:
            self._most = None  # Selling more than the book holds shows that it misses goods.
        else:
            self._most += made - sold

    def cap(self, belief: Array, levels: Array) -> Array:
        """The belief, with what lies above the book moved down to it."""
        top = len(levels) if self._most is None else int(levels.searchsorted(self._most))
        if top >= len(levels) - 1:
            return belief
        capped = belief.copy()
        capped[top], capped[top + 1 :] = belief[top:].sum(), 0
        return capped


def after_idle_round(prior: Array) -> Array:
    """Bayes' rule for a round with nothing made and nothing sold: an empty shelf explains it."""
    weights = _NO_CUSTOMERS * prior
    weights[0] = prior[0]
    posterior: Array = weights / weights.sum()
    return posterior
