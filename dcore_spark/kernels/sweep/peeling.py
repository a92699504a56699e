"""Peel a graph along one axis or along the diagonal of the (k,l) plane.

A vertex's *slack* is the number of its remaining neighbours minus the level, and it is removed when that reaches 0.
Raising the level and losing a neighbour are therefore the same step. Each slack is split into a `low` byte, which suits
the cache, and a `high` part that is read only when that byte runs out. On the diagonal, each side has its own slack.
"""

from typing import NamedTuple

import numpy as np

from dcore_spark.common.array_type import Array
from dcore_spark.kernels.adjacency.csr import CSR, prefetch_row
from dcore_spark.kernels.intrinsics import LINE, WORD, bits_below, copy_line, prefetch, trailing_zeros
from dcore_spark.kernels.jit import inlined, kernel, signed

_PREFETCH_DISTANCE, _ONE, _LINE, _WORD = np.uint64(12), np.uint64(1), np.uint64(LINE), np.uint64(WORD)
_BATCH_SIZE, _MAX_COPIED_DEGREE = np.uint64(2048), np.uint64(256)
NO_END = 2**31


class Slacks(NamedTuple):
    """Both arrays are indexed by side, the out-neighbours first, and by vertex. At first every vertex is removed."""

    low: Array  # 0 stands for 256.
    high: Array  # how often the low byte must still reach 0; a removed vertex has 0 or less

    @classmethod
    def allocate(cls, shape: tuple[int, ...], vertices: int) -> "Slacks":
        padded = (*shape, -(-vertices // WORD) * WORD)
        return cls(np.zeros(padded, np.uint8), np.zeros(padded, np.int32))


class Peel(NamedTuple):
    """One peel. It writes to `levels` each vertex's largest l with a (0,l)-core, or if `diagonal` an (l,l)-core."""

    ins: CSR
    outs: CSR
    diagonal: bool
    levels: Array

    @property
    def counted(self) -> tuple[CSR, ...]:
        """The neighbours that a vertex needs, by side."""
        return (self.outs, self.ins)[: 1 + self.diagonal]

    def run_from_zero(self, end_level: int = NO_END) -> None:
        """Fill in the levels below `end_level`."""
        slacks = Slacks.allocate((len(self.counted),), len(self.levels))
        for side, csr in enumerate(self.counted):
            _start_at_degrees(csr.indptr, slacks.low[side], slacks.high[side])
        self.run(slacks, len(self.levels), 0, end_level)

    def run(self, slacks: Slacks, vertices: int, first_level: int, end_level: int) -> None:
        """Fill in the levels from `first_level` up to `end_level`, exclusive. Threads can each take such a range.

        `slacks` has this many vertices, as they are before the level below `first_level`, or before level 0.
        """
        groups, removed = np.arange(0, len(self.levels), WORD, dtype=np.uint64), np.empty(vertices, np.uint32)
        batch = np.empty(int(_BATCH_SIZE + _MAX_COPIED_DEGREE) + LINE, np.uint32)
        _peel((self.ins, self.outs), slacks, groups, removed, batch, first_level, end_level, self.levels)


@inlined
def set_slack(low: Array, high: Array, index: int | tuple[int, ...], slack: int) -> None:
    low[index], high[index] = slack, (slack + 255) >> 8


@kernel
def _start_at_degrees(indptr: Array, low: Array, high: Array) -> None:
    for v in range(len(indptr) - 1):
        set_slack(low, high, v, signed(indptr[v + 1] - indptr[v]) + 1)


@kernel
def _peel(
    notified: tuple[CSR, CSR],
    slacks: Slacks,
    groups: Array,
    removed: Array,
    batch: Array,
    first_level: int,
    end_level: int,
    levels: Array,
) -> None:
    """Raise the level step by step, and remove the vertices whose slack runs out.

    The level rises for WORD vertices at once, and `groups[:listed]` has the first of each such group that is not empty.
    `removed[head:tail]` have yet to notify their neighbours.
    """
    sides, size = len(slacks.low), len(removed)
    low, high = slacks
    by_side = (low[0], high[0], high[-1]), (low[-1], high[-1], high[0])
    head = tail = signed(0)
    listed, left_when_listed = len(groups), 2 * len(levels)
    # The level before `first_level` removes every vertex that does not reach the range.
    for level in range(max(first_level - 1, 0), end_level):
        if 2 * (size - tail) < left_when_listed:
            listed, left_when_listed = _drop_empty_groups(groups, listed, slacks.high[0]), size - tail
        level_start = tail
        for side in range(sides):
            tail = _raise_level(groups, listed, by_side[side], removed, tail)
        while head < tail < size:  # Once every vertex is removed, there is nobody left to notify.
            start, head = head, tail
            for side in range(sides):
                tail = _decrement_neighbours(notified[side], start, head, batch, by_side[side], removed, tail)
        if level >= first_level:
            for i in range(np.uint64(level_start), np.uint64(tail)):
                levels[removed[i]] = level
        if tail == size:
            return


@inlined
def _drop_empty_groups(groups: Array, listed: int, high: Array) -> int:
    kept = 0
    for i in range(listed):
        groups[kept] = groups[i]
        kept += ~bits_below(high, groups[i], 1) != 0
    return kept


@inlined
def _raise_level(groups: Array, listed: int, slacks: tuple[Array, Array, Array], removed: Array, tail: int) -> int:
    low = slacks[0]
    for i in range(listed):
        first = groups[i]
        for j in range(_WORD):
            low[first + j] -= 1
        zeros = bits_below(low, first, 1)
        while zeros:
            tail, zeros = _decrement_high(first + trailing_zeros(zeros), slacks, removed, tail), zeros & (zeros - _ONE)
    return tail


@inlined
def _decrement_neighbours(
    csr: CSR,
    first: int,
    end: int,
    batch: Array,
    slacks: tuple[Array, Array, Array],
    removed: Array,
    tail: int,
) -> int:
    """Decrement the slacks of the neighbours of `removed[first:end]`, and return the new tail of `removed`.

    Short neighbour lists are first joined in `batch`, because the processor cannot predict where a short loop ends.
    """
    indptr, indices = csr
    filled, last = np.uint64(0), np.uint64(end - 1)
    for i in range(np.uint64(first), np.uint64(end)):
        prefetch(indptr, removed[min(i + _PREFETCH_DISTANCE + _PREFETCH_DISTANCE, last)])
        upcoming = removed[min(i + _PREFETCH_DISTANCE, last)]
        prefetch_row(indices, indptr[upcoming], indptr[upcoming + _ONE])
        start, stop = indptr[removed[i]], indptr[removed[i] + _ONE]
        if stop - start <= _MAX_COPIED_DEGREE and signed(stop) + LINE <= len(indices):
            copy_line(indices, start, batch, filled)
            j = start + _LINE
            while j < stop:
                copy_line(indices, j, batch, filled + j - start)
                j += _LINE
            filled += stop - start
        else:
            tail = _decrement_slacks(indices, start, stop, slacks, removed, tail)
        if filled >= _BATCH_SIZE or i == last:
            tail = _decrement_slacks(batch, np.uint64(0), filled, slacks, removed, tail)
            filled = np.uint64(0)
    return tail


@inlined
def _decrement_slacks(
    vertices: Array,
    start: np.uint64,
    end: np.uint64,
    slacks: tuple[Array, Array, Array],
    removed: Array,
    tail: int,
) -> int:
    """Take one from the slack of each of `vertices[start:end]`. Append those at 0 to `removed`; return its new tail."""
    low = slacks[0]
    for i in range(start, end):
        v = vertices[i]
        low[v] = byte = np.uint8(low[v] - 1)
        if byte == 0:
            tail = _decrement_high(np.uint64(v), slacks, removed, tail)
    return tail


@inlined
def _decrement_high(v: np.uint64, slacks: tuple[Array, Array, Array], removed: Array, tail: int) -> int:
    _, high, other_high = slacks
    high[v] = left = high[v] - 1
    if left:
        return tail
    other_high[v], removed[np.uint64(tail)] = 0, v
    return tail + 1
