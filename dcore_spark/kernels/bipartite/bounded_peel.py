"""Peel a bipartite graph by rising level, when each vertex's level is known to lie within bounds.

A vertex is *held* until the level reaches its lower bound, and is removed at its upper bound at the latest.
"""

from typing import Any, NamedTuple

import numpy as np

from dcore_spark.common.array_type import Array
from dcore_spark.kernels.adjacency.csr import prefetch_row
from dcore_spark.kernels.bipartite.subproblem import Bounds, Side
from dcore_spark.kernels.jit import inlined, kernel, signed

RISES = 0
"""In place of a threshold, it says that the vertices need as many neighbours as the level."""

_PREFETCH_DISTANCE, _VERTICES_IN_A_TURN = 4, 32
_RELEASED, _EXPIRED, _ACTIVE, _HEAD, _TAIL = range(5)  # the entries of `_PeelState.cursors`
_REMOVED = -1
_ALWAYS: Any = np.True_  # With a literal in its place, Numba would compile the helper a second time.


class _PeelState(NamedTuple):
    """The state of one side."""

    side: Side
    bounds: Bounds
    levels: Array  # the result
    support: Array
    """The neighbours that are left. While a vertex is held, it is minus those that are lost, so it triggers nothing."""
    by_low: Array  # the vertices by their lower bounds, of which the first _RELEASED are no longer held
    others: Array
    """If the side is fixed, the vertices by their upper bounds, of which the first _EXPIRED are passed. If it rises,
    the _ACTIVE vertices, which are released and were not yet removed at the level before."""
    removed: Array  # Those from _HEAD to _TAIL have yet to notify their neighbours.
    cursors: Array


@kernel
def peel(fixed: Side, rising: Side, fixed_bounds: Bounds, rising_bounds: Bounds, threshold: int) -> tuple[Array, Array]:
    """Return the levels of both sides: the most neighbours that a core with the vertex gives each rising vertex."""
    both_rise, top = threshold == RISES, max(_largest(fixed_bounds.high), _largest(rising_bounds.high))
    first, second = _start(fixed, fixed_bounds, top, both_rise), _start(rising, rising_bounds, top, _ALWAYS)
    for level in range(top + 1):
        too_few = level if both_rise else threshold - 1
        _enter_level(first, level, too_few, both_rise)
        _enter_level(second, level, level, _ALWAYS)
        while first.cursors[_HEAD] < first.cursors[_TAIL] or second.cursors[_HEAD] < second.cursors[_TAIL]:
            _notify_neighbours(second, level, first, too_few)
            _notify_neighbours(first, level, second, level)
    return first.levels, second.levels


@kernel
def _start(side: Side, bounds: Bounds, top: int, rises: bool) -> _PeelState:
    size = len(bounds.low)
    others = np.empty(size, np.uint32) if rises else _counting_sort(bounds.high, top)
    levels, support, removed = np.empty(size, np.int32), np.zeros(size, np.int32), np.empty(size + 1, np.uint32)
    return _PeelState(
        side, bounds, levels, support, _counting_sort(bounds.low, top), others, removed, np.zeros(5, np.int64)
    )


@inlined
def _largest(values: Array) -> int:
    largest = 0
    for i in range(len(values)):
        largest = max(largest, values[i])
    return largest


@kernel
def _counting_sort(values: Array, top: int) -> Array:
    """Return the positions of the values, by rising value."""
    starts, order = np.zeros(top + 2, np.uint32), np.empty(len(values), np.uint32)
    for i in range(len(values)):
        starts[np.uint32(values[i] + 1)] += 1
    for value in range(top):
        starts[value + 1] += starts[value]
    for i in range(len(values)):
        order[starts[np.uint32(values[i])]] = i
        starts[np.uint32(values[i])] += 1
    return order


@inlined
def _enter_level(state: _PeelState, level: int, too_few: int, rises: bool) -> None:
    """Release the vertices whose lower bound this is, and remove those that cannot pass it."""
    side, bounds, _, support, by_low, others, removed, cursors = state
    while cursors[_RELEASED] < len(by_low) and bounds.low[by_low[cursors[_RELEASED]]] == level:
        v = by_low[cursors[_RELEASED]]
        cursors[_RELEASED] += 1
        support[v] += side.above[v] + signed(side.indptr[v + 1] - side.indptr[v])
        if rises:
            support[v], others[cursors[_ACTIVE]] = max(support[v], level), v
            cursors[_ACTIVE] += 1
        elif support[v] <= too_few:
            removed[cursors[_TAIL]] = v
            cursors[_TAIL] += 1
    # The loops below have no branch, because the processor cannot predict who is removed.
    tail, kept = np.uint64(cursors[_TAIL]), np.uint64(0)
    for i in range(cursors[_ACTIVE]):
        others[kept] = removed[tail] = v = others[i]
        was_left, stays = support[v] >= level, (support[v] > level) & (bounds.high[v] > level)
        support[v] = support[v] if stays else _REMOVED
        kept, tail = kept + np.uint64(stays), tail + np.uint64(was_left & (not stays))
    while not rises and cursors[_EXPIRED] < len(others) and bounds.high[others[cursors[_EXPIRED]]] == level:
        removed[tail] = v = others[cursors[_EXPIRED]]
        cursors[_EXPIRED] += 1
        support[v], tail = _REMOVED, tail + np.uint64(support[v] > too_few)
    cursors[_ACTIVE], cursors[_TAIL] = kept, tail


@inlined
def _notify_neighbours(state: _PeelState, level: int, other: _PeelState, too_few: int) -> None:
    """Give some of the newly removed vertices this level, and remove the neighbours that run short.

    Most edges often lie in the innermost core, which goes all at once. If the sides take short turns, one is soon gone
    entirely, and then the other has nobody left to notify.
    """
    indptr, indices, support, removed = state.side.indptr, state.side.indices, other.support, other.removed
    head, last, tail = state.cursors[_HEAD], state.cursors[_TAIL] - 1, np.uint64(other.cursors[_TAIL])
    state.cursors[_HEAD] = min(head + _VERTICES_IN_A_TURN, last + 1)
    for i in range(head, state.cursors[_HEAD]):
        v = state.removed[np.uint64(i)]
        state.levels[v] = level
        if signed(tail) < len(support):
            upcoming = state.removed[np.uint64(min(i + _PREFETCH_DISTANCE, last))]
            prefetch_row(indices, indptr[upcoming], indptr[upcoming + 1])
            for j in range(indptr[v], indptr[v + 1]):
                u = indices[j]
                support[u] = left = support[u] - 1
                if left == too_few:
                    removed[tail] = u
                    tail += np.uint64(1)
    other.cursors[_TAIL] = tail
