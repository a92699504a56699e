"""Apply the update rule inside a block until nothing falls.

Each pair of an own vertex keeps its *support*, the numbers of in- and out-neighbours that dominate it. A vertex is
recomputed only when some support has run short, and then it is sure to fall.
"""

from typing import NamedTuple

import numpy as np

from dcore_spark.common.array_type import Array
from dcore_spark.kernels.adjacency.csr import CSR
from dcore_spark.kernels.bipartite.rule import compute_bipartite_index
from dcore_spark.kernels.block.value_store import (
    DEFERRED_BELOW,
    DEFERRED_COUNT,
    TOP_K,
    TOP_L,
    ValueStore,
    compact,
    lacks_capacity,
    replace_staircase,
)
from dcore_spark.kernels.d_index import (
    IN_NEIGHBOURS,
    OUT_NEIGHBOURS,
    Rule,
    add_point,
    add_staircase,
    affected_neighbours,
    compute_d_index,
    reverse_rows,
)
from dcore_spark.kernels.jit import inlined, kernel, signed
from dcore_spark.kernels.staircases import CEILING, FLOOR, INS, OUTS, Staircases, floor_of

_HEAD, _TAIL = 0, 1


class WorkQueue(NamedTuple):
    """The own vertices that wait to be recomputed, first in, first out."""

    is_queued: Array
    ring: Array  # a ring buffer of vertices
    cursors: Array  # the positions of the _HEAD and the _TAIL in `ring`
    candidates: Array  # a buffer for some of one vertex's neighbours


def new_queue(own: int, known: int, *, all_queued: bool) -> WorkQueue:
    ring = np.arange(own + 1, dtype=np.uint32) if all_queued else np.empty(own + 1, np.uint32)
    return WorkQueue(
        np.full(own, all_queued),
        ring,
        np.array([0, own if all_queued else 0], np.int64),
        np.empty(known + 1, np.uint32),
    )


@kernel
def receive_ghost_values(
    ghosts: Array, values: Staircases, ghost_neighbours: CSR, store: ValueStore, queue: WorkQueue, rule: Rule
) -> ValueStore:
    """Give these ghosts their new values, and queue the own vertices whose support runs short. Return the store."""
    own, old = len(queue.is_queued), np.empty((16, 2), np.int32)
    for i in range(len(ghosts)):
        u, new_start, count = signed(ghosts[i]), values.offsets[i], values.offsets[i + 1] - values.offsets[i]
        if lacks_capacity(store, count):
            store = compact(store, len(values.pairs) - new_start)
        if store.spans[u, 1] - store.spans[u, 0] > len(old):
            old = np.empty((2 * (store.spans[u, 1] - store.spans[u, 0]), 2), np.int32)
        old_ceilings = store.intervals[INS, u, CEILING], store.intervals[OUTS, u, CEILING]
        old_length = replace_staircase(store, u, values.pairs, new_start, count, old, rule)
        for side in range(2):
            if rule.notifies & (OUT_NEIGHBOURS if side == INS else IN_NEIGHBOURS):
                row = 2 * (u - own) + side
                start, end = signed(ghost_neighbours.indptr[row]), signed(ghost_neighbours.indptr[row + 1])
                _notify_neighbours(
                    ghost_neighbours.indices, start, end, side, u, old_ceilings[side], old, old_length, store, queue
                )
    return store


