"""The sweep: every skyline of a graph that fits one process.

Three peels find where each staircase meets the axes and the diagonal, and so which edges matter in between. One half
then raises k and follows each vertex's largest l up to the diagonal. The other does the same on the reversed graph.
"""

from itertools import pairwise

import numpy as np

from dcore_spark.kernels.adjacency import Lists
from dcore_spark.kernels.array_type import Array
from dcore_spark.kernels.half_sweep import raise_k
from dcore_spark.kernels.jit import kernel
from dcore_spark.kernels.near import END, START, Near, Ranks, near_neighbours
from dcore_spark.kernels.peeling import peel
from dcore_spark.kernels.staircases import Staircases
from dcore_spark.system.cores import side_by_side

# A level of l needs l * l edges, so smaller graphs can keep levels in half the cache.
SHORT_LEVEL_EDGES = 2**30 - 2**16


def sweep(ins: Lists, outs: Lists, threads: int) -> Staircases:
    """The skyline of each vertex, from its lists of distinct in- and out-neighbours. It overwrites their items."""
    level_type = np.int16 if len(ins.items) < SHORT_LEVEL_EDGES else np.int32
    floors, l_max, k_max = side_by_side(
        lambda task: peel(task[0], task[1], level_type, diagonal=task[2]),
        [(ins, outs, True), (ins, outs, False), (outs, ins, False)],
        threads,
    )
    ranks, near_ins, near_outs = near_neighbours(ins, outs, floors, np.maximum(k_max, l_max), threads)
    l_starts, k_starts = l_max[ranks.vertices], k_max[ranks.vertices]
    last_ls, last_ks = np.empty_like(l_starts), np.empty_like(k_starts)
    tasks = [
        task
        for first, last in _ranges_of_k(ranks, near_ins, near_outs, np.maximum(l_starts, k_starts), (threads + 1) // 2)
        for task in (
            (near_ins, near_outs, ranks, first, last, l_starts, last_ls),
            (near_outs, near_ins, ranks, first, last, k_starts, last_ks),
        )
    ]
    found = side_by_side(lambda task: raise_k(*task), tasks, threads)
    del tasks, near_ins, near_outs
    l_max[ranks.vertices], k_max[ranks.vertices] = last_ls, last_ks
    return _joined(found[0::2], found[1::2], ranks.vertices, floors, l_max, k_max)


def _ranges_of_k(ranks: Ranks, ins: Near, outs: Near, ceilings: Array, count: int) -> list[tuple[int, int]]:
    """Ranges of about equal work. A vertex starts to fall about as far under its floor as its ceiling is over it."""
    end, cuts = len(ranks.core_sizes) - 1, []
    if count > 1 and len(ceilings):
        some = slice(None, None, len(ceilings) // 50_000 + 1)
        floors = ranks.floors[some].astype(np.int64)
        edges = sum((near.rows[some, END] - near.rows[some, START]).astype(float) for near in (ins, outs))
        firsts = np.maximum(2 * floors - ceilings[some], 0)
        work = np.cumsum(np.cumsum(np.bincount(firsts, edges, end) - np.bincount(floors, edges, end)))
        cuts = np.searchsorted(work, work[-1] * np.arange(1, count) / count).tolist()
    return list(pairwise(sorted({0, *(min(cut, end) for cut in cuts), end})))


def _joined(upper: list[Array], lower: list[Array], vertices: Array, floors: Array, ls: Array, ks: Array) -> Staircases:
    """`ls` are the levels where k equals the floor, and `ks` the same of the reversed graph."""
    offsets = np.zeros(len(floors) + 1, np.int64)
    for found in upper + lower:
        _count_corners(found, vertices, offsets)
    pairs = np.empty((_accumulate(offsets, floors, ls, ks), 2), np.int32)
    # Filled from the back: the reversed graph's corners come by rising l, which is falling k.
    for found in lower:
        _place_corners(found, vertices, True, offsets, pairs)
    _place_corners_at_floors(floors, ls, ks, offsets, pairs)
    for found in reversed(upper):
        _place_corners(found, vertices, False, offsets, pairs)
    return Staircases(offsets, pairs)


@kernel
def _count_corners(found: Array, vertices: Array, counts: Array) -> None:
    for i in range(len(found)):
        counts[vertices[found[i, 0]]] += 1


@kernel
def _accumulate(counts: Array, floors: Array, ls: Array, ks: Array) -> int:
    """Add the one or two corners at each floor, and turn the counts into ends."""
    total = 0
    for v in range(len(floors)):
        total += counts[v] + 1 + ((ls[v] > floors[v]) & (ks[v] > floors[v]))
        counts[v] = total
    counts[-1] = total
    return total


@kernel
def _place_corners(found: Array, vertices: Array, reversed_graph: bool, ends: Array, pairs: Array) -> None:
    for step in range(len(found)):
        i = step if reversed_graph else len(found) - 1 - step
        v, k, l = vertices[found[i, 0]], found[i, 1], found[i, 2]
        ends[v] -= 1
        pairs[ends[v], 0], pairs[ends[v], 1] = (l, k) if reversed_graph else (k, l)


@kernel
def _place_corners_at_floors(floors: Array, ls: Array, ks: Array, ends: Array, pairs: Array) -> None:
    for v in range(len(floors)):
        floor, at = floors[v], ends[v] - 1
        pairs[at, 0], pairs[at, 1] = ks[v], ls[v]
        if (ls[v] > floor) & (ks[v] > floor):
            pairs[at, 1], pairs[at - 1, 0], pairs[at - 1, 1] = floor, floor, ls[v]
            at -= 1
        ends[v] = at
