"""Peel a graph along an axis or the diagonal of the (k,l) plane."""

import numpy as np

from dcore_spark.kernels.adjacency import Lists
from dcore_spark.kernels.array_type import Array, signed
from dcore_spark.kernels.jit import inlined, kernel
from dcore_spark.kernels.prefetch import prefetch

_AHEAD = 4  # vertices


def peel(ins: Lists, outs: Lists, level_type: type, *, diagonal: bool) -> Array:
    """Each vertex's largest l with a (0,l)-core that holds it, or with an (l,l)-core."""
    out_counts = outs.lengths()
    in_counts = ins.lengths() if diagonal else out_counts
    # NumPy asks for huge pages, and a kernel's own allocations do not.
    alive, falling = np.arange(len(out_counts), dtype=np.uint32), np.empty(len(out_counts) + 1, np.uint32)
    levels: Array = np.empty(len(out_counts), level_type)
    _peel(*ins, *outs, in_counts, out_counts, diagonal, alive, falling, levels)
    return levels


@kernel
def _peel(
    in_offsets: Array,
    in_items: Array,
    out_offsets: Array,
    out_items: Array,
    ins: Array,
    outs: Array,
    diagonal: bool,
    alive: Array,
    falling: Array,
    levels: Array,
) -> None:
    """A vertex falls when a count equals l. Both are then set to l, and only sink, so it never falls twice."""
    left, l = len(alive), 0
    while left:
        head = tail = kept = 0
        lowest = np.int32(2**31 - 1)
        for i in range(left):
            v = alive[i]
            count = min(ins[v], outs[v])
            alive[kept] = falling[tail] = v
            kept += count > l
            tail += count == l
            lowest = min(lowest, count if count > l else lowest)
        left, standing = kept, kept + tail
        for i in range(tail):
            ins[falling[i]] = outs[falling[i]] = l
        while head < tail < standing:  # the last vertices have nobody to tell
            if head + 2 * _AHEAD < tail:
                prefetch(in_offsets, falling[head + 2 * _AHEAD])
                prefetch(in_items, in_offsets[falling[head + _AHEAD]])
                if diagonal:
                    prefetch(out_offsets, falling[head + 2 * _AHEAD])
                    prefetch(out_items, out_offsets[falling[head + _AHEAD]])
            v = falling[head]
            head += 1
            tail = _leave(in_offsets, in_items, v, outs, ins, l, falling, tail)
            if diagonal:
                tail = _leave(out_offsets, out_items, v, ins, outs, l, falling, tail)
        for i in range(tail):
            levels[falling[i]] = l
        if tail == standing:
            return
        l = l + 1 if tail else signed(lowest)


@inlined
def _leave(
    offsets: Array, items: Array, v: int, counts: Array, others: Array, l: int, falling: Array, tail: int
) -> int:
    for j in range(offsets[v], offsets[v + 1]):
        u = items[j]
        counts[u] -= 1
        if counts[u] == l:
            others[u] = l
            falling[tail] = u
            tail += 1
    return tail
