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
_MAX_SHARE_COPIED, _MAX_SHARE_IN_A_LARGE_COPY, _EDGES_IN_A_LARGE_COPY = 0.65, 0.3, 1 << 21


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
    threads = useful_threads(threads, len(graph.by_source.indices))
    sources, targets, tables = _find_levels(graph, threads)
    floors = _by_shared_number(graph, sources.floors, targets.floors)
    del sources, targets
    slots, offsets = _first_slots(floors), np.zeros(len(floors) + 1, np.int64)
    parts = CSR(slots.view(np.uint64), tables[0]).even_parts(threads)

    def list_all(pairs: Array) -> None:
        corners = partial(list_corners, tables, floors, slots, offsets, pairs)
        map_in_parallel(graph.by_source, lambda part: corners(*part), parts, threads)

    list_all(np.empty((0, 2), np.int32))
    list_all(pairs := np.empty((np.cumsum(offsets, out=offsets)[-1], 2), np.int32))
    return Staircases(offsets, pairs)


def _find_levels(graph: BipartiteGraph, threads: int) -> tuple[Side, Side, Array]:
    """Return both sides with their floors, and the tables of the largest l by k and of the largest k by l."""
    edges = len(graph.by_source.indices)
    Stage.PEELING.announce(edges)
    sources, targets, (k_max, l_max) = _find_bounds(graph, threads)

    Stage.SWEEPING.announce(edges)
    tables = np.zeros((2, sum(side.floors.sum(dtype=np.int64) for side in (sources, targets))), np.int32)
    last, halves = int(sources.floors.max(initial=0)) + 1, []
    for table, fixed, rising, highest in ((tables[0], targets, sources, l_max), (tables[1], sources, targets, k_max)):
        degrees = CSR(rising.indptr, rising.indices).lengths()
        record_levels(fixed, highest, 1, table)
        record_levels(rising, degrees, 1, table)
        bounds = Bounds(fixed.floors, highest), Bounds(rising.floors, degrees)
        halves.append((table, Subproblem(fixed, rising, *bounds, 1, last)))
    thread_tree(lambda task: _solve(*task), halves if last > 2 else [], threads)
    return sources, targets, tables


def _find_bounds(graph: BipartiteGraph, threads: int) -> tuple[Side, Side, tuple[Array, Array]]:
    """Return both sides with their floors, and each source's k_max and each target's l_max."""
    by_source, by_target, is_source = graph
    degrees, sources, targets = (by_source.lengths(), by_target.lengths()), Side.whole(by_source), Side.whole(by_target)
    source_bounds, target_bounds = (Bounds(np.minimum(its_degrees, 1), its_degrees) for its_degrees in degrees)
    tasks: list[Callable[[], tuple[Array, Array]]] = [
        lambda: peel(sources, targets, source_bounds, target_bounds, RISES),
        # A vertex that needs only one neighbour stays as long as its largest.
        lambda: (_largest_degrees(*by_source, degrees[1]), _largest_degrees(*by_target, degrees[0])),
    ]
    floors, highest = map_in_parallel(by_source, lambda task: task(), tasks, threads)
    slots = _first_slots(_by_shared_number(graph, *floors))[:-1]
    return (
        sources._replace(floors=floors[0], slots=slots[is_source]),
        targets._replace(floors=floors[1], slots=slots[~is_source]),
        highest,
    )


def _by_shared_number(graph: BipartiteGraph, of_sources: Array, of_targets: Array) -> Array:
    values = np.empty(len(graph.is_source), of_sources.dtype)
    values[graph.is_source], values[~graph.is_source] = of_sources, of_targets
    return values


def _first_slots(floors: Array) -> Array:
    """Return where each vertex's entries start in a table of levels, and then the table's size."""
    slots = np.zeros(len(floors) + 1, np.int64)
    np.cumsum(floors, out=slots[1:])
    return slots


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
