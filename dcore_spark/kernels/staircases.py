"""Each vertex's (k,l) pairs, on flat arrays."""

from typing import NamedTuple

import numpy as np

from dcore_spark.common.array_type import Array
from dcore_spark.kernels.jit import inlined, kernel


class Staircases(NamedTuple):
    """Vertex v has the rows `pairs[offsets[v]:offsets[v + 1]]`: k rises and l never does."""

    offsets: Array  # int64
    pairs: Array  # int32, one (k, l) a row

    def lengths(self) -> Array:
        return np.diff(self.offsets)

    def k_max(self) -> Array:
        return np.take(self.pairs[:, 0], self.offsets[1:] - 1)

    def l_max(self) -> Array:
        return np.take(self.pairs[:, 1], self.offsets[:-1])

    def spans(self) -> Array:
        """Each vertex's (start, end) in `pairs`, for kernels that move staircases about."""
        return np.stack([self.offsets[:-1], self.offsets[1:]], axis=1)

    def between(self, first: int, last: int) -> "Staircases":
        offsets = self.offsets[first : last + 1]
        return Staircases(offsets - offsets[0], self.pairs[offsets[0] : offsets[-1]])

    def tolist(self) -> list[list[tuple[int, int]]]:
        pairs = [(k, l) for k, l in self.pairs.tolist()]
        return [pairs[start:end] for start, end in self.spans().tolist()]


def from_lengths(lengths: Array, pairs: Array) -> Staircases:
    offsets = np.zeros(len(lengths) + 1, np.int64)
    np.cumsum(lengths, out=offsets[1:])
    return Staircases(offsets, np.ascontiguousarray(pairs, np.int32).reshape(-1, 2))


def boxes(k: Array, l: Array) -> Staircases:
    """The single pair (k[v], l[v]) for each vertex."""
    return from_lengths(np.ones(len(k), np.int64), np.stack([k, l], axis=1))


def axes(k: Array, l: Array) -> Staircases:
    """The pairs (0, l[v]) and (k[v], 0): two independent bounds in one staircase."""
    zero = np.zeros_like(k)
    return corners(from_lengths(np.full(len(k), 2), np.stack([zero, l, k, zero], axis=1)))


def columns(k: Array, l: Array) -> Staircases:
    """The pairs (0, l[v]) ... (k[v], l[v]): one for every k, as anchored corenesses are kept."""
    lengths = k.astype(np.int64) + 1
    ks = np.arange(lengths.sum()) - np.repeat(np.cumsum(lengths) - lengths, lengths)
    return from_lengths(lengths, np.stack([ks, np.repeat(l, lengths)], axis=1))


def corners(staircases: Staircases) -> Staircases:
    """The skylines: only the pairs that no other pair of the same vertex dominates."""
    return Staircases(*_corners(*staircases))


def gather(spans: Array, pool: Array) -> Staircases:
    return Staircases(*_gather(spans, pool))


@kernel
def _corners(offsets: Array, pairs: Array) -> tuple[Array, Array]:
    ends = np.zeros_like(offsets)
    kept = np.empty_like(pairs)
    size = 0
    for v in range(len(offsets) - 1):
        for i in range(offsets[v], offsets[v + 1]):
            k, l = pairs[i, 0], pairs[i, 1]
            if size > ends[v]:
                if k == kept[size - 1, 0]:
                    continue
                size -= l == kept[size - 1, 1]
            kept[size, 0], kept[size, 1] = k, l
            size += 1
        ends[v + 1] = size
    return ends, kept[:size]


@kernel
def _gather(spans: Array, pool: Array) -> tuple[Array, Array]:
    offsets = np.zeros(len(spans) + 1, np.int64)
    for v in range(len(spans)):
        offsets[v + 1] = offsets[v] + spans[v, 1] - spans[v, 0]
    pairs = np.empty((offsets[-1], 2), np.int32)
    size = 0
    for v in range(len(spans)):
        for i in range(spans[v, 0], spans[v, 1]):
            pairs[size, 0], pairs[size, 1] = pool[i, 0], pool[i, 1]
            size += 1
    return offsets, pairs


@inlined
def level_at(pairs: Array, start: int, end: int, k: int) -> int:
    """The largest l with (k,l) under the staircase, or -1."""
    while end - start > 4:
        middle = (start + end) >> 1
        if pairs[middle, 0] < k:
            start = middle + 1
        else:
            end = middle + 1
    for i in range(start, end):
        if pairs[i, 0] >= k:
            return int(pairs[i, 1])
    return -1


@kernel
def grown(rows: Array, needed: int) -> Array:
    """A copy of a two-dimensional int32 array, with room for `needed` rows and more."""
    larger = np.empty((needed + needed // 2, rows.shape[1]), np.int32)
    old, new = rows.reshape(-1), larger.reshape(-1)
    for i in range(len(old)):
        new[i] = old[i]
    return larger