@kernel
def converge(ins: CSR, outs: CSR, store: ValueStore, queue: WorkQueue, affected: Array, rule: Rule) -> ValueStore:
    """Recompute queued vertices until none is left, and return the store, which may be a new one.

    `affected` receives, for each own vertex, the flags of the neighbours that its falls affect.
    """
    own, top = len(queue.is_queued), max(store.sizes[TOP_K], store.sizes[TOP_L])
    heads, histogram = np.full(top + 1, -1, np.int32), np.zeros((top + 1, 2), np.int32)
    result, old = np.empty((top + 1, 4), np.int32), np.empty((top + 1, 2), np.int32)
    points, heap = np.empty((1024, 4), np.int32), np.empty(top + 1, np.int32)
    while queue.cursors[_HEAD] != queue.cursors[_TAIL]:
        v = signed(queue.ring[queue.cursors[_HEAD]])
        count = _recompute(ins, outs, v, store, rule, heads, points, histogram, heap, result, queue.candidates)
        if count < 0:
            points = np.empty((4 * len(points), 4), np.int32)
            continue
        queue.cursors[_HEAD] = queue.cursors[_HEAD] + 1 if queue.cursors[_HEAD] < own else 0
        queue.is_queued[v] = False
        if lacks_capacity(store, count):
            store = compact(store, count)
        old_ceilings = store.intervals[INS, v, CEILING], store.intervals[OUTS, v, CEILING]
        reverse_rows(result, count)
        old_length = replace_staircase(store, v, result, signed(0), count, old, rule)
        start = signed(store.spans[v, 0])
        for i in range(count):
            store.support[start + i, INS], store.support[start + i, OUTS] = result[i, 2], result[i, 3]

        flags = affected_neighbours(old, signed(0), old_length, store.pairs, start, start + count)
        affected[v] |= flags
        for side in range(2):
            if flags & rule.notifies & (OUT_NEIGHBOURS if side == INS else IN_NEIGHBOURS):
                csr = outs if side == INS else ins
                end = end_of_affected(csr, 1 - side, v, store, rule)
                _notify_neighbours(
                    csr.indices, signed(csr.indptr[v]), end, side, v, old_ceilings[side], old, old_length, store, queue
                )
    return store


@inlined
def end_of_affected(csr: CSR, side: int, v: int, store: ValueStore, rule: Rule) -> int:
    """Return where the neighbours that a fall of v can affect end in its list on this side.

    That leaves out the deferred ones, except on the axes, where a neighbour far below in k need not be so in l.
    """
    return int(signed(csr.indptr[v + 1]) - (0 if rule.on_axes else store.deferred[side, v, DEFERRED_COUNT]))


@inlined
def _notify_neighbours(
    indices: Array,
    start: int,
    end: int,
    side: int,
    u: int,
    old_ceiling: int,
    old: Array,
    old_length: int,
    store: ValueStore,
    queue: WorkQueue,
) -> None:
    """Take u's fall out of the support of the own vertices in `indices[start:end]`, and queue those that run short.

    u is their neighbour on this `side`. Before its fall it had the staircase `old[:old_length]`.
    """
    own, intervals, floor = len(queue.is_queued), store.intervals, store.intervals[side, u, FLOOR]
    candidates, count = queue.candidates, np.uint64(0)
    # The loop has no branch, because the processor cannot predict whose interval u has crossed.
    for j in range(np.uint64(start), np.uint64(end)):
        candidates[count] = v = indices[j]
        count += np.uint64(
            (v < own) & (old_ceiling >= intervals[side, v, FLOOR]) & (floor < intervals[side, v, CEILING])
        )
    for j in range(count):
        v = candidates[j]
        if not queue.is_queued[v] and _withdraw_support(store, v, side, u, old, old_length):
            queue.is_queued[v] = True
            queue.ring[queue.cursors[_TAIL]] = v
            queue.cursors[_TAIL] = queue.cursors[_TAIL] + 1 if queue.cursors[_TAIL] < own else 0


@inlined
def _withdraw_support(store: ValueStore, v: int, side: int, u: int, old: Array, old_length: int) -> bool:
    """Take u out of the support of v's pairs that it dominated only before its fall. Return True if one runs short."""
    pairs, old_row, new_row, new_end = store.pairs, 0, store.spans[u, 0], store.spans[u, 1]
    for i in range(store.spans[v, 0], store.spans[v, 1]):
        k, l = pairs[i, 0], pairs[i, 1]
        while old_row < old_length and old[old_row, 0] < k:
            old_row += 1
        if old_row == old_length:
            break
        if old[old_row, 1] >= l:
            while new_row < new_end and pairs[new_row, 0] < k:
                new_row += 1
            if new_row == new_end or pairs[new_row, 1] < l:
                store.support[i, side] -= 1
                if store.support[i, side] < pairs[i, side] and pairs[i, side] > 0:
                    return True
    return False


