"""Which rounds a thinned chart must not lose: those where a firm's sales or prices leap."""

import threading
from collections import OrderedDict
from collections.abc import Sequence
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray
from pydantic_core import from_json
from scipy.ndimage import median_filter

from firmtwin.store.runlog import RunLog
from firmtwin.store.spec import RunState

_FIGURES = ("sales", "price", "own_price", "production", "stock_reading")
_BLOCK = 1000
"""Rounds whose figures are read once and kept, so that a growing run is not read again."""
_MOST_BLOCKS = 2000  # 40 MB, which is two firms over the longest run.
_SPIKE_SIGMAS = 5
"""Normal noise passes this once in two million rounds, so a quiet chart keeps its even grid."""
_SIGMAS_PER_MAD = 1.4826
_NARROWEST_WINDOW = 21  # A median of fewer rounds follows the noise, and understates it.

_blocks: OrderedDict[tuple[str, int, int, int], NDArray[np.float32]] = OrderedDict()
_blocks_lock = threading.Lock()


def with_spikes(
    run: RunLog, state: RunState, firm: int, start: int, grid: Sequence[int]
) -> list[int]:
    """The grid, in which the sharpest spike of each stretch takes the place of its round."""
    if len(grid) < 3:
        return list(grid)
    first, stop = start - start % _BLOCK, grid[-1]
    blocks = [_block(run, state, firm, at) for at in range(first, stop, _BLOCK)]
    figures = np.concatenate(blocks)[start - first : stop - first]
    edges = np.array([start, *grid[1:]]) - start
    spikes = sharpest(figures, edges)
    kept = [round if at is None else start + at for round, at in zip(grid, spikes, strict=False)]
    return [*kept, grid[-1]]


def sharpest(figures: NDArray[np.float32], edges: NDArray[np.int64]) -> list[int | None]:
    """For each stretch between edges, the row of [rounds, figures] that is its worst outlier.

    This is Hampel's test: the distance from a running median, against the median distance.

    >>> sales = np.tile(np.float32([9, 10, 11]), 20)[:, None]
    >>> sales[17] = 90
    >>> sharpest(sales, np.array([0, 10, 20, 60]))
    [None, 17, None]
    """
    scores = np.zeros(len(figures))
    window = max(2 * int(np.diff(edges).max()) + 1, _NARROWEST_WINDOW)
    for column in figures.T:
        if len(known := np.flatnonzero(np.isfinite(column))) > 2 * _NARROWEST_WINDOW:
            distance = np.abs(column[known] - median_filter(column[known], window, mode="mirror"))
            is_spike = distance > _SPIKE_SIGMAS * _SIGMAS_PER_MAD * np.median(distance)
            # As a share of the figure's range: how tall it stands in its own chart.
            height = np.where(is_spike, distance, 0) / (np.ptp(column[known]) or 1)
            scores[known] = np.maximum(scores[known], height)
    peaks = [int(low + scores[low:high].argmax()) for low, high in pairwise(edges)]
    return [peak if scores[peak] > 0 else None for peak in peaks]


def _block(run: RunLog, state: RunState, firm: int, start: int) -> NDArray[np.float32]:
    """A firm's outcomes are small however many firms there are, unlike the records."""
    key = state.lineage, state.revision, firm, start
    with _blocks_lock:
        known = _blocks.pop(key, np.empty((0, len(_FIGURES)), np.float32))
    stop = min(start + _BLOCK, state.committed)
    entries = run.entries("outcomes", firm, start=start + len(known), stop=stop)
    rows = [[*map(from_json(text).get, _FIGURES)] for _, text in entries]
    known = np.concatenate([known, np.array(rows, np.float32).reshape(-1, len(_FIGURES))])
    with _blocks_lock:
        _blocks[key] = known
        if len(_blocks) > _MOST_BLOCKS:
            _blocks.popitem(last=False)
    return known
