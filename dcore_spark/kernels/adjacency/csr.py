"""Adjacency lists on flat arrays. Indices are unsigned, which spares Numba a sign test on every access."""

import threading
from collections.abc import Callable, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from dcore_spark.common.array_type import Array
from dcore_spark.common.system.threads import Item, Result, brief_thread_map, thread_map
from dcore_spark.kernels.adjacency import bucket_sort
from dcore_spark.kernels.adjacency.bucket_sort import Band, Slab
from dcore_spark.kernels.intrinsics import LINE, prefetch
from dcore_spark.kernels.jit import inlined, kernel

_FEWEST_ITEMS_WORTH_A_THREAD, _MOST_ITEMS_OF_BRIEF_WORK = 1 << 16, 1 << 22
_FEWEST_PAIRS_PER_SLAB, _SHARE_PER_SLAB = 1 << 19, 1 / 64


class CSR(NamedTuple):
    """Row v holds `indices[indptr[v]:indptr[v + 1]]`."""

    indptr: Array  # uint64
    indices: Array  # uint32

    def lengths(self) -> Array:
        return np.subtract(self.indptr[1:], self.indptr[:-1], dtype=np.int32, casting="unsafe")

    def even_parts(self, count: int) -> list[tuple[int, int]]:
        """Ranges of rows with about as many items each."""
        shares = (len(self.indices) * np.arange(1, count) // count).astype(np.uint64)
        return list(pairwise([0, *np.searchsorted(self.indptr, shares).tolist(), len(self.indptr) - 1]))


class PairStore:
    """Takes uint32 (row, item) pairs from any number of threads, and keeps 6 bytes for each."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._waiting: list[tuple[Array, Array]] = []
        self._slabs: list[Slab] = []
        self.pairs = self._pairs_in_slabs = 0

    def add(self, rows: Array, items: Array) -> None:
        with self._lock:
            self._waiting.append((rows, items))
            self.pairs += len(rows)
            # Slabs grow with the graph, since each band later looks into every one.
            if self.pairs - self._pairs_in_slabs < max(_FEWEST_PAIRS_PER_SLAB, self.pairs * _SHARE_PER_SLAB):
                return
            full, self._waiting, self._pairs_in_slabs = self._waiting, [], self.pairs
        self._pack(full)

    def slabs(self) -> list[Slab]:
        """Once every `add` has returned."""
        if self._waiting or not self._slabs:
            self._pack(self._waiting)
        return self._slabs

    def _pack(self, batches: list[tuple[Array, Array]]) -> None:
        highest = max((int(rows.max(initial=0)) for rows, _ in batches), default=0)
        self._slabs.append(bucket_sort.slab_of(batches, highest + 1))

    def into_lists(self, rows: int, columns: int, threads: int = 1) -> CSR:
        """The distinct items of each row. This empties the store."""
        slabs, self._slabs = self.slabs(), []
        every_bucket = np.arange(bucket_sort.buckets_for(rows) + 1)
        starts = np.array([slab.starts.take(every_bucket, mode="clip") for slab in slabs])
        totals = starts.sum(axis=0)
        offsets, items = np.empty(rows + 1, np.uint64), np.empty(totals[-1], np.uint32)
        mine = threading.local()

        def sort(band: Band) -> int:
            spans = map(slice, starts[:, band.first_bucket].tolist(), starts[:, band.end_bucket].tolist())
            parts = [(slab.low_rows[span], slab.items[span]) for slab, span in zip(slabs, spans, strict=True)]
            its_offsets = offsets[band.first_row : band.end_row]
            bucket_sort.sort_band(parts, band.first_row, totals[band.first_bucket], its_offsets, items)
            if not hasattr(mine, "is_seen"):
                mine.is_seen = np.zeros(columns // 64 + 1, np.uint64)
            return int(_drop_repeats(its_offsets, totals[band.end_bucket], items, mine.is_seen))

        bands, end = bucket_sort.bands_of(totals, rows), 0
        for band, kept in zip(bands, thread_map(sort, bands, threads_worth_it(threads, len(items))), strict=True):
            _move_down(offsets[band.first_row : band.end_row], kept, end, items)
            end += kept
        offsets[-1] = end
        return CSR(offsets, items[:end])


def group(batches: list[tuple[Array, Array]], rows: int, columns: int) -> CSR:
    """The distinct items of each row, from batches of uint32 (row, item) pairs. Empties `batches` as it goes."""
    store = PairStore()
    while batches:
        store.add(*batches.pop())
    return store.into_lists(rows, columns)


def transpose(lists: CSR, columns: int, threads: int = 1) -> CSR:
    """Each row of the result is sorted."""
    parts = lists.even_parts(threads_worth_it(threads, len(lists.indices)))
    counts = np.zeros((len(parts), bucket_sort.buckets_for(columns)), np.int64)
    values = [lists.indices[lists.indptr[first] : lists.indptr[end]] for first, end in parts]
    thread_map(lambda i: bucket_sort.count_by_bucket(values[i], counts[i]), range(len(parts)))
    starts = np.concatenate([[0], np.cumsum(counts.sum(axis=0))])
    places = (starts[:-1] + np.cumsum(counts, axis=0) - counts).astype(np.uint64)
    low_rows, items = np.empty(len(lists.indices), np.uint16), np.empty_like(lists.indices)
    thread_map(lambda i: bucket_sort.scatter_reversed(*lists, *parts[i], places[i], low_rows, items), range(len(parts)))
    offsets = np.full(columns + 1, len(items), np.uint64)

    def sort(band: Band) -> None:
        start, end = starts[band.first_bucket], starts[band.end_bucket]
        its_offsets = offsets[band.first_row : band.end_row]
        bucket_sort.sort_band(
            [(low_rows[start:end], items[start:end].copy())], band.first_row, start, its_offsets, items
        )

    bands = bucket_sort.bands_of(starts, columns)
    largest = max((int(starts[band.end_bucket] - starts[band.first_bucket]) for band in bands), default=0)
    # The copies of the hubs' bands must not add up to more than half the items.
    thread_map(sort, bands, max(1, min(len(parts), len(items) // max(2 * largest, 1))))
    return CSR(offsets, items)


def threads_worth_it(threads: int, items: int) -> int:
    return max(1, min(threads, items // _FEWEST_ITEMS_WORTH_A_THREAD))


def run_on(lists: CSR, work: Callable[[Item], Result], tasks: Sequence[Item], threads: int) -> list[Result]:
    """Side by side, for tasks whose time goes with the size of these lists."""
    run = brief_thread_map if len(lists.indices) <= _MOST_ITEMS_OF_BRIEF_WORK else thread_map
    return run(work, tasks, threads)


def induced(lists: CSR, inside: Array) -> CSR:
    """The same rows, with only the items that are inside, and none for a row that is not."""
    return CSR(*_induced(lists.indptr, lists.indices, inside))


@inlined
def prefetch_row(items: Array, start: np.uint64, end: np.uint64) -> None:
    """Its first lines, with no branch on its length. The processor finds the later ones itself."""
    for line in range(5):
        prefetch(items, min(start + np.uint64(line * LINE), end))


@kernel
def _induced(offsets: Array, items: Array, inside: Array) -> tuple[Array, Array]:
    ends, kept, count = np.zeros_like(offsets), np.empty_like(items), 0
    for row in range(len(offsets) - 1):
        if inside[row]:
            for i in range(offsets[row], offsets[row + 1]):
                kept[count] = items[i]
                count += inside[items[i]]
        ends[row + 1] = count
    return ends, kept[:count]


@kernel
def _drop_repeats(offsets: Array, last_end: int, items: Array, is_seen: Array) -> int:
    """From the rows that start at `offsets`; returns the items left. `is_seen` has a clear bit for each column."""
    kept, one, six = offsets[0], np.uint64(1), np.uint64(6)
    for row in range(len(offsets)):
        start, end = offsets[row], offsets[row + 1] if row + 1 < len(offsets) else np.uint64(last_end)
        offsets[row] = kept
        for i in range(start, end):
            items[kept] = item = items[i]
            word, bit = np.uint64(item) >> six, one << np.uint64(item & 63)
            kept += np.uint64(is_seen[word] & bit == 0)
            is_seen[word] |= bit
        for i in range(offsets[row], kept):
            is_seen[np.uint64(items[i]) >> six] = 0
    return int(np.int64(kept - offsets[0]))


@kernel
def _move_down(offsets: Array, count: int, start: int, items: Array) -> None:
    """Move these rows, which hold so many items, to `start`."""
    gap = offsets[0] - np.uint64(start)
    if gap:
        for i in range(np.uint64(start), np.uint64(start + count)):
            items[i] = items[i + gap]
        for row in range(len(offsets)):
            offsets[row] -= gap