@inlined
def _recompute(
    ins: CSR,
    outs: CSR,
    v: int,
    store: ValueStore,
    rule: Rule,
    heads: Array,
    points: Array,
    histogram: Array,
    heap: Array,
    result: Array,
    candidates: Array,
) -> int:
    """Write v's new staircase to `result` as `compute_d_index` does. Return its length, or -1 if `points` is too small.

    The first attempt assumes that the floor drops by less than an eighth, and leaves out the neighbours below that. If
    the floor drops further, the floor that was found is a safe lower bound for the next attempt.
    """
    start, end = signed(store.spans[v, 0]), signed(store.spans[v, 1])
    top_k, top_l = store.pairs[end - 1, 0], store.pairs[start, 1]
    in_floor, out_floor = store.intervals[INS, v, FLOOR] * 7 // 8, store.intervals[OUTS, v, FLOOR] * 7 // 8
    is_source = rule.bipartite and outs.indptr[v] < outs.indptr[v + 1]
    last_head = top_l if is_source else top_k
    while True:
        size = 0
        for side in range(2):
            is_heard = (side == OUTS) == is_source or not rule.bipartite
            if size >= 0 and is_heard and rule.notifies & (OUT_NEIGHBOURS if side == INS else IN_NEIGHBOURS):
                csr, floor = (ins, in_floor) if side == INS else (outs, out_floor)
                size = _add_neighbour_points(
                    csr, side, v, floor, store, heads, points, size, top_k, top_l, rule.bipartite, candidates
                )
        if size < 0:
            count = -1
        elif rule.bipartite:
            count = compute_bipartite_index(heads, points, histogram, heap, last_head, is_source, result)
        else:
            count = compute_d_index(heads, points, histogram, store.pairs, start, end, rule, result)
        for k in range(last_head + 1):
            heads[k] = -1
        if count < 0:
            return count
        new_floor = floor_of(result, signed(0), count)
        reached_in, reached_out = (result[0, 0], result[count - 1, 1]) if rule.on_axes else (new_floor, new_floor)
        if reached_in >= in_floor and reached_out >= out_floor:
            return count
        in_floor, out_floor = min(in_floor, reached_in), min(out_floor, reached_out)


@inlined
def _add_neighbour_points(
    csr: CSR,
    side: int,
    v: int,
    floor: int,
    store: ValueStore,
    heads: Array,
    points: Array,
    size: int,
    top_k: int,
    top_l: int,
    bipartite: bool,
    candidates: Array,
) -> int:
    """Add the points of v's neighbours on one side whose ceilings reach `floor`.

    The neighbours wholly above v share one point. Return the new `size`, or -1 if `points` is too small.
    """
    intervals, ceiling, above = store.intervals, store.intervals[side, v, CEILING], 0
    count, swap = np.uint64(0), bipartite and side == OUTS
    for j in range(csr.indptr[v], np.uint64(_defer_low_neighbours(csr, side, v, floor, store))):
        candidates[count] = u = csr.indices[j]
        is_above = intervals[side, u, FLOOR] >= ceiling
        above += is_above
        count += np.uint64((intervals[side, u, CEILING] >= floor) & (not is_above))
    for j in range(count):
        start, end = store.spans[candidates[j], 0], store.spans[candidates[j], 1]
        if size + 2 * (end - start) + 2 > len(points):
            return -1
        size = add_staircase(heads, points, size, store.pairs, start, end, top_k, top_l, 1 - side, side, swap)
    if not bipartite:
        return add_point(heads, points, size, top_k, top_l, above * (1 - side), above * side, swap)
    # That rule does not look at v's own staircase, so these neighbours must not lift v beyond it.
    start, end = store.spans[v, 0], store.spans[v, 1] if above else store.spans[v, 0]
    if size + 2 * (end - start) > len(points):
        return -1
    return add_staircase(
        heads, points, size, store.pairs, start, end, top_k, top_l, above * (1 - side), above * side, swap
    )


@inlined
def _defer_low_neighbours(csr: CSR, side: int, v: int, floor: int, store: ValueStore) -> int:
    """Move the neighbours far below `floor` to the end of v's list, and return where the others end.

    They stay there until v falls that far.
    """
    indices, deferred, row_end = csr.indices, store.deferred, signed(csr.indptr[v + 1])
    if floor < deferred[side, v, DEFERRED_BELOW] or (deferred[side, v, DEFERRED_BELOW] == 0 and floor > 1):
        bound, active_end = floor * 3 // 4, signed(csr.indptr[v])
        for j in range(active_end, row_end):
            u = indices[j]
            indices[j], indices[active_end] = indices[active_end], u
            active_end += store.intervals[side, u, CEILING] >= bound
        deferred[side, v, DEFERRED_COUNT], deferred[side, v, DEFERRED_BELOW] = row_end - active_end, bound
    return int(row_end - deferred[side, v, DEFERRED_COUNT])
