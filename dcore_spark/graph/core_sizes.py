"""The size of every core, from one aggregation over the skylines' corners."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from dcore_spark.common.array_type import Array
from dcore_spark.common.arrow.buffers import from_numpy, to_numpy
from dcore_spark.common.arrow.pairs import flat_pairs

_KEY_BASE, _MOST_CELLS_TALLIED = 2**31, 1 << 16


class Core(NamedTuple):
    """The (k,l)-core, and its number of vertices."""

    k: int
    l: int
    vertices: int


class CoreSizes(NamedTuple):
    """The sizes of all cores, as weighted points (k,l). A core's size is the sum of the weights that dominate it.

    Each vertex adds +1 on every corner of its skyline, and -1 on every inner bend between two corners. Its points that
    dominate (k,l) then sum to 1 if it is in the (k,l)-core, and to 0 if not.
    """

    k: Array
    l: Array
    weight: Array

    @classmethod
    def of_skylines(cls, columns: Iterable[pa.Array]) -> "CoreSizes":
        points = []
        for skylines in columns:
            offsets, k, l = flat_pairs(skylines)
            bends = np.ones(len(k), bool)
            bends[offsets[1:] - 1] = False
            # A bend lies under each corner but a vertex's last, at the next corner's l.
            below = np.flatnonzero(bends)
            points += [cls._count(k, l, 1), cls._count(k[below], l[below + 1], -1)]
        return cls.merge(points)

    @classmethod
    def _count(cls, k: Array, l: Array, sign: int) -> "CoreSizes":
        """Make one point for each distinct (k,l), weighted by how often it occurs."""
        width = int(l.max(initial=0)) + 1
        if (int(k.max(initial=0)) + 1) * width <= _MOST_CELLS_TALLIED:
            counts = np.bincount(k * width + l)
            cells = np.flatnonzero(counts)
            return cls(*np.divmod(cells, width), sign * counts[cells])
        keys, counts = np.unique(_keys(k, l), return_counts=True)
        return cls(*np.divmod(keys, _KEY_BASE), sign * counts)

    @classmethod
    def merge(cls, many: list["CoreSizes"]) -> "CoreSizes":
        k, l, weight = (np.concatenate([np.empty(0, np.int64), *(one[i] for one in many)]) for i in range(3))
        keys, groups = np.unique(_keys(k, l), return_inverse=True)
        return cls(*np.divmod(keys, _KEY_BASE), np.bincount(groups, weight).astype(np.int64))

    @classmethod
    def schema(cls) -> pa.Schema:
        return pa.schema(dict.fromkeys(cls._fields, pa.int64()))

    @classmethod
    def from_batch(cls, batch: pa.RecordBatch) -> "CoreSizes":
        return cls(*map(to_numpy, batch.columns))

    def to_batch(self) -> pa.RecordBatch:
        return pa.RecordBatch.from_arrays([from_numpy(column) for column in self], schema=self.schema())

    @property
    def vertices(self) -> int:
        return int(self.weight.sum())

    def matrix(self) -> Array:
        if not len(self.k):
            return np.zeros((0, 0), np.int64)
        sizes = np.zeros((self.k.max() + 1, self.l.max() + 1), np.int64)
        sizes[self.k, self.l] = self.weight
        flipped = sizes[::-1, ::-1]
        np.cumsum(flipped, axis=0, out=flipped)
        np.cumsum(flipped, axis=1, out=flipped)
        return sizes

    def frontier(self) -> list[Core]:
        """List the innermost cores. A point that no other dominates is no bend, so its weight is its core's size."""
        cores: list[Core] = []
        for k, l, weight in np.stack(self, axis=1)[np.lexsort((self.l, self.k))[::-1]].tolist():
            if not cores or l > cores[-1].l:
                cores.append(Core(k, l, weight))
        return cores[::-1]


def _keys(k: Array, l: Array) -> Array:
    keys: Array = k.astype(np.int64) * _KEY_BASE + l
    return keys
