"""The part of a bipartite graph that is still undecided, given bounds on each vertex's level.

A neighbour whose lower bound reaches a vertex's upper bound always supports that vertex, so it is only counted. One
whose upper bound is not above the vertex's lower bound is never needed. Only edges whose ends' bounds overlap are kept.
"""

from typing import NamedTuple

import numpy as np

from dcore_spark.common.array_type import Array
from dcore_spark.kernels.adjacency.csr import CSR
from dcore_spark.kernels.jit import kernel, signed

_LOW, _HIGH, _NUMBER = 0, 1, 2
_SAMPLED_EDGES = 512


class Side(NamedTuple):
    """The vertices of one side, numbered from 0, and their kept neighbours on the other side."""

    indptr: Array
    indices: Array
    above: Array  # int32: how many further neighbours always give support
    floors: Array  # int32
    slots: Array  # int64: where each vertex's levels start in the table of results

    @classmethod
    def whole(cls, lists: CSR) -> "Side":
        """Make a side with all its edges, before anything is known of it."""
        size = len(lists.indptr) - 1
        return cls(*lists, np.zeros(size, np.int32), np.zeros(size, np.int32), np.zeros(size, np.int64))


class Bounds(NamedTuple):
    """The lowest and the highest level that each vertex of one side can have, as int32."""

    low: Array
    high: Array


class Subproblem(NamedTuple):
    """Find the levels for each threshold that lies strictly between `first` and `last`.

    A vertex of the *fixed* side needs `threshold` neighbours, and one of the *rising* side as many as the level.
    """

    fixed: Side
    rising: Side
    fixed_bounds: Bounds
    rising_bounds: Bounds
    first: int
    last: int

    def undecided_share(self) -> float:
        """Estimate from a sample what share of the edges `narrow` would keep."""
        return float(_undecided_share(self.fixed, self.rising, self.fixed_bounds, self.rising_bounds, self.first))

    def narrow(self) -> "Subproblem":
        """Return the same problem on a copy of only the undecided edges."""
        fixed_table, fixed_count = _number_needed(self.fixed, self.fixed_bounds, self.first)
        rising_table, rising_count = _number_needed(self.rising, self.rising_bounds, self.first)
        fixed, fixed_bounds = _keep_undecided(self.fixed, fixed_table, fixed_count, rising_table)
        rising, rising_bounds = _keep_undecided(self.rising, rising_table, rising_count, fixed_table)
        return Subproblem(fixed, rising, fixed_bounds, rising_bounds, self.first, self.last)


@kernel
def _undecided_share(fixed: Side, rising: Side, own: Bounds, other: Bounds, first: int) -> float:
    edges, v, kept = len(fixed.indices), 0, 0
    samples = min(edges, _SAMPLED_EDGES)
    for i in range(samples):
        position, end = (2 * i + 1) * edges // (2 * samples), len(fixed.floors)
        while end - v > 1:
            middle = (v + end) // 2
            v, end = (middle, end) if signed(fixed.indptr[middle]) <= position else (v, middle)
        u = fixed.indices[position]
        overlap = own.low[v] < other.high[u] and other.low[u] < own.high[v]
        kept += overlap and min(fixed.floors[v], rising.floors[u]) > first
    return kept / max(samples, 1)


@kernel
def _number_needed(side: Side, bounds: Bounds, first: int) -> tuple[Array, int]:
    """Number the vertices that are still needed. Return their count, and a row (low, high, number) for every vertex.

    The others get the bounds (0, 0), so that no neighbour keeps them.
    """
    table, count = np.empty((len(side.floors), 4), np.int32), 0
    for v in range(len(table)):
        low, high = bounds.low[v], bounds.high[v]
        is_needed = (side.floors[v] > first) & ((low < high) | (side.indptr[v] < side.indptr[v + 1]))
        table[v, _LOW], table[v, _HIGH], table[v, _NUMBER] = low * is_needed, high * is_needed, count
        count += is_needed
    return table, count


@kernel
def _keep_undecided(side: Side, table: Array, count: int, others: Array) -> tuple[Side, Bounds]:
    """Return the needed vertices with their undecided edges, given both sides' tables from `_number_needed`."""
    indptr, slots = np.zeros(count + 1, np.uint64), np.empty(count, np.int64)
    above, floors = np.empty(count, np.int32), np.empty(count, np.int32)
    lows, highs = np.empty(count, np.int32), np.empty(count, np.int32)
    indices = np.empty(len(side.indices) + 1, np.uint32)
    flat, end = others.reshape(-1), np.uint64(0)
    for v in range(len(table)):
        low, high, number = table[v, _LOW], table[v, _HIGH], np.uint32(table[v, _NUMBER])
        if high:
            reaching = 0
            # The loop has no branch, because the processor cannot predict whose bounds overlap.
            for j in range(side.indptr[v], side.indptr[v + 1]):
                row = np.uint64(side.indices[j]) << np.uint64(2)
                indices[end] = flat[row + np.uint64(_NUMBER)]
                is_below = flat[row] < high
                reaching += not is_below
                end += np.uint64(is_below & (flat[row + np.uint64(_HIGH)] > low))
            indptr[number + 1], above[number] = end, side.above[v] + reaching
            floors[number], slots[number], lows[number], highs[number] = side.floors[v], side.slots[v], low, high
    return Side(indptr, indices[:end].copy(), above, floors, slots), Bounds(lows, highs)
