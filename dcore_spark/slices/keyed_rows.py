"""Batches of rows that are grouped by key, and an index from keys to their rows. `keys.py` explains keys."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from dcore_spark.common.array_type import Array
from dcore_spark.common.arrow.batches import ROWS_PER_BATCH
from dcore_spark.common.arrow.buffers import from_numpy, integers_to_numpy
from dcore_spark.read.rows import Rows


class KeyedRows(NamedTuple):
    """A batch that is sorted by key: the rows of `keys[i]` lie from `offsets[i]` to `offsets[i + 1]`.

    Integer ids are in NumPy arrays, which are faster to slice than Arrow's.
    """

    keys: list[str]
    offsets: Array
    src: pa.Array | Array
    dst: pa.Array | Array
    two_way: Array  # empty if no row declares itself undirected

    @classmethod
    def sorted(cls, rows: Rows, keys: list[str], codes: Array) -> "KeyedRows":
        """Sort the rows by key. `codes` has the position of each row's key in `keys`."""
        codes = codes.astype(np.min_scalar_type(len(keys)))  # NumPy uses radix sort for short integers.
        counts = np.bincount(codes, minlength=len(keys))
        two_way = rows.two_way if rows.two_way is not None and rows.two_way.any() else np.empty(0, bool)
        unsorted = cls(keys, counts, integers_to_numpy(rows.src), integers_to_numpy(rows.dst), two_way)
        return unsorted._take(np.flatnonzero(counts), counts[counts > 0], np.argsort(codes, kind="stable"))

    def take(self, positions: Array) -> "KeyedRows":
        """Return the rows of the keys at these positions."""
        counts = np.diff(self.offsets)[positions]
        shifts = self.offsets[positions] - (np.cumsum(counts) - counts)
        return self._take(positions, counts, np.repeat(shifts, counts) + np.arange(counts.sum()))

    def _take(self, positions: Array, counts: Array, order: Array) -> "KeyedRows":
        """Return the keys at `positions`, which have `counts` rows each, with the rows at the indices `order`."""
        src, dst = (
            ids.take(order if isinstance(ids, np.ndarray) else from_numpy(order)) for ids in (self.src, self.dst)
        )
        two_way = self.two_way[order] if len(self.two_way) else self.two_way
        keys = [self.keys[position] for position in positions.tolist()]
        return KeyedRows(keys, np.concatenate([[0], np.cumsum(counts)]), src, dst, two_way)

    def counts(self) -> dict[str, int]:
        """Return the number of rows of each key."""
        return dict(zip(self.keys, np.diff(self.offsets).tolist(), strict=True))


class RowsByKey:
    """An index from each key to its ranges of rows in many batches."""

    def __init__(self, batches: Iterable[KeyedRows]) -> None:
        self._ranges: dict[str, list[tuple[KeyedRows, int, int]]] = defaultdict(list)
        for batch in batches:
            offsets = batch.offsets.tolist()
            for key, start, end in zip(batch.keys, offsets, offsets[1:], strict=False):
                self._ranges[key].append((batch, start, end))

    def rows(self, keys: Iterable[str]) -> Iterator[Rows]:
        """Yield the rows of these keys, joined into batches of about `ROWS_PER_BATCH`."""
        pending, count = [], 0
        for row_range in (row_range for key in keys for row_range in self._ranges.get(key, ())):
            pending.append(row_range)
            count += row_range[2] - row_range[1]
            if count >= ROWS_PER_BATCH:
                yield _join_ranges(pending)
                pending, count = [], 0
        if pending:
            yield _join_ranges(pending)


def concat_ids(parts: list[pa.Array | Array]) -> pa.Array:
    return (
        from_numpy(np.concatenate(parts, dtype=np.int64))
        if isinstance(parts[0], np.ndarray)
        else pa.concat_arrays(parts)
    )


def _join_ranges(ranges: list[tuple[KeyedRows, int, int]]) -> Rows:
    src = concat_ids([batch.src[start:end] for batch, start, end in ranges])
    dst = concat_ids([batch.dst[start:end] for batch, start, end in ranges])
    if not any(len(batch.two_way) for batch, _, _ in ranges):
        return Rows(src, dst)
    flags = [
        batch.two_way[start:end] if len(batch.two_way) else np.zeros(end - start, bool) for batch, start, end in ranges
    ]
    return Rows(src, dst, np.concatenate(flags))
