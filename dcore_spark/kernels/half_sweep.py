"""One half of the sweep: raise k, and follow each vertex's level, its largest l, until k passes its floor."""

import numpy as np

from dcore_spark.kernels.array_type import Array, signed
from dcore_spark.kernels.jit import inlined, kernel
from dcore_spark.kernels.near import ABOVE, END, START, Near, Ranks
from dcore_spark.kernels.staircases import grown

_INS, _OUTS = 0, 1
_ENOUGH = 2**31 - 1  # the support of a vertex at its floor, which falls no further


def raise_k(ins: Near, outs: Near, ranks: Ranks, first_k: int, last_k: int, l_max: Array, last_levels: Array) -> Array:
    """Rows (rank, k, l) by rising k: the corners with `first_k` <= k < `last_k`, and k under the vertex's floor.

    A vertex whose floor is in that range gets its level there in `last_levels`. Both arrays go by rank.
    """
    size = ranks.core_sizes[max(first_k, 1)]
    levels = np.zeros(len(l_max), l_max.dtype)
    levels[:size] = l_max[:size]
    support = np.full((size, 2), _ENOUGH, np.int32)
    return _raise_k(*ins, *outs, ranks.floors, ranks.core_sizes, first_k, last_k, levels, support, last_levels)


@kernel
def _raise_k(
    in_rows: Array,
    in_items: Array,
    out_rows: Array,
    out_items: Array,
    floors: Array,
    core_sizes: Array,
    first_k: int,
    last_k: int,
    levels: Array,
    support: Array,
    last_levels: Array,
) -> Array:
    """`support` is how many in- and out-neighbours stand at the vertex's own level or higher."""
    size = len(support)
    unsettled, left, highest, longest = np.empty(size, np.uint32), 0, 0, 0
    for v in range(size):
        if levels[v] > floors[v]:
            unsettled[left] = v
            left += 1
            support[v, _INS] = _count_at_least(in_rows, in_items, v, levels)
            support[v, _OUTS] = _count_at_least(out_rows, out_items, v, levels)
            highest = max(highest, levels[v])
            longest = max(longest, signed(in_rows[v, END] - in_rows[v, START] + out_rows[v, END] - out_rows[v, START]))
    at, near = np.zeros((highest + 1, 2), np.int32), np.empty(longest + 1, np.uint32)
    ring, is_queued, fell_at = np.empty(left + 1, np.uint32), np.zeros(size, np.bool_), np.zeros(size, levels.dtype)
    found, count = np.empty((left, 3), np.int32), 0

    start = max(first_k, 1)
    for k in range(start, last_k + 1):
        head = tail = kept = 0
        leaving = range(core_sizes[k], core_sizes[k - 1] if k > start else 0)
        for v in leaving:
            last_levels[v], levels[v] = levels[v], 0
        for v in leaving:
            if last_levels[v] > k:
                ins = _gather_between(in_rows, in_items, v, levels, k, last_levels[v], near, 0)
                both = _gather_between(out_rows, out_items, v, levels, k, last_levels[v], near, ins)
                for j in range(both):
                    support[near[j], _OUTS if j < ins else _INS] -= 1
        for i in range(left):
            v = unsettled[i]
            unsettled[kept] = v
            is_unsettled = levels[v] > floors[v]
            kept += is_unsettled
            if ((support[v, _INS] < k) | (support[v, _OUTS] < levels[v])) & is_unsettled:
                is_queued[v] = True
                ring[tail] = v
                tail += 1
        left = kept
        if count + left > len(found):
            found = grown(found[:count], count + left)

        while head != tail:
            v = ring[head]
            head = head + 1 if head + 1 < len(ring) else 0
            is_queued[v] = False
            if fell_at[v] != k and k > first_k:
                fell_at[v] = k
                found[count, 0], found[count, 1], found[count, 2] = v, k - 1, levels[v]
                count += 1
            # Only neighbours between v's floor and its level can catch its fall, or lose it as support.
            floor, l = signed(floors[v]), signed(levels[v])
            ins = _gather_between(in_rows, in_items, v, levels, floor, l, near, 0)
            both = _gather_between(out_rows, out_items, v, levels, floor, l, near, ins)
            l = _fall(v, k, floor, near, ins, both, levels, support, at)
            tail = _tell(near, 0, ins, _OUTS, k, l, levels, support, is_queued, ring, tail)
            tail = _tell(near, ins, both, _INS, k, l, levels, support, is_queued, ring, tail)
    return found[:count]


@inlined
def _fall(
    v: int, k: int, floor: int, near: Array, ins: int, both: int, levels: Array, support: Array, at: Array
) -> int:
    """Lower v to the highest level that its neighbours support, and return that."""
    l = signed(levels[v]) - 1
    # One level is the usual fall, and a plain count is quicker than a histogram.
    support[v, _INS] += _count_at(near, 0, ins, levels, l)
    support[v, _OUTS] += _count_at(near, ins, both, levels, l)
    if l > floor and (support[v, _INS] < k or support[v, _OUTS] < l):
        for below in range(floor, l):
            at[below, _INS] = at[below, _OUTS] = 0
        for j in range(np.uint64(ins)):
            at[np.uint32(levels[near[j]]), _INS] += 1
        for j in range(np.uint64(ins), np.uint64(both)):
            at[np.uint32(levels[near[j]]), _OUTS] += 1
        while l > floor and (support[v, _INS] < k or support[v, _OUTS] < l):
            l -= 1
            support[v, _INS] += at[l, _INS]
            support[v, _OUTS] += at[l, _OUTS]
    if l == floor:
        support[v, _INS] = support[v, _OUTS] = _ENOUGH
    levels[v] = l
    return int(l)


@inlined
def _tell(
    near: Array,
    start: int,
    end: int,
    side: int,
    k: int,
    l: int,
    levels: Array,
    support: Array,
    is_queued: Array,
    ring: Array,
    tail: int,
) -> int:
    """Their neighbour on this side fell to l. Queue those that then run short, and return the ring's tail."""
    for j in range(np.uint64(start), np.uint64(end)):
        u = near[j]
        level = levels[u]
        support[u, side] = left = support[u, side] - (level > l)
        if left == (k if side == _INS else level) - 1 and not is_queued[u]:
            is_queued[u] = True
            ring[tail] = u
            tail = tail + 1 if tail + 1 < len(ring) else 0
    return tail


@inlined
def _count_at(near: Array, start: int, end: int, levels: Array, l: int) -> int:
    count = 0
    for j in range(np.uint64(start), np.uint64(end)):
        count += levels[near[j]] == l
    return count


@inlined
def _count_at_least(rows: Array, items: Array, v: int, levels: Array) -> int:
    count, l = signed(rows[v, ABOVE]), levels[v]
    for j in range(rows[v, START], rows[v, END]):
        count += levels[items[j]] >= l
    return int(count)


@inlined
def _gather_between(
    rows: Array, items: Array, v: int, levels: Array, low: int, high: int, near: Array, start: int
) -> int:
    """Put the neighbours with low < level <= high in `near` from `start` on, and return their end."""
    # No branch: whether a neighbour is in range cannot be predicted.
    end, span = np.uint64(start), np.uint32(high - low)
    for j in range(rows[v, START], rows[v, END]):
        near[end] = u = items[j]
        end += np.uint64(np.uint32(high - levels[u]) < span)
    return int(signed(end))
