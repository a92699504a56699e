"""Adjacency lists in CSR form: how they are built from pairs, transposed and filtered.

Both arrays are unsigned, which spares Numba a test for a negative index on every access.
"""

import threading
from bisect import bisect_left
from collections.abc import Callable, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from dcore_spark.common.array_type import Array
from dcore_spark.common.system.threads import Item, Result, brief_thread_map, thread_map
from dcore_spark.kernels.adjacency import bucket_sort
from dcore_spark.kernels.adjacency.bucket_sort import BucketRange, PairSegment
from dcore_spark.kernels.intrinsics import LINE, prefetch
from dcore_spark.kernels.jit import inlined, kernel

_MIN_ITEMS_PER_THREAD, _MAX_ITEMS_OF_BRIEF_WORK = 1 << 16, 1 << 22
_MIN_PAIRS_PER_SEGMENT, _FRACTION_PER_SEGMENT = 1 << 19, 1 / 64


class CSR(NamedTuple):
    """Lists in compressed sparse row form. Row v holds the items `indices[indptr[v]:indptr[v + 1]]`."""

    indptr: Array  # uint64
    indices: Array  # uint32

    def lengths(self) -> Array:
        return np.subtract(self.indptr[1:], self.indptr[:-1], dtype=np.int32, casting="unsafe")

    def longest_row(self, first: int, end: int) -> int:
        return int(np.diff(self.indptr[first : end + 1]).max(initial=0))

    def even_parts(self, count: int, row_cost: int = 0) -> list[tuple[int, int]]:
        """Split the rows into `count` ranges (first, end) of about equal cost. Each item costs 1."""
        rows = len(self.indptr) - 1
        total = len(self.indices) + row_cost * rows
        cuts = (
            bisect_left(range(rows), total * part // count, key=lambda row: self.indptr.item(row) + row_cost * row)
            for part in range(1, count)
        )
        return list(pairwise([0, *cuts, rows]))


class PairStore:
    """Collects uint32 (row, item) pairs from any number of threads, in 6 bytes each, to build a CSR from them."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._waiting: list[tuple[Array, Array]] = []
        self._segments: list[PairSegment] = []
        self.pairs = self._pairs_in_segments = 0

    def add(self, rows: Array, items: Array) -> None:
        with self._lock:
            self._waiting.append((rows, items))
            self.pairs += len(rows)
            # Segments grow with the graph to keep them few, since each bucket range later reads from every one.
            if self.pairs - self._pairs_in_segments < max(_MIN_PAIRS_PER_SEGMENT, self.pairs * _FRACTION_PER_SEGMENT):
                return
            full, self._waiting, self._pairs_in_segments = self._waiting, [], self.pairs
        self._add_segment(full)

    def segments(self) -> list[PairSegment]:
        """Return all the pairs, in segments. Call this only after every `add` has returned."""
        if self._waiting or not self._segments:
            self._add_segment(self._waiting)
        return self._segments

    def _add_segment(self, batches: list[tuple[Array, Array]]) -> None:
        highest_row = max((int(rows.max(initial=0)) for rows, _ in batches), default=0)
        self._segments.append(bucket_sort.build_segment(batches, highest_row + 1))

    def to_csr(self, row_count: int, column_count: int, threads: int = 1) -> CSR:
        """Build a CSR with the distinct items of each row. This empties the store."""
        segments, self._segments = self.segments(), []
        every_bucket = np.arange(bucket_sort.count_buckets(row_count) + 1)
        starts = np.array([segment.starts.take(every_bucket, mode="clip") for segment in segments])
        bucket_starts = starts.sum(axis=0)
        indptr, indices = np.empty(row_count + 1, np.uint64), np.empty(bucket_starts[-1], np.uint32)
        thread_state = threading.local()

        def sort(buckets: BucketRange) -> int:
            spans = map(slice, starts[:, buckets.first_bucket].tolist(), starts[:, buckets.end_bucket].tolist())
            parts = [
                (segment.low_rows[span], segment.items[span]) for segment, span in zip(segments, spans, strict=True)
            ]
            row_starts = indptr[buckets.first_row : buckets.end_row]
            bucket_sort.sort_range(parts, buckets.first_row, bucket_starts[buckets.first_bucket], row_starts, indices)
            if not hasattr(thread_state, "is_seen"):
                thread_state.is_seen = np.zeros(column_count // 64 + 1, np.uint64)
            return int(_drop_duplicates(row_starts, bucket_starts[buckets.end_bucket], indices, thread_state.is_seen))

        ranges, end = bucket_sort.split_into_ranges(bucket_starts, row_count), 0
        kept_counts = thread_map(sort, ranges, useful_threads(threads, len(indices)))
        for buckets, kept in zip(ranges, kept_counts, strict=True):
            _shift_rows(indptr[buckets.first_row : buckets.end_row], kept, end, indices)
            end += kept
        indptr[-1] = end
        return CSR(indptr, indices[:end])


def group(batches: list[tuple[Array, Array]], row_count: int, column_count: int) -> CSR:
    """Build a CSR with the distinct items of each row from batches of uint32 (rows, items). This empties `batches`."""
    store = PairStore()
    while batches:
        store.add(*batches.pop())
    return store.to_csr(row_count, column_count)


def transpose(csr: CSR, column_count: int, threads: int = 1) -> CSR:
    """Swap rows and columns, which turns out-neighbour lists into in-neighbour lists. The new rows are sorted."""
    parts = csr.even_parts(useful_threads(threads, len(csr.indices)))
    counts = np.zeros((len(parts), bucket_sort.count_buckets(column_count)), np.int64)
    part_items = [csr.indices[csr.indptr[first] : csr.indptr[end]] for first, end in parts]
    thread_map(lambda i: bucket_sort.count_by_bucket(part_items[i], counts[i]), range(len(parts)))
    starts = np.concatenate([[0], np.cumsum(counts.sum(axis=0))])
    cursors = (starts[:-1] + np.cumsum(counts, axis=0) - counts).astype(np.uint64)
    low_rows, indices = np.empty(len(csr.indices), np.uint16), np.empty_like(csr.indices)
    thread_map(
        lambda i: bucket_sort.scatter_reversed(*csr, *parts[i], cursors[i], low_rows, indices), range(len(parts))
    )
    indptr = np.full(column_count + 1, len(indices), np.uint64)

    def sort(buckets: BucketRange) -> None:
        start, end = starts[buckets.first_bucket], starts[buckets.end_bucket]
        row_starts = indptr[buckets.first_row : buckets.end_row]
        bucket_sort.sort_range(
            [(low_rows[start:end], indices[start:end].copy())], buckets.first_row, start, row_starts, indices
        )

    ranges = bucket_sort.split_into_ranges(starts, column_count)
    largest = max((int(starts[buckets.end_bucket] - starts[buckets.first_bucket]) for buckets in ranges), default=0)
    # Each thread copies its range. With high-degree vertices, the copies must not add up to over half the items.
    thread_map(sort, ranges, max(1, min(len(parts), len(indices) // max(2 * largest, 1))))
    return CSR(indptr, indices)


def useful_threads(threads: int, items: int) -> int:
    """Return how many of the threads have enough to do, given this many items."""
    return max(1, min(threads, items // _MIN_ITEMS_PER_THREAD))


def vertex_ranges(vertices: int, threads: int) -> list[tuple[int, int]]:
    """Split the vertices into a range (first, end) for each thread that has enough to do, at a few steps a vertex."""
    count = useful_threads(threads, vertices // 2)
    return list(pairwise(vertices * part // count for part in range(count + 1)))


def map_in_parallel(csr: CSR, work: Callable[[Item], Result], tasks: Sequence[Item], threads: int) -> list[Result]:
    """Run tasks whose time grows with the size of `csr` in parallel, and return their results in order."""
    run = brief_thread_map if len(csr.indices) <= _MAX_ITEMS_OF_BRIEF_WORK else thread_map
    return run(work, tasks, threads)


def induced_subgraph(csr: CSR, inside: Array) -> CSR:
    """Return the subgraph induced by the mask `inside`. Vertices keep their numbers; those outside get empty rows."""
    return CSR(*_induced(csr.indptr, csr.indices, inside))


@inlined
def prefetch_row(indices: Array, start: np.uint64, end: np.uint64) -> None:
    """Prefetch a row's first cache lines, with no branch on its length. The processor fetches the rest by itself."""
    for line in range(5):
        prefetch(indices, min(start + np.uint64(line * LINE), end))


@kernel
def _induced(indptr: Array, indices: Array, inside: Array) -> tuple[Array, Array]:
    kept_indptr, kept_indices, count = np.zeros_like(indptr), np.empty_like(indices), 0
    for row in range(len(indptr) - 1):
        if inside[row]:
            for i in range(indptr[row], indptr[row + 1]):
                kept_indices[count] = indices[i]
                count += inside[indices[i]]
        kept_indptr[row + 1] = count
    return kept_indptr, kept_indices[:count]


@kernel
def _drop_duplicates(indptr: Array, last_end: int, indices: Array, is_seen: Array) -> int:
    """Remove repeated items from each row in place, close the gaps, and return the number of items left.

    `indptr` has only the starts of these rows, and the last one ends at `last_end`. `is_seen` has a bit for each
    column. All of them are clear before and after.
    """
    kept, one, six = indptr[0], np.uint64(1), np.uint64(6)
    for row in range(len(indptr)):
        start, end = indptr[row], indptr[row + 1] if row + 1 < len(indptr) else np.uint64(last_end)
        indptr[row] = kept
        for i in range(start, end):
            indices[kept] = item = indices[i]
            word, bit = np.uint64(item) >> six, one << np.uint64(item & 63)
            kept += np.uint64(is_seen[word] & bit == 0)
            is_seen[word] |= bit
        for i in range(indptr[row], kept):
            is_seen[np.uint64(indices[i]) >> six] = 0
    return int(np.int64(kept - indptr[0]))


@kernel
def _shift_rows(indptr: Array, count: int, start: int, indices: Array) -> None:
    """Move these rows, which hold `count` items in all, down so that they begin at `start`."""
    gap = indptr[0] - np.uint64(start)
    if gap:
        for i in range(np.uint64(start), np.uint64(start + count)):
            indices[i] = indices[i + gap]
        for row in range(len(indptr)):
            indptr[row] -= gap
