"""Peel a bipartite graph by rising level, when each vertex's level is known to lie within bounds.

A vertex is *held* until the level reaches its lower bound, and is removed at its upper bound at the latest. Each one
waits in the bucket of the next level at which it must be looked at.
"""

from typing import Any, NamedTuple

import numpy as np

from dcore_spark.common.array_type import Array
from dcore_spark.kernels.bipartite.subproblem import Bounds, Side
from dcore_spark.kernels.intrinsics import prefetch
from dcore_spark.kernels.jit import inlined, kernel, signed

RISES = 0
"""In place of a threshold, it says that the vertices need as many neighbours as the level."""

_NONE, _REMOVED = -1, -1
_PREFETCH_DISTANCE = 6  # in vertices
_ALWAYS: Any = np.True_  # With a literal in its place, Numba would compile the helper a second time.


class _PeelState(NamedTuple):
    """The state of one side."""

    side: Side
    bounds: Bounds
    levels: Array  # the result
    support: Array
    """The neighbours that are left. While a vertex is held, it is minus those that are lost, so nothing triggers it."""
    buckets: Array  # the first vertex that waits for each level
    following: Array  # the next vertex in the same bucket
    removed: Array  # the vertices in the order of their removal


@kernel
def peel(fixed: Side, rising: Side, fixed_bounds: Bounds, rising_bounds: Bounds, threshold: int) -> tuple[Array, Array]:
    """Return the levels of both sides: the most neighbours that a core with the vertex gives each rising vertex."""
    first, second = _start(fixed, fixed_bounds), _start(rising, rising_bounds)
    first_tail = second_tail = signed(0)
    for level in range(max(len(first.buckets), len(second.buckets))):
        too_few = level if threshold == RISES else threshold - 1
        first_head, second_head = first_tail, second_tail
        first_tail = _empty_bucket(first, level, too_few, threshold == RISES, first_tail)
        second_tail = _empty_bucket(second, level, level, _ALWAYS, second_tail)
        while first_head < first_tail or second_head < second_tail:
            second_tail = _notify_neighbours(first, first_head, first_tail, level, second, level, second_tail)
            first_head = first_tail
            first_tail = _notify_neighbours(second, second_head, second_tail, level, first, too_few, first_tail)
            second_head = second_tail
    return first.levels, second.levels


@kernel
def _start(side: Side, bounds: Bounds) -> _PeelState:
    size, top = len(bounds.low), 0
    for v in range(size):
        top = max(top, bounds.high[v])
    buckets, following = np.full(top + 1, _NONE, np.int32), np.empty(size, np.int32)
    for v in range(size - 1, -1, -1):
        low = np.uint32(bounds.low[v])
        following[v], buckets[low] = buckets[low], v
    levels, support = np.full(size, _NONE, np.int32), np.zeros(size, np.int32)
    return _PeelState(side, bounds, levels, support, buckets, following, np.empty(size, np.uint32))


@inlined
def _empty_bucket(state: _PeelState, level: int, too_few: int, rises: bool, tail: int) -> int:
    """Remove the waiting vertices that cannot pass this level, and put the others in a later bucket."""
    side, bounds, levels, support, buckets, following, removed = state
    waiting = buckets[level] if level < len(buckets) else _NONE
    while waiting != _NONE:
        v = np.uint32(waiting)
        waiting = following[v]
        if levels[v] == _NONE:
            if level == bounds.low[v]:
                support[v] += side.above[v] + signed(side.indptr[v + 1] - side.indptr[v])
            if support[v] <= too_few or level == bounds.high[v]:
                support[v], removed[tail] = _REMOVED, v
                tail += 1
            else:
                later = np.uint32(level + 1 if rises else bounds.high[v])
                following[v], buckets[later] = buckets[later], v
    return tail


@inlined
def _notify_neighbours(
    state: _PeelState, head: int, end: int, level: int, other: _PeelState, too_few: int, tail: int
) -> int:
    """Give `removed[head:end]` this level, and remove the neighbours that run short. Return the other side's tail."""
    indptr, indices, support = state.side.indptr, state.side.indices, other.support
    for i in range(head, end):
        if i + 2 * _PREFETCH_DISTANCE < end:
            prefetch(indptr, state.removed[i + 2 * _PREFETCH_DISTANCE])
            prefetch(indices, indptr[state.removed[i + _PREFETCH_DISTANCE]])
        v = state.removed[i]
        state.levels[v] = level
        for j in range(indptr[v], indptr[v + 1]):
            u = indices[j]
            support[u] = left = support[u] - 1
            if left == too_few:
                other.removed[np.uint64(tail)] = u
                tail += 1
    return tail
