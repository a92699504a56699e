"""Split the sweep's two halves among threads, by ranges of k."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from dcore_spark.common.array_type import Array
from dcore_spark.kernels.sweep.edge_pruning import END, START
from dcore_spark.kernels.sweep.half_sweep import HalfSweep

_START_COST = 1.5  # An edge costs this much more at the start of a range, where its vertex falls several times.
_SAMPLED_VERTICES, _BISECTIONS = 10_000, 10


class SweepTask(NamedTuple):
    """A range of k in one half of the sweep, which one thread works through."""

    half: HalfSweep
    first_k: int
    last_k: int

    def corners(self) -> Array:
        return self.half.raise_k(self.first_k, self.last_k)


class _Work(NamedTuple):
    """Estimates of the edges that one half reads, by k."""

    up_to: Array
    to_start_at: Array

    def cuts(self, budget: float, most_ranges: int) -> list[int]:
        """Make each range as long as the budget allows. Give up at one more than `most_ranges`."""
        cuts, end = [0], len(self.up_to) - 1
        while cuts[-1] < end and len(cuts) <= most_ranges + 1:
            reach = self.up_to[cuts[-1]] - self.to_start_at[cuts[-1]] + budget
            cuts.append(max(int(np.searchsorted(self.up_to, reach, "right")) - 1, cuts[-1] + 1))
        return cuts


def split_work(halves: list[HalfSweep], threads: int) -> list[SweepTask]:
    """Return at most one task for each thread, but at least one for each half. They come by half, and by rising k."""
    ranks = halves[0].ranks
    end = len(ranks.core_sizes) - 1
    best = [[0, end]] * len(halves)
    if threads > len(halves) and len(ranks.floors):
        estimates = [_estimate_work(half, end) for half in halves]
        too_little, enough = 0.0, max(work.up_to[-1] for work in estimates)
        for _ in range(_BISECTIONS):
            budget = (too_little + enough) / 2
            cuts = [work.cuts(budget, threads) for work in estimates]
            if sum(map(len, cuts)) - len(halves) <= threads:
                enough, best = budget, cuts
            else:
                too_little = budget
    return [SweepTask(half, *span) for half, cuts in zip(halves, best, strict=True) for span in pairwise(cuts)]


def _estimate_work(half: HalfSweep, end: int) -> _Work:
    """Estimate from a sample of the vertices.

    A vertex starts to fall at a k that is about as far below its floor as its first level is above it, and then falls
    at each k. A range first reads the edges of every vertex that is left, and again those of each that has fallen.
    """
    sample = slice(None, None, len(half.first_levels) // _SAMPLED_VERTICES + 1)
    floors, levels = half.ranks.floors[sample].astype(np.int64), half.first_levels[sample]
    edges = sum(pruned.rows[sample, END].astype(float) - pruned.rows[sample, START] for pruned in (half.ins, half.outs))
    edges = np.where(levels > floors, edges, 0)

    def beginning_by(ks: Array) -> Array:
        return np.cumsum(np.bincount(ks, edges, end + 1))

    gone = beginning_by(floors + 1)
    falling = beginning_by(np.maximum(2 * floors - levels, 0) + 1) - gone
    to_start_at = _START_COST * (edges.sum() - gone + falling)
    to_start_at[0] = 0
    return _Work(np.cumsum(falling), to_start_at)
