"""Peel a graph along one axis or the diagonal of the (k,l) plane.

A vertex's *slack* is its count of standing neighbours less the level, and it falls when that reaches 0. So to raise the
level and to lose a neighbour are the same step. Each slack is kept as a low byte, which suits the cache, and a high
part that is read only when that byte runs out. On the diagonal a vertex has a slack for each side.
"""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from dcore_spark.common.array_type import Array
from dcore_spark.kernels.adjacency.csr import CSR, prefetch_row
from dcore_spark.kernels.intrinsics import LINE, copy_line, prefetch
from dcore_spark.kernels.jit import inlined, kernel, signed

_AHEAD, _ONE = np.uint64(12), np.uint64(1)
_BATCH, _LONGEST_COPIED = 2048, 256
_FELL = -1  # a high part, which only sinks from there
_HIGHEST_CUT, _NO_END = 2**16, 2**31


class Peel(NamedTuple):
    """Each vertex's largest l with a (0,l)-core that holds it, or with an (l,l)-core, goes to `levels`."""

    ins: CSR
    outs: CSR
    diagonal: bool
    levels: Array

    def run(self, first: int, end: int) -> None:
        """Fill in the levels from `first` up to `end`. Threads can take a range each."""
        size, sides = len(self.levels), (self.outs, self.ins)[: 1 + self.diagonal]
        # NumPy asks for huge pages, and a kernel's own allocations do not.
        low, high = np.zeros((len(sides), size), np.uint8), np.full((len(sides), size), _FELL, np.int32)
        standing, bits = np.arange(size, dtype=np.uint32), np.empty(0, np.uint8)
        if first:
            may_reach = self._highest_levels() >= first
            standing, bits = standing[may_reach], np.packbits(may_reach, bitorder="little")
        for side, lists in enumerate(sides):
            _start_slacks(*lists, standing, bits, first, low[side], high[side])
        _peel(*self.ins, *self.outs, low, high, standing, np.empty_like(standing), first, end, self.levels)

    def ranges(self, count: int) -> list[tuple[int, int]]:
        """Of levels, with about as many edges each, going by degrees."""
        cuts = []
        if count > 1 and len(self.levels):
            vertices = np.bincount(np.minimum(self._highest_levels(), _HIGHEST_CUT))
            levels = np.arange(len(vertices))
            is_possible = np.cumsum(vertices[::-1])[::-1] >= levels  # a core of level l has l vertices or more
            edges = np.cumsum(vertices * levels * is_possible)
            cuts = np.searchsorted(edges, edges[-1] * np.arange(1, count) / count).tolist()
        return list(pairwise(sorted({0, *cuts, _NO_END})))

    def _highest_levels(self) -> Array:
        return np.minimum(self.ins.lengths(), self.outs.lengths()) if self.diagonal else self.outs.lengths()


@kernel
def _start_slacks(
    offsets: Array, items: Array, standing: Array, is_standing: Array, first: int, low: Array, high: Array
) -> None:
    """For the level before the one where the peel starts. A low byte of 0 stands for 256."""
    for i in range(len(standing)):
        v = standing[i]
        slack = signed(offsets[v + _ONE] - offsets[v]) + 1
        if first:
            slack = 2 - first
            for j in range(offsets[v], offsets[v + _ONE]):
                slack += (is_standing[np.uint64(items[j]) >> np.uint64(3)] >> (items[j] & 7)) & 1
            slack = max(slack, 1)
        low[v], high[v] = slack, (slack - 1) >> 8


@kernel
def _peel(
    in_offsets: Array,
    in_items: Array,
    out_offsets: Array,
    out_items: Array,
    low: Array,
    high: Array,
    standing: Array,
    fallen: Array,
    first: int,
    end: int,
    levels: Array,
) -> None:
    """`standing` may still hold some that fell. `fallen[head:tail]` have yet to tell their neighbours."""
    diagonal, size = len(low) == 2, len(standing)
    out_slacks, in_slacks = (low[0], high[0], low[-1], high[-1]), (low[-1], high[-1], low[0], high[0])
    batch = np.empty(_BATCH + _LONGEST_COPIED + LINE, np.uint32)
    head, tail, left = 0, 0, size
    for level in range(max(first - 1, 0), end):  # the level before `first` takes all who do not reach it
        if 3 * left > 4 * (size - tail):
            left = _keep_standing(standing, left, out_slacks[1])
        before = tail
        tail = _lower(standing, 0, left, out_slacks, fallen, tail)
        if diagonal:
            tail = _lower(standing, 0, left, in_slacks, fallen, tail)
        while head < tail < size:  # the last have nobody to tell
            start, head = head, tail
            tail = _lower_neighbours(in_offsets, in_items, start, head, batch, out_slacks, fallen, tail)
            if diagonal:
                tail = _lower_neighbours(out_offsets, out_items, start, head, batch, in_slacks, fallen, tail)
        if level >= first:
            for i in range(np.uint64(before), np.uint64(tail)):
                levels[fallen[i]] = level
        if tail == size:
            return


@inlined
def _keep_standing(standing: Array, left: int, high: Array) -> int:
    kept = np.uint64(0)
    for i in range(left):
        standing[kept] = v = standing[i]
        kept += np.uint64(high[v] > _FELL)
    return int(signed(kept))


@inlined
def _lower_neighbours(
    offsets: Array,
    items: Array,
    first: int,
    end: int,
    batch: Array,
    slacks: tuple[Array, ...],
    fallen: Array,
    tail: int,
) -> int:
    """Those of `fallen[first:end]`. Short lists are joined, since the processor cannot guess where a loop ends."""
    filled, last = np.uint64(0), np.uint64(end - 1)
    for i in range(np.uint64(first), np.uint64(end)):
        prefetch(offsets, fallen[min(i + _AHEAD + _AHEAD, last)])
        soon = fallen[min(i + _AHEAD, last)]
        prefetch_row(items, offsets[soon], offsets[soon + _ONE])
        start, stop = offsets[fallen[i]], offsets[fallen[i] + _ONE]
        if signed(stop - start) <= _LONGEST_COPIED and signed(stop) + LINE <= len(items):
            copy_line(items, start, batch, filled)
            j = start + np.uint64(LINE)
            while j < stop:
                copy_line(items, j, batch, filled + j - start)
                j += np.uint64(LINE)
            filled += stop - start
        else:
            tail = _lower(items, signed(start), signed(stop), slacks, fallen, tail)
        if signed(filled) >= _BATCH or i == last:
            tail = _lower(batch, 0, signed(filled), slacks, fallen, tail)
            filled = np.uint64(0)
    return tail


@inlined
def _lower(vertices: Array, start: int, end: int, slacks: tuple[Array, ...], fallen: Array, tail: int) -> int:
    """Take one from each slack. Those who fall join `fallen`, whose new tail is returned."""
    low, high, other_low, other_high = slacks
    for i in range(np.uint64(start), np.uint64(end)):
        v = vertices[i]
        low[v] = byte = np.uint8(low[v] - 1)
        if byte == 0:
            high[v] -= 1
            if high[v] == _FELL:
                other_low[v], other_high[v] = 0, _FELL
                fallen[np.uint64(tail)] = v
                tail += 1
    return tail
