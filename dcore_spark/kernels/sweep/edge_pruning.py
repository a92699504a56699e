"""Cut a graph down to the edges that can shape a skyline.

A vertex's staircase runs between its floor, the largest d with a (d,d)-core that holds it, and its ceiling, the larger
of k_max and l_max. A neighbour whose floor reaches that ceiling supports it always, and one whose ceiling is not over
that floor is never needed. The others are near.
"""

from typing import NamedTuple

import numpy as np

from dcore_spark.common.array_type import Array
from dcore_spark.kernels.adjacency.csr import CSR, run_on
from dcore_spark.kernels.intrinsics import prefetch
from dcore_spark.kernels.jit import kernel

_FLOOR, _CEILING = 0, 1
START, END, ABOVE = 0, 1, 2
_AHEAD, _MOST_VERTICES_IN_CACHE = np.uint64(32), 1 << 20


class Ranks(NamedTuple):
    """The vertices with a floor over 0, by falling floor. So the (d,d)-core has the ranks under `core_sizes[d]`."""

    vertices: Array
    floors: Array
    core_sizes: Array  # ends with a 0


class Near(NamedTuple):
    """The neighbours on one side, by rank."""

    rows: Array  # uint64: the near ones lie from START to END in `items`, and so many others are always ABOVE
    items: Array


def near_neighbours(ins: CSR, outs: CSR, floors: Array, ceilings: Array, threads: int) -> tuple[Ranks, Near, Near]:
    """Overwrites the lists' items."""
    bands, rank_of = np.empty((len(floors), 2), floors.dtype), np.empty(len(floors), np.uint32)
    ranks = Ranks(*_rank(floors, ceilings, bands, rank_of))
    sides = [Near(np.zeros((len(ranks.vertices), 3), np.uint64), lists.indices) for lists in (ins, outs)]
    parts = [
        (lists.indptr, first, last, *near)
        for lists, near in zip((ins, outs), sides, strict=True)
        for first, last in lists.even_parts(2 * threads - 1)
    ]
    run_on(ins, lambda part: _keep_near(*part, bands, rank_of), parts, threads)
    return ranks, sides[0], sides[1]


@kernel
def _rank(floors: Array, ceilings: Array, bands: Array, rank_of: Array) -> tuple[Array, Array, Array]:
    deepest = 0
    for floor in floors:
        deepest = max(deepest, floor)
    core_sizes = np.zeros(deepest + 2, np.int64)
    for floor in floors:
        core_sizes[floor] += 1
    next_rank = np.empty(deepest + 1, np.int64)
    for d in range(deepest, -1, -1):
        next_rank[d] = core_sizes[d + 1]
        core_sizes[d] += core_sizes[d + 1]
    vertices, ranked_floors = np.empty(core_sizes[1], np.uint32), np.empty(core_sizes[1], floors.dtype)
    for v in range(len(floors)):
        floor = floors[v]
        bands[v, _FLOOR], bands[v, _CEILING] = floor, ceilings[v] if floor else 0
        if floor:
            rank = rank_of[v] = next_rank[floor]
            next_rank[floor] += 1
            vertices[rank], ranked_floors[rank] = v, floor
    return vertices, ranked_floors, core_sizes


@kernel
def _keep_near(offsets: Array, first: int, last: int, rows: Array, items: Array, bands: Array, rank_of: Array) -> None:
    """The near neighbours of these rows move together, so that fewer lines are written, and later read."""
    flat, one, final = bands.reshape(-1), np.uint64(1), np.uint64(len(items) - 1)
    end = offsets[first]
    for v in range(np.uint64(first), np.uint64(last)):
        floor, ceiling = bands[v, _FLOOR], bands[v, _CEILING]
        if floor < ceiling:
            start, above = end, np.uint64(0)
            for j in range(offsets[v], offsets[v + one]):
                if len(bands) > _MOST_VERTICES_IN_CACHE:
                    prefetch(flat, np.uint64(items[min(j + _AHEAD, final)]) << one)
                items[end] = u = items[j]
                at = np.uint64(u) << one
                is_below = flat[at] < ceiling
                above += np.uint64(not is_below)
                end += np.uint64(is_below & (flat[at + one] > floor))
            rank = rank_of[v]
            rows[rank, START], rows[rank, END], rows[rank, ABOVE] = start, end, above
    for j in range(offsets[first], end):
        items[j] = rank_of[items[j]]
