"""Plays any model's own advice in the futures, by stepping a copy of it through each."""

import pickle

import numpy as np

from firmtwin.firm.driver import Firm
from firmtwin.firm.interface import SIGNAL_EDGES, Outcome, signal_level
from firmtwin.firm.rules import StaticFirm
from firmtwin.lookahead.futures import Paths, SampledFutures
from firmtwin.lookahead.request import LookaheadRequest

_MODEL_STEPS = 200
_RULE_STEPS = 2_500
_FEWEST_FUTURES = 10


def affordable_futures(firm: Firm, request: LookaheadRequest) -> int:
    """Copies are slow. The budget is in steps and not seconds, so that a reply can be repeated."""
    steps = _RULE_STEPS if isinstance(firm.model, StaticFirm) else _MODEL_STEPS
    return min(request.futures, max(steps // request.horizon, _FEWEST_FUTURES))


def play_own_advice(firm: Firm, futures: SampledFutures) -> Paths:
    """Each round, every copy decides and then sees what that brought in its own future."""
    count, horizon = futures.shape
    frozen = pickle.dumps(firm)
    copies: list[Firm] = [pickle.loads(frozen) for _ in range(count)]
    production, analysis = np.zeros(futures.shape), np.zeros(futures.shape, dtype=bool)
    signal = futures.beliefs.stock.signal
    wrong = (1 - signal.accuracy) / 2 if signal else 0.0
    slips = futures.rng("signals").choice(
        [-1, 0, 1], futures.shape, p=[wrong, 1 - 2 * wrong, wrong]
    )
    for step in range(horizon):
        production[:, step] = [copy.decision.advice.production or 0 for copy in copies]
        analysis[:, step] = [copy.decision.advice.analysis for copy in copies]
        # The draws do not depend on the plan, so this leaves the earlier rounds as they were.
        paths = futures.play(production)._replace(analysis=analysis)
        if step == horizon - 1:
            break
        for future, copy in enumerate(copies):
            copy.advance(_outcome(copy, paths, (future, step), int(slips[future, step])))
    return paths


def _outcome(firm: Firm, paths: Paths, at: tuple[int, int], slip: int) -> Outcome:
    """What the firm would see. An unanalysed signal is `slip` levels off."""
    simulated, analysis = firm.profile.market is not None, bool(paths.analysis[at])
    quantity = round if simulated else float
    stock = None if paths.stock is None else quantity(paths.stock[at])
    signal = None
    if simulated and stock is not None and firm.profile.capacity:
        level = signal_level(stock, firm.profile.capacity, firm.profile.signal_bands)
        if not 0 <= level + slip <= len(SIGNAL_EDGES):
            slip = -slip
        signal = level if analysis else level + slip
    return Outcome(
        round=firm.round,
        price=None if paths.price is None else float(paths.price[at]),
        sales=quantity(paths.sales[at]),
        rivals_sales=float(paths.rivals_sales[at]) if simulated else None,
        production=quantity(paths.production[at]),
        analysis=analysis,
        stock_signal=signal,
        stock_reading=stock if analysis or not simulated else None,
    )
