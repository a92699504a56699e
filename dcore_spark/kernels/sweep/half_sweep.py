"""One half of the sweep: raise k, and follow each vertex's *level*, its largest l, until k passes its floor.

A vertex's *support* is the number of its in- and of its out-neighbours at its own level or higher. The vertex falls
when the first is less than k, or the second is less than its level. Vertices are given by rank throughout.
"""

from typing import NamedTuple

import numpy as np

from dcore_spark.common.array_type import Array
from dcore_spark.kernels.adjacency.csr import prefetch_row
from dcore_spark.kernels.intrinsics import prefetch
from dcore_spark.kernels.jit import inlined, kernel, signed
from dcore_spark.kernels.staircases import INS, OUTS, grow_rows
from dcore_spark.kernels.sweep.edge_pruning import ABOVE, END, START, PrunedLists, Ranks

_FULL_SUPPORT = 2**31 - 1  # A vertex at its floor falls no further, so it gets a support that never runs short.
_PREFETCH_DISTANCE = 4  # in vertices

Adjacency = tuple[Array, Array, Array, Array]
"""The `rows` and `indices` of the pruned in-neighbours, and then those of the out-neighbours."""
Queue = tuple[Array, Array]
"""A ring buffer of the vertices that must fall, and for each vertex whether it is in that buffer."""


class HalfSweep(NamedTuple):
    """The inputs of one half of the sweep, and the levels at which it leaves the vertices."""

    ins: PrunedLists
    outs: PrunedLists
    ranks: Ranks
    first_levels: Array  # each vertex's level at k = 0
    last_levels: Array  # each vertex's level where k equals its floor

    @classmethod
    def of(cls, ins: PrunedLists, outs: PrunedLists, ranks: Ranks, l_max: Array) -> "HalfSweep":
        return cls(ins, outs, ranks, l_max[ranks.vertices], np.empty(len(ranks.vertices), l_max.dtype))

    def raise_k(self, first_k: int, last_k: int) -> Array:
        """Return the corners with `first_k` <= k < `last_k` and k below the floor, as rows (rank, k, l) by rising k.

        This also sets `last_levels` for each vertex whose floor is in that range.
        """
        floors, core_sizes = self.ranks.floors, self.ranks.core_sizes
        size = core_sizes[max(first_k, 1)]
        levels = np.zeros_like(self.first_levels)
        levels[:size] = self.first_levels[:size]
        support = np.full((2, size), _FULL_SUPPORT, np.int32)
        above_floor = np.count_nonzero(levels[:size] > floors[:size])
        queue = (np.zeros(above_floor + 1, np.uint32), np.zeros(size, np.bool_))
        adjacency = (*self.ins, *self.outs)
        return _raise_k(adjacency, floors, core_sizes, first_k, last_k, levels, support, queue, self.last_levels)


@kernel
def _raise_k(
    adjacency: Adjacency,
    floors: Array,
    core_sizes: Array,
    first_k: int,
    last_k: int,
    levels: Array,
    support: Array,
    queue: Queue,
    last_levels: Array,
) -> Array:
    """Do the work of `HalfSweep.raise_k`, on the arrays that it has allocated."""
    in_rows, in_indices, out_rows, out_indices = adjacency
    ring, is_queued = queue
    size, above_floor = len(is_queued), len(ring) - 1
    head = tail = max_level = max_degree = 0
    for v in range(size):
        if levels[v] > floors[v]:
            _prefetch_neighbours(adjacency, min(v + 2 * _PREFETCH_DISTANCE, size - 1))
            support[INS, v] = _count_support(in_rows, in_indices, v, levels)
            support[OUTS, v] = _count_support(out_rows, out_indices, v, levels)
            if support[OUTS, v] < levels[v]:
                tail = _enqueue(v, queue, tail)
            max_level = max(max_level, levels[v])
            max_degree = max(
                max_degree, signed(in_rows[v, END] - in_rows[v, START] + out_rows[v, END] - out_rows[v, START])
            )
    histogram, gathered = np.zeros((2, max_level + 1), np.int32), np.empty(max_degree + 1, np.uint32)
    fell_at, corners, count = np.zeros(size, levels.dtype), np.empty((above_floor, 3), np.int32), 0

    start = max(first_k, 1)
    for k in range(start, last_k + 1):
        # The vertices whose floor k has just passed leave, and no longer support their neighbours.
        leaving = range(core_sizes[k], core_sizes[k - 1] if k > start else 0)
        for v in leaving:
            last_levels[v], levels[v] = levels[v], 0
        for v in leaving:
            if last_levels[v] > k:
                _prefetch_neighbours(adjacency, min(v + _PREFETCH_DISTANCE, size - 1))
                ins_end, outs_end, _, _ = _gather_neighbours(adjacency, v, levels, k, signed(last_levels[v]), gathered)
                tail = _notify_neighbours(gathered, ins_end, outs_end, k, k, levels, support, queue, tail)
        for v in range(core_sizes[k]):
            if support[INS, v] < k:
                tail = _enqueue(v, queue, tail)
        if count + min(above_floor, core_sizes[k]) > len(corners):
            corners = grow_rows(corners[:count], count + min(above_floor, core_sizes[k]))

        while head != tail:
            upcoming = np.uint64(ring[min(head + 2 * _PREFETCH_DISTANCE, above_floor)]) * np.uint64(in_rows.shape[1])
            prefetch(in_rows, upcoming)
            prefetch(out_rows, upcoming)
            _prefetch_neighbours(adjacency, ring[min(head + _PREFETCH_DISTANCE, above_floor)])
            v = ring[head]
            head = head + 1 if head < above_floor else 0
            is_queued[v] = False
            # A vertex's first fall at this k shows that its level at k - 1 is a corner.
            if fell_at[v] != k and k > first_k:
                fell_at[v] = k
                corners[count, 0], corners[count, 1], corners[count, 2] = v, k - 1, levels[v]
                count += 1
            ins_end, outs_end = _lower_level(adjacency, v, k, signed(floors[v]), levels, support, gathered, histogram)
            tail = _notify_neighbours(gathered, ins_end, outs_end, k, signed(levels[v]), levels, support, queue, tail)
    return corners[:count]


