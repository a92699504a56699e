"""Peel a graph along one axis or along the diagonal of the (k,l) plane.

A vertex's *slack* is the number of its remaining neighbours minus the level, and it is removed when that reaches 0.
Raising the level and losing a neighbour are therefore the same step. Each slack is split into a `low` byte, which suits
the cache, and a `high` part that is read only when that byte runs out. On the diagonal, each side has its own slack.
"""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from dcore_spark.common.array_type import Array
from dcore_spark.kernels.adjacency.csr import CSR, prefetch_row
from dcore_spark.kernels.intrinsics import LINE, copy_line, prefetch
from dcore_spark.kernels.jit import inlined, kernel, signed

_PREFETCH_DISTANCE, _ONE = np.uint64(12), np.uint64(1)
_BATCH_SIZE, _MAX_COPIED_DEGREE = 2048, 256
_REMOVED = -1  # This is the high part of a removed vertex's slack, which can only sink further.
_MAX_CUT_LEVEL, _NO_END = 2**16, 2**31


class Peel(NamedTuple):
    """One peel. It writes to `levels` each vertex's largest l with a (0,l)-core, or if `diagonal` an (l,l)-core."""

    ins: CSR
    outs: CSR
    diagonal: bool
    levels: Array

    def run(self, first_level: int, end_level: int) -> None:
        """Fill in the levels from `first_level` up to `end_level`, exclusive. Threads can each take such a range."""
        size, sides = len(self.levels), (self.outs, self.ins)[: 1 + self.diagonal]
        # The arrays are allocated here, because NumPy asks for huge pages and a kernel's own allocations do not.
        low, high = np.zeros((len(sides), size), np.uint8), np.full((len(sides), size), _REMOVED, np.int32)
        remaining, remaining_bits = np.arange(size, dtype=np.uint32), np.empty(0, np.uint8)
        if first_level:
            may_reach = self._level_bounds() >= first_level
            remaining, remaining_bits = remaining[may_reach], np.packbits(may_reach, bitorder="little")
        for side, csr in enumerate(sides):
            _init_slacks(*csr, remaining, remaining_bits, first_level, low[side], high[side])
        _peel(
            *self.ins, *self.outs, low, high, remaining, np.empty_like(remaining), first_level, end_level, self.levels
        )

    def ranges(self, count: int) -> list[tuple[int, int]]:
        """Split the levels into at most `count` ranges with about equally many edges, as estimated from degrees."""
        cuts = []
        if count > 1 and len(self.levels):
            vertices = np.bincount(np.minimum(self._level_bounds(), _MAX_CUT_LEVEL))
            levels = np.arange(len(vertices))
            # A core of level l has at least l vertices.
            is_possible = np.cumsum(vertices[::-1])[::-1] >= levels
            edges = np.cumsum(vertices * levels * is_possible)
            cuts = np.searchsorted(edges, edges[-1] * np.arange(1, count) / count).tolist()
        return list(pairwise(sorted({0, *cuts, _NO_END})))

    def _level_bounds(self) -> Array:
        """Return the upper bound that each vertex's degrees put on its level."""
        return np.minimum(self.ins.lengths(), self.outs.lengths()) if self.diagonal else self.outs.lengths()


@kernel
def _init_slacks(
    indptr: Array, indices: Array, remaining: Array, remaining_bits: Array, first_level: int, low: Array, high: Array
) -> None:
    """Set the slacks for the level before the one at which the peel starts. A low byte of 0 stands for 256."""
    for i in range(len(remaining)):
        v = remaining[i]
        slack = signed(indptr[v + _ONE] - indptr[v]) + 1
        if first_level:
            slack = 2 - first_level
            for j in range(indptr[v], indptr[v + _ONE]):
                slack += (remaining_bits[np.uint64(indices[j]) >> np.uint64(3)] >> (indices[j] & 7)) & 1
            slack = max(slack, 1)
        low[v], high[v] = slack, (slack - 1) >> 8


