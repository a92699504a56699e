"""Adjacency lists on flat arrays. Indices are unsigned, which spares Numba a sign test on every access."""

from typing import NamedTuple

import numpy as np

from dcore_spark.kernels.jit import Array, kernel


class Lists(NamedTuple):
    """Row v holds `items[offsets[v]:offsets[v + 1]]`."""

    offsets: Array  # uint64
    items: Array  # uint32

    def lengths(self) -> Array:
        return np.diff(self.offsets).astype(np.int32)


def group(batches: list[tuple[Array, Array]], rows: int, columns: int) -> Lists:
    """The distinct items of each row, from batches of uint32 (row, item) pairs.

    Empties `batches`, so that their memory is freed as the lists fill.
    """
    ends = np.zeros(rows + 1, np.uint64)
    for row, _ in batches:
        _count(row, ends)
    np.cumsum(ends, out=ends)
    items = np.empty(int(ends[-1]), np.uint32)
    while batches:
        _scatter(*batches.pop(), ends, items)
    return Lists(ends, items[: _drop_repeats(ends, items, columns)])


def transpose(lists: Lists, columns: int) -> Lists:
    ends = np.zeros(columns + 1, np.uint64)
    _count(lists.items, ends)
    np.cumsum(ends, out=ends)
    items = np.empty(len(lists.items), np.uint32)
    _scatter_rows(lists.offsets, lists.items, ends, items)
    return Lists(ends, items)


@kernel
def _count(rows: Array, counts: Array) -> None:
    for row in rows:
        counts[row] += np.uint64(1)


@kernel
def _scatter(rows: Array, values: Array, ends: Array, items: Array) -> None:
    # Rows fill from the back, which turns their ends into their starts.
    for i in range(len(rows) - 1, -1, -1):
        place = ends[rows[i]] - np.uint64(1)
        ends[rows[i]] = place
        items[place] = values[i]


@kernel
def _scatter_rows(offsets: Array, values: Array, ends: Array, items: Array) -> None:
    for row in range(len(offsets) - 2, -1, -1):
        for i in range(offsets[row], offsets[row + 1]):
            place = ends[values[i]] - np.uint64(1)
            ends[values[i]] = place
            items[place] = row


@kernel
def _drop_repeats(offsets: Array, items: Array, columns: int) -> int:
    last_row = np.full(columns, -1, np.int32)
    kept = 0
    for row in range(len(offsets) - 1):
        start = offsets[row]
        offsets[row] = kept
        for i in range(start, offsets[row + 1]):
            item = items[i]
            items[kept] = item
            kept += last_row[item] != row
            last_row[item] = row
    offsets[-1] = kept
    return kept
