"""Share the sweep's two halves among threads, by ranges of k."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from dcore_spark.common.array_type import Array
from dcore_spark.kernels.sweep.edge_pruning import END, START
from dcore_spark.kernels.sweep.half_sweep import Half

_SAMPLED_VERTICES = 10_000


class Share(NamedTuple):
    half: Half
    first_k: int
    last_k: int

    def corners(self) -> Array:
        return self.half.raise_k(self.first_k, self.last_k)


def shares(halves: list[Half], threads: int) -> list[Share]:
    """By half, and then by rising k. Further threads than one for each half go where the work is."""
    ranks = halves[0].ranks
    end = len(ranks.core_sizes) - 1
    if threads <= len(halves) or not len(ranks.floors):
        return [Share(half, 0, end) for half in halves]
    works = [_work_up_to_each_k(half, end) for half in halves]
    per_thread = max(sum(work[-1] for work in works), 1) / threads
    found = []
    for half, work in zip(halves, works, strict=True):
        count = max(round(work[-1] / per_thread), 1)
        cuts = np.searchsorted(work, work[-1] * np.arange(1, count) / count).tolist()
        found += [Share(half, first, last) for first, last in pairwise(sorted({0, *cuts, end}))]
    return found


def _work_up_to_each_k(half: Half, end: int) -> Array:
    """An estimate. A vertex starts to fall about as far under its floor as its first level is over it."""
    some = slice(None, None, len(half.first_levels) // _SAMPLED_VERTICES + 1)
    floors = half.ranks.floors[some].astype(np.int64)
    edges = sum((near.rows[some, END] - near.rows[some, START]).astype(float) for near in (half.ins, half.outs))
    firsts = np.maximum(2 * floors - half.first_levels[some], 0)
    return np.cumsum(np.cumsum(np.bincount(firsts, edges, end) - np.bincount(floors, edges, end)))