@inlined
def _lower_level(
    adjacency: Adjacency, v: int, k: int, floor: int, levels: Array, support: Array, gathered: Array, histogram: Array
) -> tuple[int, int]:
    """Lower v to the highest level that its neighbours support.

    The neighbours that may lose its support go to `gathered`. Return where the in- and the out-neighbours end there.
    """
    old_level = signed(levels[v])
    # Most falls are by one level, and those need no histogram.
    l = old_level - 1
    ins_end, outs_end, more_ins, more_outs = _gather_neighbours(adjacency, v, levels, l, old_level, gathered)
    in_support, out_support = support[INS, v] + more_ins, support[OUTS, v] + more_outs
    if l > floor and (in_support < k or out_support < l):
        ins_end, outs_end, _, _ = _gather_neighbours(adjacency, v, levels, floor, old_level, gathered)
        for level in range(floor, l):
            histogram[INS, level] = histogram[OUTS, level] = 0
        for j in range(np.uint64(ins_end)):
            histogram[INS, np.uint32(levels[gathered[j]])] += 1
        for j in range(np.uint64(ins_end), np.uint64(outs_end)):
            histogram[OUTS, np.uint32(levels[gathered[j]])] += 1
        while l > floor and (in_support < k or out_support < l):
            l -= 1
            in_support += histogram[INS, l]
            out_support += histogram[OUTS, l]
    support[INS, v], support[OUTS, v] = (in_support, out_support) if l > floor else (_FULL_SUPPORT, _FULL_SUPPORT)
    levels[v] = l
    return ins_end, outs_end


@inlined
def _notify_neighbours(
    gathered: Array, ins_end: int, outs_end: int, k: int, l: int, levels: Array, support: Array, queue: Queue, tail: int
) -> int:
    """Take a vertex that fell to l out of the support of its gathered neighbours above l.

    Queue those whose support then runs short, and return the queue's new tail.
    """
    for j in range(np.uint64(ins_end)):
        u = gathered[j]
        support[OUTS, u] = remaining = support[OUTS, u] - (levels[u] > l)
        if remaining == levels[u] - 1:
            tail = _enqueue(u, queue, tail)
    for j in range(np.uint64(ins_end), np.uint64(outs_end)):
        u = gathered[j]
        support[INS, u] = remaining = support[INS, u] - (levels[u] > l)
        if remaining == k - 1:
            tail = _enqueue(u, queue, tail)
    return tail


@inlined
def _enqueue(v: int, queue: Queue, tail: int) -> int:
    """Queue v unless it is already queued, and return the queue's new tail."""
    ring, is_queued = queue
    if is_queued[v]:
        return tail
    is_queued[v], ring[tail] = True, v
    return tail + 1 if tail + 1 < len(ring) else 0


@inlined
def _prefetch_neighbours(adjacency: Adjacency, v: int) -> None:
    in_rows, in_indices, out_rows, out_indices = adjacency
    prefetch_row(in_indices, in_rows[v, START], in_rows[v, END])
    prefetch_row(out_indices, out_rows[v, START], out_rows[v, END])


@inlined
def _count_support(rows: Array, indices: Array, v: int, levels: Array) -> int:
    """Count v's neighbours on one side that are at its level or higher."""
    count, l = signed(rows[v, ABOVE]), levels[v]
    for j in range(rows[v, START], rows[v, END]):
        count += levels[indices[j]] >= l
    return int(count)


@inlined
def _gather_neighbours(
    adjacency: Adjacency, v: int, levels: Array, low: int, high: int, gathered: Array
) -> tuple[int, int, int, int]:
    """Put v's in-neighbours and then its out-neighbours with low < level <= high in `gathered`.

    Return where each of the two groups ends, and how many in- and out-neighbours are exactly at `low`.
    """
    in_rows, in_indices, out_rows, out_indices = adjacency
    ins_end, ins_at_low = _gather_side(in_rows, in_indices, v, levels, low, high, gathered, 0)
    outs_end, outs_at_low = _gather_side(out_rows, out_indices, v, levels, low, high, gathered, ins_end)
    return ins_end, outs_end, ins_at_low, outs_at_low


@inlined
def _gather_side(
    rows: Array, indices: Array, v: int, levels: Array, low: int, high: int, gathered: Array, start: int
) -> tuple[int, int]:
    # The loop has no branch, because the processor cannot predict whether a neighbour is in range.
    end, span, at_low = np.uint64(start), np.uint32(high - low), 0
    for j in range(rows[v, START], rows[v, END]):
        gathered[end] = u = indices[j]
        depth = np.uint32(high - levels[u])
        end += np.uint64(depth < span)
        at_low += depth == span
    return int(signed(end)), at_low