@kernel
def _peel(
    in_indptr: Array,
    in_indices: Array,
    out_indptr: Array,
    out_indices: Array,
    low: Array,
    high: Array,
    remaining: Array,
    removed: Array,
    first_level: int,
    end_level: int,
    levels: Array,
) -> None:
    """Raise the level step by step, and remove the vertices whose slack runs out.

    `remaining[:listed]` may still include removed vertices. `removed[head:tail]` have yet to notify their neighbours.
    """
    diagonal, size = len(low) == 2, len(remaining)
    out_slacks, in_slacks = (low[0], high[0], low[-1], high[-1]), (low[-1], high[-1], low[0], high[0])
    batch = np.empty(_BATCH_SIZE + _MAX_COPIED_DEGREE + LINE, np.uint32)
    head, tail, listed = 0, 0, size
    # The level before `first_level` removes every vertex that does not reach the range.
    for level in range(max(first_level - 1, 0), end_level):
        if 3 * listed > 4 * (size - tail):
            listed = _compact_remaining(remaining, listed, out_slacks[1])
        level_start = tail
        tail = _decrement_slacks(remaining, 0, listed, out_slacks, removed, tail)
        if diagonal:
            tail = _decrement_slacks(remaining, 0, listed, in_slacks, removed, tail)
        while head < tail < size:  # Once every vertex is removed, there is nobody left to notify.
            start, head = head, tail
            tail = _decrement_neighbours(in_indptr, in_indices, start, head, batch, out_slacks, removed, tail)
            if diagonal:
                tail = _decrement_neighbours(out_indptr, out_indices, start, head, batch, in_slacks, removed, tail)
        if level >= first_level:
            for i in range(np.uint64(level_start), np.uint64(tail)):
                levels[removed[i]] = level
        if tail == size:
            return


@inlined
def _compact_remaining(remaining: Array, listed: int, high: Array) -> int:
    """Drop the removed vertices from `remaining[:listed]`, and return how many are left."""
    kept = np.uint64(0)
    for i in range(listed):
        remaining[kept] = v = remaining[i]
        kept += np.uint64(high[v] > _REMOVED)
    return int(signed(kept))


@inlined
def _decrement_neighbours(
    indptr: Array,
    indices: Array,
    first: int,
    end: int,
    batch: Array,
    slacks: tuple[Array, ...],
    removed: Array,
    tail: int,
) -> int:
    """Decrement the slacks of the neighbours of `removed[first:end]`, and return the new tail of `removed`.

    Short neighbour lists are first joined in `batch`, because the processor cannot predict where a short loop ends.
    """
    filled, last = np.uint64(0), np.uint64(end - 1)
    for i in range(np.uint64(first), np.uint64(end)):
        prefetch(indptr, removed[min(i + _PREFETCH_DISTANCE + _PREFETCH_DISTANCE, last)])
        upcoming = removed[min(i + _PREFETCH_DISTANCE, last)]
        prefetch_row(indices, indptr[upcoming], indptr[upcoming + _ONE])
        start, stop = indptr[removed[i]], indptr[removed[i] + _ONE]
        if signed(stop - start) <= _MAX_COPIED_DEGREE and signed(stop) + LINE <= len(indices):
            copy_line(indices, start, batch, filled)
            j = start + np.uint64(LINE)
            while j < stop:
                copy_line(indices, j, batch, filled + j - start)
                j += np.uint64(LINE)
            filled += stop - start
        else:
            tail = _decrement_slacks(indices, signed(start), signed(stop), slacks, removed, tail)
        if signed(filled) >= _BATCH_SIZE or i == last:
            tail = _decrement_slacks(batch, 0, signed(filled), slacks, removed, tail)
            filled = np.uint64(0)
    return tail


@inlined
def _decrement_slacks(
    vertices: Array, start: int, end: int, slacks: tuple[Array, ...], removed: Array, tail: int
) -> int:
    """Take one from the slack of each of `vertices[start:end]`. Append those at 0 to `removed`; return its new tail."""
    low, high, other_low, other_high = slacks
    for i in range(np.uint64(start), np.uint64(end)):
        v = vertices[i]
        low[v] = byte = np.uint8(low[v] - 1)
        if byte == 0:
            high[v] -= 1
            if high[v] == _REMOVED:
                other_low[v], other_high[v] = 0, _REMOVED
                removed[np.uint64(tail)] = v
                tail += 1
    return tail
