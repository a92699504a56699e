"""Edge pruning: cut a graph down to the edges that can shape a skyline.

A vertex's staircase runs between its floor and its ceiling (see `staircases.py`). A neighbour whose floor reaches that
ceiling always supports the vertex, so it is only counted. A neighbour whose ceiling is not above that floor is never
needed, so it is dropped. The other neighbours are kept.
"""

from typing import NamedTuple

import numpy as np

from dcore_spark.common.array_type import Array
from dcore_spark.kernels.adjacency.csr import CSR, map_in_parallel
from dcore_spark.kernels.intrinsics import prefetch
from dcore_spark.kernels.jit import kernel
from dcore_spark.kernels.staircases import CEILING, FLOOR

START, END, ABOVE = 0, 1, 2
"""The columns of `PrunedLists.rows`."""

_PREFETCH_DISTANCE, _MAX_VERTICES_IN_CACHE = np.uint64(32), 1 << 20


class Ranks(NamedTuple):
    """The vertices with a floor above 0, by falling floor. A vertex's *rank* is its position in this order.

    The (d,d)-core therefore consists of the ranks below `core_sizes[d]`.
    """

    vertices: Array
    floors: Array
    core_sizes: Array  # The last entry is 0.


class PrunedLists(NamedTuple):
    """Each vertex's kept in- or out-neighbours. Both the vertices and their neighbours are given by rank."""

    rows: Array  # uint64
    """The kept neighbours lie from START to END in `indices`. ABOVE counts the others that always give support."""
    indices: Array


def prune_edges(
    ins: CSR, outs: CSR, floors: Array, ceilings: Array, threads: int
) -> tuple[Ranks, PrunedLists, PrunedLists]:
    """Return the ranks, and the pruned in- and out-neighbours. These overwrite the `indices` of `ins` and `outs`."""
    intervals, rank_of = np.empty((len(floors), 2), floors.dtype), np.empty(len(floors), np.uint32)
    ranks = Ranks(*_rank_by_floor(floors, ceilings, intervals, rank_of))
    sides = [PrunedLists(np.zeros((len(ranks.vertices), 3), np.uint64), csr.indices) for csr in (ins, outs)]
    parts = [
        (csr.indptr, first_row, end_row, *pruned)
        for csr, pruned in zip((ins, outs), sides, strict=True)
        for first_row, end_row in csr.even_parts(2 * threads - 1)
    ]
    map_in_parallel(ins, lambda part: _prune_rows(*part, intervals, rank_of), parts, threads)
    return ranks, sides[0], sides[1]


@kernel
def _rank_by_floor(floors: Array, ceilings: Array, intervals: Array, rank_of: Array) -> tuple[Array, Array, Array]:
    """Return the fields of `Ranks`, by a counting sort. This also fills in `intervals` and `rank_of`."""
    max_floor = 0
    for floor in floors:
        max_floor = max(max_floor, floor)
    core_sizes = np.zeros(max_floor + 2, np.int64)
    for floor in floors:
        core_sizes[floor] += 1
    next_rank = np.empty(max_floor + 1, np.int64)
    for d in range(max_floor, -1, -1):
        next_rank[d] = core_sizes[d + 1]
        core_sizes[d] += core_sizes[d + 1]
    vertices, ranked_floors = np.empty(core_sizes[1], np.uint32), np.empty(core_sizes[1], floors.dtype)
    for v in range(len(floors)):
        floor = floors[v]
        intervals[v, FLOOR], intervals[v, CEILING] = floor, ceilings[v] if floor else 0
        if floor:
            rank = rank_of[v] = next_rank[floor]
            next_rank[floor] += 1
            vertices[rank], ranked_floors[rank] = v, floor
    return vertices, ranked_floors, core_sizes


@kernel
def _prune_rows(
    indptr: Array, first_row: int, end_row: int, rows: Array, indices: Array, intervals: Array, rank_of: Array
) -> None:
    """Prune some rows in place. The kept neighbours move together, so fewer cache lines are written and later read."""
    flat_intervals, one, last_index = intervals.reshape(-1), np.uint64(1), np.uint64(len(indices) - 1)
    end = indptr[first_row]
    for v in range(np.uint64(first_row), np.uint64(end_row)):
        floor, ceiling = intervals[v, FLOOR], intervals[v, CEILING]
        if floor < ceiling:
            start, above = end, np.uint64(0)
            for j in range(indptr[v], indptr[v + one]):
                if len(intervals) > _MAX_VERTICES_IN_CACHE:
                    prefetch(flat_intervals, np.uint64(indices[min(j + _PREFETCH_DISTANCE, last_index)]) << one)
                indices[end] = u = indices[j]
                slot = np.uint64(u) << one
                is_below = flat_intervals[slot] < ceiling
                above += np.uint64(not is_below)
                end += np.uint64(is_below & (flat_intervals[slot + one] > floor))
            rank = rank_of[v]
            rows[rank, START], rows[rank, END], rows[rank, ABOVE] = start, end, above
    for j in range(indptr[first_row], end):
        indices[j] = rank_of[indices[j]]
