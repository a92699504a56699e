"""The size of every core, from one aggregation over the skylines' corners."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from dcore_spark.common.array_type import Array
from dcore_spark.common.arrow.buffers import from_numpy, to_numpy
from dcore_spark.common.arrow.pairs import flat_pairs
from dcore_spark.common.arrow.side_columns import are_targets
from dcore_spark.common.sides import TARGET

_KEY_BASE, _MOST_CELLS_TALLIED = 2**31, 1 << 16


class Core(NamedTuple):
    """The (k,l)-core, and its number of vertices."""

    k: int
    l: int
    vertices: int


class BipartiteCore(NamedTuple):
    """The (k,l)-core of a bipartite graph, and its number of vertices in all and on each side."""

    k: int
    l: int
    vertices: int
    sources: int
    targets: int


class CoreSizes(NamedTuple):
    """The sizes of all cores, as weighted points (k,l). A core's size is the sum of the weights that dominate it.

    Each vertex adds +1 on every corner of its skyline, and -1 on every inner bend between two corners. Its points that
    dominate (k,l) then sum to 1 if it is in the (k,l)-core, and to 0 if not.
    """

    k: Array
    l: Array
    weight: Array
    target_weight: Array | None = None
    """For a bipartite graph, the part of each weight that comes from its targets."""

    @classmethod
    def of_rows(cls, batches: Iterable[pa.RecordBatch]) -> "CoreSizes":
        """Count the rows of a result, which need only `skyline` and any `side`."""
        points = []
        for batch in batches:
            offsets, k, l = flat_pairs(batch["skyline"])
            is_target = (
                np.repeat(are_targets(batch["side"]), np.diff(offsets)) if "side" in batch.schema.names else None
            )
            bends = np.ones(len(k), bool)
            bends[offsets[1:] - 1] = False
            # A bend lies under each corner but a vertex's last, at the next corner's l.
            below = np.flatnonzero(bends)
            points += [cls._count(k, l, 1, is_target)]
            points += [cls._count(k[below], l[below + 1], -1, None if is_target is None else is_target[below])]
        return cls.merge(points)

    @classmethod
    def _count(cls, k: Array, l: Array, sign: int, is_target: Array | None) -> "CoreSizes":
        """Make one point for each distinct (k,l), weighted by how often it occurs."""
        if is_target is not None:
            sources, targets = (cls._count(k[side], l[side], sign, None) for side in (~is_target, is_target))
            return cls.merge([sources, targets._replace(target_weight=targets.weight)])
        width = int(l.max(initial=0)) + 1
        if (int(k.max(initial=0)) + 1) * width <= _MOST_CELLS_TALLIED:
            counts = np.bincount(k * width + l)
            cells = np.flatnonzero(counts)
            return cls(*np.divmod(cells, width), sign * counts[cells])
        keys, counts = np.unique(_keys(k, l), return_counts=True)
        return cls(*np.divmod(keys, _KEY_BASE), sign * counts)

    @classmethod
    def merge(cls, many: list["CoreSizes"]) -> "CoreSizes":
        columns = [one._columns() for one in many]
        k, l, *weights = (np.concatenate([np.empty(0, np.int64), *(one[i] for one in columns)]) for i in range(4))
        keys, groups = np.unique(_keys(k, l), return_inverse=True)
        weight, target_weight = (np.bincount(groups, column).astype(np.int64) for column in weights)
        is_bipartite = any(one.target_weight is not None for one in many)
        return cls(keys // _KEY_BASE, keys % _KEY_BASE, weight, target_weight if is_bipartite else None)

    def _columns(self) -> list[Array]:
        return [*self[:3], np.zeros_like(self.weight) if self.target_weight is None else self.target_weight]

    @classmethod
    def schema(cls, *, bipartite: bool) -> pa.Schema:
        return pa.schema(dict.fromkeys(cls._fields[: 3 + bipartite], pa.int64()))

    @classmethod
    def from_batch(cls, batch: pa.RecordBatch) -> "CoreSizes":
        return cls(*map(to_numpy, batch.columns))

    def to_batch(self) -> pa.RecordBatch:
        schema = self.schema(bipartite=self.target_weight is not None)
        return pa.RecordBatch.from_arrays(list(map(from_numpy, self._columns()[: len(schema)])), schema=schema)

    def of_side(self, side: str) -> "CoreSizes":
        """Return the sizes that count only the sources, or only the targets, of a bipartite graph."""
        k, l, weight, targets = self._columns()
        return CoreSizes(k, l, targets if side == TARGET else weight - targets)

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

    def grid(self, ks: Array, ls: Array) -> Array:
        """Return the sizes of only the cores with one of these k and one of these l. Both lists rise."""
        rows, columns = np.searchsorted(ks, self.k, "right") - 1, np.searchsorted(ls, self.l, "right") - 1
        counted = (rows >= 0) & (columns >= 0)
        sizes = np.zeros((len(ks), len(ls)), np.int64)
        np.add.at(sizes, (rows[counted], columns[counted]), self.weight[counted])
        flipped = sizes[::-1, ::-1]
        np.cumsum(flipped, axis=0, out=flipped)
        np.cumsum(flipped, axis=1, out=flipped)
        return sizes

    def frontier(self) -> list[Core]:
        """List the innermost cores. A point that no other dominates is no bend, so its weight is its core's size."""
        return [Core(*point) for point in np.stack(self[:3], axis=1)[self._innermost()].tolist()]

    def bipartite_frontier(self) -> list[BipartiteCore]:
        k, l, weight, targets = self._columns()
        points = np.stack([k, l, weight, weight - targets, targets], axis=1)
        return [BipartiteCore(*point) for point in points[self._innermost()].tolist()]

    def _innermost(self) -> Array:
        """Return the positions of the points that no other dominates, by rising k."""
        falling = np.argsort(_keys(self.k, self.l), kind="stable")[::-1]
        positions: Array = falling[np.diff(np.maximum.accumulate(self.l[falling]), prepend=-1) > 0][::-1]
        return positions


def _keys(k: Array, l: Array) -> Array:
    keys: Array = k.astype(np.int64) * _KEY_BASE + l
    return keys
