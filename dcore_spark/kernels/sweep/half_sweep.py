"""One half of the sweep: raise k, and follow each vertex's level, its largest l, until k passes its floor."""

from typing import NamedTuple

import numpy as np

from dcore_spark.common.array_type import Array
from dcore_spark.kernels.adjacency.csr import prefetch_row
from dcore_spark.kernels.intrinsics import prefetch
from dcore_spark.kernels.jit import inlined, kernel, signed
from dcore_spark.kernels.staircases import grown
from dcore_spark.kernels.sweep.edge_pruning import ABOVE, END, START, Near, Ranks

_INS, _OUTS = 0, 1
_ENOUGH = 2**31 - 1  # the support of a vertex at its floor, which falls no further
_AHEAD = 4  # vertices

Sides = tuple[Array, Array, Array, Array]
"""The rows and items of the near in-neighbours, then of the out-neighbours."""
Queue = tuple[Array, Array]
"""A ring of vertices, and for each vertex whether it is in it."""


class Half(NamedTuple):
    """Its arrays go by rank."""

    ins: Near
    outs: Near
    ranks: Ranks
    first_levels: Array
    last_levels: Array  # where k equals the vertex's floor

    @classmethod
    def of(cls, ins: Near, outs: Near, ranks: Ranks, l_max: Array) -> "Half":
        return cls(ins, outs, ranks, l_max[ranks.vertices], np.empty(len(ranks.vertices), l_max.dtype))

    def raise_k(self, first_k: int, last_k: int) -> Array:
        """Rows (rank, k, l) by rising k: the corners with `first_k` <= k < `last_k`, and k under the vertex's floor.

        A vertex whose floor is in that range gets its last level.
        """
        floors, core_sizes = self.ranks.floors, self.ranks.core_sizes
        size = core_sizes[max(first_k, 1)]
        levels = np.zeros_like(self.first_levels)
        levels[:size] = self.first_levels[:size]
        support = np.full((2, size), _ENOUGH, np.int32)
        unsettled = np.count_nonzero(levels[:size] > floors[:size])
        queue = (np.zeros(unsettled + 1, np.uint32), np.zeros(size, np.bool_))
        sides = (*self.ins, *self.outs)
        return _raise_k(sides, floors, core_sizes, first_k, last_k, levels, support, queue, self.last_levels)


@kernel
def _raise_k(
    sides: Sides,
    floors: Array,
    core_sizes: Array,
    first_k: int,
    last_k: int,
    levels: Array,
    support: Array,
    queue: Queue,
    last_levels: Array,
) -> Array:
    """`support` is how many in- and out-neighbours stand at the vertex's own level or higher."""
    in_rows, in_items, out_rows, out_items = sides
    ring, is_queued = queue
    size, unsettled = len(is_queued), len(ring) - 1
    head = tail = highest = longest = 0
    for v in range(size):
        if levels[v] > floors[v]:
            _prefetch_neighbours(sides, min(v + 2 * _AHEAD, size - 1))
            support[_INS, v] = _count_at_least(in_rows, in_items, v, levels)
            support[_OUTS, v] = _count_at_least(out_rows, out_items, v, levels)
            if support[_OUTS, v] < levels[v]:
                tail = _enqueue(v, queue, tail)
            highest = max(highest, levels[v])
            longest = max(longest, signed(in_rows[v, END] - in_rows[v, START] + out_rows[v, END] - out_rows[v, START]))
    at, near = np.zeros((2, highest + 1), np.int32), np.empty(longest + 1, np.uint32)
    fell_at, found, count = np.zeros(size, levels.dtype), np.empty((unsettled, 3), np.int32), 0

    start = max(first_k, 1)
    for k in range(start, last_k + 1):
        leaving = range(core_sizes[k], core_sizes[k - 1] if k > start else 0)
        for v in leaving:
            last_levels[v], levels[v] = levels[v], 0
        for v in leaving:
            if last_levels[v] > k:
                _prefetch_neighbours(sides, min(v + _AHEAD, size - 1))
                ins, both, _, _ = _gather_both(sides, v, levels, k, signed(last_levels[v]), near)
                tail = _tell_both(near, ins, both, k, k, levels, support, queue, tail)
        for v in range(core_sizes[k]):
            if support[_INS, v] < k:
                tail = _enqueue(v, queue, tail)
        if count + min(unsettled, core_sizes[k]) > len(found):
            found = grown(found[:count], count + min(unsettled, core_sizes[k]))

        while head != tail:
            later = np.uint64(ring[min(head + 2 * _AHEAD, unsettled)]) * np.uint64(in_rows.shape[1])
            prefetch(in_rows, later)
            prefetch(out_rows, later)
            _prefetch_neighbours(sides, ring[min(head + _AHEAD, unsettled)])
            v = ring[head]
            head = head + 1 if head < unsettled else 0
            is_queued[v] = False
            if fell_at[v] != k and k > first_k:
                fell_at[v] = k
                found[count, 0], found[count, 1], found[count, 2] = v, k - 1, levels[v]
                count += 1
            ins, both = _fall(sides, v, k, signed(floors[v]), levels, support, near, at)
            tail = _tell_both(near, ins, both, k, signed(levels[v]), levels, support, queue, tail)
    return found[:count]


