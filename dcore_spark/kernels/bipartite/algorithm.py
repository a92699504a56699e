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
from dcore_spark.kernels.bipartite.subproblem import Bounds, Side, Subproblem
from dcore_spark.kernels.jit import inlined, kernel, signed
from dcore_spark.kernels.staircases import Staircases
from dcore_spark.kernels.sweep.progress import Stage

_MAX_SHARE_COPIED = 0.6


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
        _record(half.fixed, half.fixed_bounds.high, 1, table)
        _record(half.rising, half.rising_bounds.high, 1, table)
    thread_tree(lambda task: _solve(*task), halves if last > 2 else [], threads)

    offsets = np.zeros(len(floors) + 1, np.int64)
    parts = CSR(np.append(slots, len(l_by_k)).view(np.uint64), l_by_k).even_parts(threads)
    corners = partial(_list_corners, l_by_k, k_by_l, floors, slots, offsets)
    map_in_parallel(by_source, lambda part: corners(np.empty((0, 2), np.int32), *part), parts, threads)
    pairs = np.empty((np.cumsum(offsets, out=offsets)[-1], 2), np.int32)
    map_in_parallel(by_source, lambda part: corners(pairs, *part), parts, threads)
    return Staircases(offsets, pairs)


def _solve(table: Array, problem: Subproblem) -> list[tuple[Array, Subproblem]]:
    """Record the levels at the middle threshold, and return what is left on either side of it."""
    if problem.last - problem.first > 2 and problem.undecided_share() <= _MAX_SHARE_COPIED:
        problem = problem.narrow()
    fixed, rising, fixed_bounds, rising_bounds, first, last = problem
    middle = (first + last) // 2
    fixed_levels, rising_levels = peel(fixed, rising, fixed_bounds, rising_bounds, middle)
    _record(fixed, fixed_levels, middle, table)
    _record(rising, rising_levels, middle, table)
    below = Bounds(fixed_levels, fixed_bounds.high), Bounds(rising_levels, rising_bounds.high), first, middle
    above = Bounds(fixed_bounds.low, fixed_levels), Bounds(rising_bounds.low, rising_levels), middle, last
    parts = Subproblem(fixed, rising, *below), Subproblem(fixed, rising, *above)
    return [(table, part) for part in parts if part.last - part.first > 1 and len(fixed.floors) + len(rising.floors)]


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


@kernel
def _record(side: Side, levels: Array, threshold: int, table: Array) -> None:
    for v in range(len(levels)):
        if side.floors[v] >= threshold:
            table[side.slots[v] + threshold - 1] = levels[v]


@kernel
def _list_corners(
    l_by_k: Array, k_by_l: Array, floors: Array, slots: Array, offsets: Array, pairs: Array, first: int, end: int
) -> None:
    """Write the skylines of some vertices to `pairs`. If it is empty, only put their lengths in `offsets[1:]`.

    An entry of 0 in a table stands for a level that was never in doubt: it equals the one before.
    """
    is_counting = len(pairs) == 0
    for v in range(first, end):
        floor, slot = signed(floors[v]), slots[v]
        upper, l = _walk(l_by_k, slot, floor, pairs, 0 if is_counting else offsets[v], 1)
        lower, k = _walk(k_by_l, slot, floor, pairs, 0 if is_counting else offsets[v + 1] - 1, -1)
        has_two = l > floor and k > floor
        if is_counting:
            offsets[v + 1] = upper + lower + 1 + has_two
            continue
        row = offsets[v] + upper
        pairs[row, 0], pairs[row, 1] = (floor, l) if has_two else (k, l)
        if has_two:
            pairs[row + 1, 0], pairs[row + 1, 1] = k, floor


@inlined
def _walk(table: Array, slot: int, floor: int, pairs: Array, row: int, step: int) -> tuple[int, int]:
    """Write one half's corners below the floor, from `row` on. Return their number, and the level at the floor."""
    count, level, column = 0, signed(table[slot]) if floor else 0, int(step < 0)
    for threshold in range(1, floor):
        following = table[slot + threshold]
        if 0 < following < level:
            if len(pairs):
                pairs[row + step * count, column], pairs[row + step * count, 1 - column] = threshold, level
            count, level = count + 1, following
    return count, level
