"""Stock beliefs of many rounds, each over its own values, put on one grid."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray
from pydantic import BaseModel, Field

from firmtwin.firm.interface import Distribution

_CELLS = 60
_TAIL = 0.02
"""The grid leaves out this much of each end, so that a far tail does not flatten the picture."""

_Array = NDArray[np.float64]


class StockMap(BaseModel):
    """The belief over stock through time. Equal cells span the range from low to high."""

    low: float
    high: float
    per_mille: list[list[int] | None] = Field(
        description="For each round, the probability of each cell; null with no belief."
    )


def stock_map(beliefs: Sequence[Distribution | None]) -> StockMap | None:
    """None where no round has a belief."""
    arrays = [
        (np.array(each.values), np.array(each.probabilities)) if each and each.values else None
        for each in beliefs
    ]
    if not (known := [pair for pair in arrays if pair]):
        return None
    ends = np.array([_bulk(*pair) for pair in known])
    low, high = float(ends.min()), float(ends.max())
    is_whole = high - low < _CELLS and all((values % 1 == 0).all() for values, _ in known)
    if is_whole:
        edges = np.arange(low - 0.5, high + 1)
    else:
        edges = np.linspace(low, high if high > low else low + max(abs(low) / 100, 1), _CELLS + 1)
    return StockMap(
        low=edges[0],
        high=edges[-1],
        per_mille=[_column(*pair, edges, is_whole) if pair else None for pair in arrays],
    )


def _bulk(values: _Array, probabilities: _Array) -> _Array:
    places = probabilities.cumsum().searchsorted([_TAIL, 1 - _TAIL])
    return values.take(places, mode="clip")


def _column(values: _Array, probabilities: _Array, edges: _Array, is_whole: bool) -> list[int]:
    if is_whole or values[0] == values[-1]:
        cells = np.histogram(values, edges, weights=probabilities)[0]
    else:
        # A value stands for the stretch up to halfway to its neighbours.
        bounds = np.concatenate([values[:1], (values[1:] + values[:-1]) / 2, values[-1:]])
        below = np.interp(edges, bounds, np.concatenate([[0], probabilities.cumsum()]))
        below[0] = 0  # Keeps a weight that sits right on the lowest edge, such as "sold out".
        cells = np.diff(below)
    return [int(cell) for cell in np.rint(1000 * cells).tolist()]