@inlined
def _fall(
    sides: Sides, v: int, k: int, floor: int, levels: Array, support: Array, near: Array, at: Array
) -> tuple[int, int]:
    """Lower v to the highest level that its neighbours support. Returns the ends in `near` of those it may fail."""
    before = signed(levels[v])
    # One level is the usual fall, and needs no histogram.
    l = before - 1
    ins, both, more_ins, more_outs = _gather_both(sides, v, levels, l, before, near)
    in_support, out_support = support[_INS, v] + more_ins, support[_OUTS, v] + more_outs
    if l > floor and (in_support < k or out_support < l):
        ins, both, _, _ = _gather_both(sides, v, levels, floor, before, near)
        for below in range(floor, l):
            at[_INS, below] = at[_OUTS, below] = 0
        for j in range(np.uint64(ins)):
            at[_INS, np.uint32(levels[near[j]])] += 1
        for j in range(np.uint64(ins), np.uint64(both)):
            at[_OUTS, np.uint32(levels[near[j]])] += 1
        while l > floor and (in_support < k or out_support < l):
            l -= 1
            in_support += at[_INS, l]
            out_support += at[_OUTS, l]
    support[_INS, v], support[_OUTS, v] = (in_support, out_support) if l > floor else (_ENOUGH, _ENOUGH)
    levels[v] = l
    return ins, both


@inlined
def _tell_both(
    near: Array, ins: int, both: int, k: int, l: int, levels: Array, support: Array, queue: Queue, tail: int
) -> int:
    """Their neighbour fell to l. Queue those that then run short, and return the ring's tail."""
    for j in range(np.uint64(ins)):
        u = near[j]
        support[_OUTS, u] = left = support[_OUTS, u] - (levels[u] > l)
        if left == levels[u] - 1:
            tail = _enqueue(u, queue, tail)
    for j in range(np.uint64(ins), np.uint64(both)):
        u = near[j]
        support[_INS, u] = left = support[_INS, u] - (levels[u] > l)
        if left == k - 1:
            tail = _enqueue(u, queue, tail)
    return tail


@inlined
def _enqueue(v: int, queue: Queue, tail: int) -> int:
    ring, is_queued = queue
    if is_queued[v]:
        return tail
    is_queued[v], ring[tail] = True, v
    return tail + 1 if tail + 1 < len(ring) else 0


@inlined
def _prefetch_neighbours(sides: Sides, v: int) -> None:
    in_rows, in_items, out_rows, out_items = sides
    prefetch_row(in_items, in_rows[v, START], in_rows[v, END])
    prefetch_row(out_items, out_rows[v, START], out_rows[v, END])


@inlined
def _count_at_least(rows: Array, items: Array, v: int, levels: Array) -> int:
    count, l = signed(rows[v, ABOVE]), levels[v]
    for j in range(rows[v, START], rows[v, END]):
        count += levels[items[j]] >= l
    return int(count)


@inlined
def _gather_both(sides: Sides, v: int, levels: Array, low: int, high: int, near: Array) -> tuple[int, int, int, int]:
    """Put the in- and then the out-neighbours with low < level <= high in `near`.

    Returns the two ends, and how many of each stand at `low`.
    """
    in_rows, in_items, out_rows, out_items = sides
    ins, ins_at_low = _gather(in_rows, in_items, v, levels, low, high, near, 0)
    both, outs_at_low = _gather(out_rows, out_items, v, levels, low, high, near, ins)
    return ins, both, ins_at_low, outs_at_low


@inlined
def _gather(
    rows: Array, items: Array, v: int, levels: Array, low: int, high: int, near: Array, start: int
) -> tuple[int, int]:
    # No branch: whether a neighbour is in range cannot be predicted.
    end, span, at_low = np.uint64(start), np.uint32(high - low), 0
    for j in range(rows[v, START], rows[v, END]):
        near[end] = u = items[j]
        depth = np.uint32(high - levels[u])
        end += np.uint64(depth < span)
        at_low += depth == span
    return int(signed(end)), at_low
