"""Sort (row, item) pairs by row in two passes, each of which writes to few places at a time and so suits the cache.

The first pass sorts by bucket, a run of rows that differ only in their low 16 bits. Early rows have narrow buckets,
since vertices are numbered as they first appear, and hubs appear early. The second pass sorts a band of buckets by row.
"""

import mmap
from contextlib import suppress
from typing import NamedTuple

import numpy as np
from numba.cpython.unsafe.numbers import leading_zeros

from dcore_spark.common.array_type import Array
from dcore_spark.kernels.jit import inlined, kernel

_LOW_BITS = 16
_PAIRS_PER_BAND = 1 << 18
_FEWEST_BYTES_MAPPED = 1 << 20
_FIRST_ROWS_OF_NARROW_BUCKETS = np.array(
    [*range(0, 128, 16), *(i << bits for bits in range(4, 16) for i in range(8, 16))]
)


class Slab(NamedTuple):
    """Pairs by bucket, in 6 bytes each."""

    starts: Array  # int64: of each bucket, and then the end
    low_rows: Array  # uint16
    items: Array  # uint32

    def rows(self) -> Array:
        firsts = first_rows(len(self.starts) - 1) >> _LOW_BITS << _LOW_BITS
        rows: Array = np.repeat(firsts.astype(np.uint32), np.diff(self.starts)) | self.low_rows
        return rows


class Band(NamedTuple):
    first_bucket: int
    end_bucket: int
    first_row: int
    end_row: int


def first_rows(buckets: int) -> Array:
    wide = np.arange(8, 8 + buckets - len(_FIRST_ROWS_OF_NARROW_BUCKETS)) << _LOW_BITS
    return np.concatenate([_FIRST_ROWS_OF_NARROW_BUCKETS[:buckets], wide])


def slab_of(batches: list[tuple[Array, Array]], rows: int) -> Slab:
    """Empties `batches`, which hold uint32 (rows, items)."""
    counts = np.zeros(buckets_for(rows), np.int64)
    for row, _ in batches:
        count_by_bucket(row, counts)
    starts = np.concatenate([[0], np.cumsum(counts)])
    pairs, places = int(starts[-1]), starts.astype(np.uint64)
    memory = _returnable(6 * pairs)
    slab = Slab(starts, memory[4 * pairs :].view(np.uint16), memory[: 4 * pairs].view(np.uint32))
    batches.reverse()
    while batches:
        _scatter_pairs(*batches.pop(), places, slab.low_rows, slab.items)
    return slab


def _returnable(size: int) -> Array:
    """Bytes that go back to the system when freed, as malloc's may not."""
    if size < _FEWEST_BYTES_MAPPED:
        return np.empty(size, np.uint8)
    try:
        memory = mmap.mmap(-1, size, access=mmap.ACCESS_COPY)
    except OSError as error:
        raise MemoryError from error
    with suppress(AttributeError, OSError):  # only Linux has it
        memory.madvise(mmap.MADV_HUGEPAGE)
    return np.frombuffer(memory, np.uint8)


def bands_of(starts: Array, rows: int) -> list[Band]:
    """`starts` are those of the buckets of all the pairs."""
    firsts = first_rows(len(starts) - 1)
    is_new = np.diff(starts[:-1] // _PAIRS_PER_BAND, prepend=-1) | np.diff(firsts >> _LOW_BITS, prepend=-1)
    buckets = np.flatnonzero(is_new)
    bucket_cuts, row_cuts = [*buckets.tolist(), len(firsts)], [*firsts[buckets].tolist(), rows]
    return list(map(Band, bucket_cuts, bucket_cuts[1:], row_cuts, row_cuts[1:]))


def sort_band(parts: list[tuple[Array, Array]], first_row: int, start: int, offsets: Array, items: Array) -> None:
    """Put (low rows, values) in `items` from `start` on, by row and then in order. `offsets` gets the rows' starts."""
    # A call for each small part would be slow, and a copy of a hub's band would be large.
    if len(parts) > 1 and sum(len(values) for _, values in parts) < 4 * _PAIRS_PER_BAND:
        parts = [(np.concatenate([part[0] for part in parts]), np.concatenate([part[1] for part in parts]))]
    offsets[:] = 0
    offsets[0] = start
    for low_rows, _ in parts:
        _count_by_row(low_rows, first_row, offsets)
    np.cumsum(offsets, out=offsets)
    for part in reversed(parts):
        _scatter_by_row(*part, first_row, offsets, items)


@inlined
def _bucket_of(row: np.uint32) -> np.uint64:
    """Eight for each power of two, until they are as wide as can be."""
    bits = min(np.uint64(28) - np.uint64(leading_zeros(np.uint32(row | 128))), np.uint64(_LOW_BITS))
    return np.uint64(8) * (bits - np.uint64(4)) + (np.uint64(row) >> bits)


@kernel
def buckets_for(rows: int) -> int:
    return int(np.int64(_bucket_of(np.uint32(rows - 1))) + 1) if rows else 0


@kernel
def count_by_bucket(rows: Array, counts: Array) -> None:
    for i in range(len(rows)):
        counts[_bucket_of(rows[i])] += 1


@kernel
def _scatter_pairs(rows: Array, values: Array, places: Array, low_rows: Array, items: Array) -> None:
    for i in range(len(rows)):
        _put(rows[i], values[i], places, low_rows, items)


@kernel
def scatter_reversed(
    offsets: Array, values: Array, first: int, end: int, places: Array, low_rows: Array, items: Array
) -> None:
    """The pairs (item, row) of some rows of a list. `places` says where each bucket goes on."""
    for row in range(first, end):
        for i in range(offsets[row], offsets[row + 1]):
            _put(values[i], np.uint32(row), places, low_rows, items)


@inlined
def _put(row: np.uint32, item: np.uint32, places: Array, low_rows: Array, items: Array) -> None:
    bucket = _bucket_of(row)
    place = places[bucket]
    low_rows[place], items[place], places[bucket] = row, item, place + np.uint64(1)


@kernel
def _count_by_row(low_rows: Array, first_row: int, counts: Array) -> None:
    for i in range(len(low_rows)):
        counts[np.uint16(low_rows[i] - first_row)] += np.uint64(1)


@kernel
def _scatter_by_row(low_rows: Array, values: Array, first_row: int, ends: Array, items: Array) -> None:
    # Rows fill from the back, which turns their ends into their starts.
    for i in range(len(low_rows) - 1, -1, -1):
        row = np.uint16(low_rows[np.uint64(i)] - first_row)
        ends[row] = place = ends[row] - np.uint64(1)
        items[place] = values[np.uint64(i)]
