"""The sweep of a bipartite graph, by divide and conquer.

One half gives each target a *threshold* k, and finds each vertex's *level*: its largest l, or its floor if that is
larger. The other half swaps the sides. Levels only fall as the threshold rises, so those at the middle threshold of a
range bound those on either side of it. The tighter the bounds, the fewer edges are left to peel (see `subproblem.py`).
"""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from dcore_spark.common.array_type import Array
from dcore_spark.common.system.threads import thread_tree
from dcore_spark.kernels.adjacency.csr import CSR, map_in_parallel, transpose, useful_threads
from dcore_spark.kernels.bipartite.bounded_peel import RISES, peel
from dcore_spark.kernels.bipartite.corners import list_corners, record_levels
from dcore_spark.kernels.bipartite.subproblem import Bounds, Side, Subproblem
from dcore_spark.kernels.jit import kernel
from dcore_spark.kernels.staircases import Staircases
from dcore_spark.kernels.sweep.progress import Stage

# A large copy must shrink more, so that those on one path of the recursion add up to at most half the graph.
_MAX_SHARE_COPIED, _MAX_SHARE_IN_A_LARGE_COPY, _EDGES_IN_A_LARGE_COPY = 0.65, 1 / 3, 1 << 21


class BipartiteGraph(NamedTuple):
    """The distinct neighbours of each side's vertices. Each side is numbered from 0."""

    by_source: CSR
    by_target: CSR
    is_source: Array  # by the numbers that both sides shared before


def split_sides(outs: CSR, threads: int) -> BipartiteGraph:
    """Number each side on its own, and list the targets' neighbours too. This overwrites `outs.indices`.

    A vertex without an edge is put among the targets, where it does no harm.
    """
    is_source = outs.lengths() > 0
    _renumber(outs.indices, np.cumsum(~is_source, dtype=np.uint32) - np.uint32(1))
    by_source = CSR(np.append(outs.indptr[:-1][is_source], outs.indptr[-1]), outs.indices)
    return BipartiteGraph(by_source, transpose(by_source, int(np.count_nonzero(~is_source)), threads), is_source)


def sweep_bipartite(graph: BipartiteGraph, threads: int) -> Staircases:
    """Return each vertex's skyline, by the numbers that both sides shared."""
    by_source, by_target, is_source = graph
    edges = len(by_source.indices)
    threads = useful_threads(threads, edges)
    Stage.PEELING.announce(edges)
    degrees, whole = [by_source.lengths(), by_target.lengths()], [Side.whole(by_source), Side.whole(by_target)]
    loose = [Bounds(np.minimum(its_degrees, 1), its_degrees) for its_degrees in degrees]
    # At the threshold 1, a fixed vertex stays as long as its largest neighbour.
    tasks: list[Callable[[], tuple[Array, Array]]] = [
        lambda: peel(whole[0], whole[1], loose[0], loose[1], RISES),
        lambda: (_largest_degrees(*by_source, degrees[1]), _largest_degrees(*by_target, degrees[0])),
    ]
    (source_floors, target_floors), (k_max, l_max) = map_in_parallel(by_source, lambda task: task(), tasks, threads)
    floors = np.empty(len(is_source), np.int32)
    floors[is_source], floors[~is_source] = source_floors, target_floors
    slots = np.cumsum(floors, dtype=np.int64) - floors
    sources = whole[0]._replace(floors=source_floors, slots=slots[is_source])
    targets = whole[1]._replace(floors=target_floors, slots=slots[~is_source])

    Stage.SWEEPING.announce(edges)
    # A vertex has an entry in each table for every threshold from 1 to its floor.
    l_by_k, k_by_l = np.zeros((2, floors.sum(dtype=np.int64)), np.int32)
    last = int(floors.max(initial=0)) + 1
    halves = [
        (
            l_by_k,
            Subproblem(targets, sources, Bounds(target_floors, l_max), Bounds(source_floors, degrees[0]), 1, last),
        ),
        (
            k_by_l,
            Subproblem(sources, targets, Bounds(source_floors, k_max), Bounds(target_floors, degrees[1]), 1, last),
        ),
    ]
    for table, half in halves:
        record_levels(half.fixed, half.fixed_bounds.high, 1, table)
        record_levels(half.rising, half.rising_bounds.high, 1, table)
    thread_tree(lambda task: _solve(*task), halves if last > 2 else [], threads)

    offsets = np.zeros(len(floors) + 1, np.int64)
    parts = CSR(np.append(slots, len(l_by_k)).view(np.uint64), l_by_k).even_parts(threads)
    corners = partial(list_corners, l_by_k, k_by_l, floors, slots, offsets)
    map_in_parallel(by_source, lambda part: corners(np.empty((0, 2), np.int32), *part), parts, threads)
    pairs = np.empty((np.cumsum(offsets, out=offsets)[-1], 2), np.int32)
    map_in_parallel(by_source, lambda part: corners(pairs, *part), parts, threads)
    return Staircases(offsets, pairs)


def _solve(table: Array, problem: Subproblem) -> list[tuple[Array, Subproblem]]:
    """Record the levels at the middle threshold, and return what is left on either side of it."""
    if _is_worth_narrowing(problem):
        problem = problem.narrow()
    fixed, rising, fixed_bounds, rising_bounds, first, last = problem
    middle = (first + last) // 2
    fixed_levels, rising_levels = peel(fixed, rising, fixed_bounds, rising_bounds, middle)
    record_levels(fixed, fixed_levels, middle, table)
    record_levels(rising, rising_levels, middle, table)
    below = Bounds(fixed_levels, fixed_bounds.high), Bounds(rising_levels, rising_bounds.high), first, middle
    above = Bounds(fixed_bounds.low, fixed_levels), Bounds(rising_bounds.low, rising_levels), middle, last
    parts = Subproblem(fixed, rising, *below), Subproblem(fixed, rising, *above)
    return [(table, part) for part in parts if part.last - part.first > 1 and len(fixed.floors) + len(rising.floors)]


def _is_worth_narrowing(problem: Subproblem) -> bool:
    """Copying the undecided edges takes about as long as a peel, so it pays only if several peels follow."""
    if problem.last - problem.first <= 2:
        return False
    share = problem.undecided_share()
    is_large = share * len(problem.fixed.indices) > _EDGES_IN_A_LARGE_COPY
    return share <= (_MAX_SHARE_IN_A_LARGE_COPY if is_large else _MAX_SHARE_COPIED)


@kernel
def _renumber(indices: Array, numbers: Array) -> None:
    for j in range(len(indices)):
        indices[j] = numbers[indices[j]]


@kernel
def _largest_degrees(indptr: Array, indices: Array, degrees: Array) -> Array:
    """Return the largest degree among each vertex's neighbours."""
    largest = np.empty(len(indptr) - 1, np.int32)
    for v in range(len(largest)):
        most = 0
        for j in range(indptr[v], indptr[v + 1]):
            most = max(most, degrees[indices[j]])
        largest[v] = most
    return largest
