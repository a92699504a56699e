"""Sort (row, item) pairs by row in two passes. Each pass writes to few places at a time, which suits the cache.

The first pass sorts by *bucket*, a run of rows that differ only in their low 16 bits. Early rows have narrow buckets,
because vertices are numbered as they first appear, and high-degree vertices appear early. The second pass sorts a
range of buckets by row.
"""

import mmap
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from dcore_spark.common.array_type import Array
from dcore_spark.kernels.intrinsics import leading_zeros
from dcore_spark.kernels.jit import inlined, kernel

_LOW_BITS = 16
_PAIRS_PER_RANGE = 1 << 18
_MIN_BYTES_MAPPED = 1 << 20
_FIRST_ROWS_OF_NARROW_BUCKETS = np.array(
    [*range(0, 128, 16), *(i << bits for bits in range(4, 16) for i in range(8, 16))]
)


class PairSegment(NamedTuple):
    """Pairs that are sorted by bucket. The bucket implies a row's high bits, so a pair takes 6 bytes."""

    starts: Array  # int64: where each bucket starts, and then where the last one ends
    low_rows: Array  # uint16: the low bits of each pair's row
    items: Array  # uint32

    def rows(self) -> Array:
        """Return the whole row number of each pair."""
        high_bits = bucket_first_rows(len(self.starts) - 1) >> _LOW_BITS << _LOW_BITS
        rows: Array = np.repeat(high_bits.astype(np.uint32), np.diff(self.starts)) | self.low_rows
        return rows


class BucketRange(NamedTuple):
    """Consecutive buckets that the second pass sorts together, and the rows that they cover. Ends are exclusive."""

    first_bucket: int
    end_bucket: int
    first_row: int
    end_row: int


def bucket_first_rows(bucket_count: int) -> Array:
    wide = np.arange(8, 8 + bucket_count - len(_FIRST_ROWS_OF_NARROW_BUCKETS)) << _LOW_BITS
    return np.concatenate([_FIRST_ROWS_OF_NARROW_BUCKETS[:bucket_count], wide])


def build_segment(batches: list[tuple[Array, Array]], row_count: int) -> PairSegment:
    """Sort batches of uint32 (rows, items) by bucket. This empties `batches`."""
    counts = np.zeros(count_buckets(row_count), np.int64)
    for rows, _ in batches:
        count_by_bucket(rows, counts)
    starts = np.concatenate([[0], np.cumsum(counts)])
    pairs, cursors = int(starts[-1]), starts.astype(np.uint64)
    memory = _allocate_bytes(6 * pairs)
    segment = PairSegment(starts, memory[4 * pairs :].view(np.uint16), memory[: 4 * pairs].view(np.uint32))
    batches.reverse()
    while batches:
        _scatter_pairs(*batches.pop(), cursors, segment.low_rows, segment.items)
    return segment


def _allocate_bytes(size: int) -> Array:
    """Allocate memory that goes back to the operating system when it is freed, which malloc's may not."""
    if size < _MIN_BYTES_MAPPED:
        return np.empty(size, np.uint8)
    try:
        memory = mmap.mmap(-1, size, access=mmap.ACCESS_COPY)
    except OSError as error:
        raise MemoryError from error
    with suppress(AttributeError, OSError):  # Only Linux has huge pages to ask for.
        memory.madvise(mmap.MADV_HUGEPAGE)
    return np.frombuffer(memory, np.uint8)


def split_into_ranges(starts: Array, row_count: int) -> list[BucketRange]:
    """Cut the buckets into ranges of about _PAIRS_PER_RANGE pairs, whose rows share their high bits.

    `starts` says where each bucket starts among all the pairs.
    """
    first_rows = bucket_first_rows(len(starts) - 1)
    is_new = np.diff(starts[:-1] // _PAIRS_PER_RANGE, prepend=-1) | np.diff(first_rows >> _LOW_BITS, prepend=-1)
    buckets = np.flatnonzero(is_new)
    bucket_cuts, row_cuts = [*buckets.tolist(), len(first_rows)], [*first_rows[buckets].tolist(), row_count]
    return list(map(BucketRange, bucket_cuts, bucket_cuts[1:], row_cuts, row_cuts[1:]))


def sort_range(parts: list[tuple[Array, Array]], first_row: int, start: int, indptr: Array, indices: Array) -> None:
    """Sort a bucket range's pairs by row, keeping their order within a row. Each part is (low rows, items).

    The items go to `indices` from `start` on, and `indptr` receives the start of each row.
    """
    # Small parts are joined, since a call for each would be slow. The copy would be too large for a high-degree vertex.
    if len(parts) > 1 and sum(len(items) for _, items in parts) < 4 * _PAIRS_PER_RANGE:
        parts = [(np.concatenate([part[0] for part in parts]), np.concatenate([part[1] for part in parts]))]
    indptr[:] = 0
    indptr[0] = start
    for low_rows, _ in parts:
        _count_by_row(low_rows, first_row, indptr)
    np.cumsum(indptr, out=indptr)
    for part in reversed(parts):
        _scatter_by_row(*part, first_row, indptr, indices)


@inlined
def _bucket_of(row: np.uint32) -> np.uint64:
    """Return the row's bucket. Each power of two has eight buckets, until they reach their full width of 2**16 rows."""
    bits = min(np.uint64(28) - np.uint64(leading_zeros(np.uint32(row | 128))), np.uint64(_LOW_BITS))
    return np.uint64(8) * (bits - np.uint64(4)) + (np.uint64(row) >> bits)


@kernel
def count_buckets(row_count: int) -> int:
    return int(np.int64(_bucket_of(np.uint32(row_count - 1))) + 1) if row_count else 0


@kernel
def count_by_bucket(rows: Array, counts: Array) -> None:
    for i in range(len(rows)):
        counts[_bucket_of(rows[i])] += 1


@kernel
def _scatter_pairs(rows: Array, items: Array, cursors: Array, low_rows: Array, sorted_items: Array) -> None:
    for i in range(len(rows)):
        _append_to_bucket(rows[i], items[i], cursors, low_rows, sorted_items)


@kernel
def scatter_reversed(
    indptr: Array, indices: Array, first_row: int, end_row: int, cursors: Array, low_rows: Array, sorted_items: Array
) -> None:
    """Sort the reversed pairs (item, row) of some rows of a CSR by bucket.

    `cursors` holds the next free position of each bucket.
    """
    for row in range(first_row, end_row):
        for i in range(indptr[row], indptr[row + 1]):
            _append_to_bucket(indices[i], np.uint32(row), cursors, low_rows, sorted_items)


@inlined
def _append_to_bucket(row: np.uint32, item: np.uint32, cursors: Array, low_rows: Array, sorted_items: Array) -> None:
    bucket = _bucket_of(row)
    position = cursors[bucket]
    low_rows[position], sorted_items[position], cursors[bucket] = row, item, position + np.uint64(1)


@kernel
def _count_by_row(low_rows: Array, first_row: int, counts: Array) -> None:
    for i in range(len(low_rows)):
        counts[np.uint16(low_rows[i] - first_row)] += np.uint64(1)


@kernel
def _scatter_by_row(low_rows: Array, items: Array, first_row: int, ends: Array, indices: Array) -> None:
    # Each row is filled from the back, which turns its end into its start.
    for i in range(len(low_rows) - 1, -1, -1):
        row = np.uint16(low_rows[np.uint64(i)] - first_row)
        ends[row] = position = ends[row] - np.uint64(1)
        indices[position] = items[np.uint64(i)]
