"""Split the sweep's two halves among threads, by ranges of k."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from dcore_spark.common.array_type import Array
from dcore_spark.kernels.sweep.edge_pruning import END, START
from dcore_spark.kernels.sweep.half_sweep import HalfSweep

_SAMPLED_VERTICES = 10_000


class SweepTask(NamedTuple):
    """A range of k in one half of the sweep, which one thread works through."""

    half: HalfSweep
    first_k: int
    last_k: int

    def corners(self) -> Array:
        return self.half.raise_k(self.first_k, self.last_k)


def split_work(halves: list[HalfSweep], threads: int) -> list[SweepTask]:
    """Return the tasks by half, and then by rising k. Each half gets one, and more in proportion to its work."""
    ranks = halves[0].ranks
    end = len(ranks.core_sizes) - 1
    if threads <= len(halves) or not len(ranks.floors):
        return [SweepTask(half, 0, end) for half in halves]
    estimates = [_estimate_cumulative_work(half, end) for half in halves]
    per_thread = max(sum(work[-1] for work in estimates), 1) / threads
    tasks = []
    for half, work in zip(halves, estimates, strict=True):
        count = max(round(work[-1] / per_thread), 1)
        cuts = np.searchsorted(work, work[-1] * np.arange(1, count) / count).tolist()
        tasks += [SweepTask(half, first, last) for first, last in pairwise(sorted({0, *cuts, end}))]
    return tasks


def _estimate_cumulative_work(half: HalfSweep, end: int) -> Array:
    """Estimate the work up to each k, from a sample of the vertices.

    A vertex starts to fall at a k that is about as far below its floor as its first level is above it.
    """
    sample = slice(None, None, len(half.first_levels) // _SAMPLED_VERTICES + 1)
    floors = half.ranks.floors[sample].astype(np.int64)
    edges = sum(
        (pruned.rows[sample, END] - pruned.rows[sample, START]).astype(float) for pruned in (half.ins, half.outs)
    )
    first_falls = np.maximum(2 * floors - half.first_levels[sample], 0)
    return np.cumsum(np.cumsum(np.bincount(first_falls, edges, end) - np.bincount(floors, edges, end)))
