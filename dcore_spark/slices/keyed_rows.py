"""Batches of rows that are sorted by key, and the way from a slice's keys to its rows."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from dcore_spark.common.array_type import Array
from dcore_spark.common.arrow.batches import ROWS_PER_BATCH
from dcore_spark.common.arrow.buffers import from_numpy, unwrapped
from dcore_spark.read.rows import Rows


class KeyedRows(NamedTuple):
    """The rows of `keys[i]` lie from `offsets[i]` to `offsets[i + 1]`. Integer ids are NumPy's, which slice faster."""

    keys: list[str]
    offsets: Array
    src: pa.Array | Array
    dst: pa.Array | Array
    two_way: Array  # empty if no row declares itself undirected

    @classmethod
    def sorted(cls, rows: Rows, keys: list[str], codes: Array) -> "KeyedRows":
        """`codes` holds each row's place in `keys`."""
        codes = codes.astype(np.min_scalar_type(len(keys)))  # short ones sort by radix
        counts = np.bincount(codes, minlength=len(keys))
        two_way = rows.two_way if rows.two_way is not None and rows.two_way.any() else np.empty(0, bool)
        unsorted = cls(keys, counts, unwrapped(rows.src), unwrapped(rows.dst), two_way)
        return unsorted._taken(np.flatnonzero(counts), counts[counts > 0], np.argsort(codes, kind="stable"))

    def only(self, places: Array) -> "KeyedRows":
        """The rows of the keys at these places."""
        counts = np.diff(self.offsets)[places]
        shifts = self.offsets[places] - (np.cumsum(counts) - counts)
        return self._taken(places, counts, np.repeat(shifts, counts) + np.arange(counts.sum()))

    def _taken(self, places: Array, counts: Array, order: Array) -> "KeyedRows":
        src, dst = (
            ids.take(order if isinstance(ids, np.ndarray) else from_numpy(order)) for ids in (self.src, self.dst)
        )
        two_way = self.two_way[order] if len(self.two_way) else self.two_way
        keys = [self.keys[place] for place in places.tolist()]
        return KeyedRows(keys, np.concatenate([[0], np.cumsum(counts)]), src, dst, two_way)

    def counts(self) -> dict[str, int]:
        return dict(zip(self.keys, np.diff(self.offsets).tolist(), strict=True))


class RowsByKey:
    def __init__(self, batches: Iterable[KeyedRows]) -> None:
        self._runs: dict[str, list[tuple[KeyedRows, int, int]]] = defaultdict(list)
        for batch in batches:
            offsets = batch.offsets.tolist()
            for key, start, end in zip(batch.keys, offsets, offsets[1:], strict=False):
                self._runs[key].append((batch, start, end))

    def rows(self, keys: Iterable[str]) -> Iterator[Rows]:
        """In batches of the usual size."""
        waiting, count = [], 0
        for run in (run for key in keys for run in self._runs.get(key, ())):
            waiting.append(run)
            count += run[2] - run[1]
            if count >= ROWS_PER_BATCH:
                yield _joined(waiting)
                waiting, count = [], 0
        if waiting:
            yield _joined(waiting)


def concatenated(parts: list[pa.Array | Array]) -> pa.Array:
    return (
        from_numpy(np.concatenate(parts, dtype=np.int64))
        if isinstance(parts[0], np.ndarray)
        else pa.concat_arrays(parts)
    )


def _joined(runs: list[tuple[KeyedRows, int, int]]) -> Rows:
    src = concatenated([batch.src[start:end] for batch, start, end in runs])
    dst = concatenated([batch.dst[start:end] for batch, start, end in runs])
    if not any(len(batch.two_way) for batch, _, _ in runs):
        return Rows(src, dst)
    flags = [
        batch.two_way[start:end] if len(batch.two_way) else np.zeros(end - start, bool) for batch, start, end in runs
    ]
    return Rows(src, dst, np.concatenate(flags))
