"""Staircases on flat arrays. A vertex's staircase is a list of (k,l) pairs, in which k rises and l never does.

A vertex's *floor* is the largest d with (d,d) under its staircase, and its *ceiling* is max(k_max, l_max). Its
*interval* runs from the floor to the ceiling. Comparing two intervals often spares a look at the pairs.
"""

from typing import NamedTuple

import numpy as np

from dcore_spark.common.array_type import Array
from dcore_spark.kernels.jit import inlined, kernel

INS, OUTS = 0, 1
"""The two *sides* of a vertex, in the order of a pair: in-neighbours count towards k, and out-neighbours towards l."""

FLOOR, CEILING = 0, 1
"""The columns of an array of intervals."""


class Staircases(NamedTuple):
    """One staircase for each vertex. Vertex v has the rows `pairs[offsets[v]:offsets[v + 1]]`."""

    offsets: Array  # int64
    pairs: Array  # int32, with one (k, l) in each row

    def lengths(self) -> Array:
        return np.diff(self.offsets)

    def k_max(self) -> Array:
        return np.take(self.pairs[:, 0], self.offsets[1:] - 1)

    def l_max(self) -> Array:
        return np.take(self.pairs[:, 1], self.offsets[:-1])

    def spans(self) -> Array:
        """Return each vertex's (start, end) in `pairs`, for kernels that move staircases about."""
        return np.stack([self.offsets[:-1], self.offsets[1:]], axis=1)

    def between(self, first: int, last: int) -> "Staircases":
        """Return the staircases of the vertices from `first` up to, but not including, `last`."""
        offsets = self.offsets[first : last + 1]
        return Staircases(offsets - offsets[0], self.pairs[offsets[0] : offsets[-1]])

    def tolist(self) -> list[list[tuple[int, int]]]:
        pairs = [(k, l) for k, l in self.pairs.tolist()]
        return [pairs[start:end] for start, end in self.spans().tolist()]


def from_lengths(lengths: Array, pairs: Array) -> Staircases:
    """Build staircases in which vertex v has the next `lengths[v]` rows of `pairs`."""
    offsets = np.zeros(len(lengths) + 1, np.int64)
    np.cumsum(lengths, out=offsets[1:])
    return Staircases(offsets, np.ascontiguousarray(pairs, np.int32).reshape(-1, 2))


def boxes(k: Array, l: Array) -> Staircases:
    """Give each vertex v the single pair (k[v], l[v])."""
    return from_lengths(np.ones(len(k), np.int64), np.stack([k, l], axis=1))


def axes(k: Array, l: Array) -> Staircases:
    """Give each vertex v the pairs (0, l[v]) and (k[v], 0), which are two independent bounds in one staircase."""
    zero = np.zeros_like(k)
    return corners(from_lengths(np.full(len(k), 2), np.stack([zero, l, k, zero], axis=1)))


def columns(k: Array, l: Array) -> Staircases:
    """Give each vertex v the pairs (0, l[v]) ... (k[v], l[v]). Anchored corenesses have such a pair for every k."""
    lengths = k.astype(np.int64) + 1
    ks = np.arange(lengths.sum()) - np.repeat(np.cumsum(lengths) - lengths, lengths)
    return from_lengths(lengths, np.stack([ks, np.repeat(l, lengths)], axis=1))


def corners(staircases: Staircases) -> Staircases:
    """Return the skylines, which keep only the pairs that no other pair of the same vertex dominates."""
    return Staircases(*_corners(*staircases))


def union(first: Staircases, second: Staircases) -> Staircases:
    """Return the skyline of each vertex of `first`, over its pairs in both. `second` may have further vertices."""
    return Staircases(*_union(*first, *second))


def gather(spans: Array, source: Array) -> Staircases:
    """Copy each (start, end) span of the rows of `source` into one new set of staircases."""
    return Staircases(*_gather(spans, source))


@kernel
def _corners(offsets: Array, pairs: Array) -> tuple[Array, Array]:
    kept_offsets = np.zeros_like(offsets)
    kept = np.empty_like(pairs)
    size = 0
    for v in range(len(offsets) - 1):
        for i in range(offsets[v], offsets[v + 1]):
            k, l = pairs[i, 0], pairs[i, 1]
            if size > kept_offsets[v]:
                if k == kept[size - 1, 0]:
                    continue
                size -= l == kept[size - 1, 1]
            kept[size, 0], kept[size, 1] = k, l
            size += 1
        kept_offsets[v + 1] = size
    return kept_offsets, kept[:size]


@kernel
def _union(offsets: Array, pairs: Array, other_offsets: Array, others: Array) -> tuple[Array, Array]:
    merged_offsets = np.zeros_like(offsets)
    merged, size = np.empty((len(pairs) + other_offsets[len(offsets) - 1], 2), np.int32), 0
    for v in range(len(offsets) - 1):
        i, j = offsets[v], other_offsets[v]
        while i < offsets[v + 1] or j < other_offsets[v + 1]:
            if j == other_offsets[v + 1] or (i < offsets[v + 1] and pairs[i, 0] < others[j, 0]):
                k, l, i = pairs[i, 0], pairs[i, 1], i + 1
            else:
                k, l, j = others[j, 0], others[j, 1], j + 1
            while size > merged_offsets[v] and merged[size - 1, 1] <= l:
                size -= 1
            if size == merged_offsets[v] or merged[size - 1, 0] < k:
                merged[size, 0], merged[size, 1] = k, l
                size += 1
        merged_offsets[v + 1] = size
    return merged_offsets, merged[:size]


@kernel
def _gather(spans: Array, source: Array) -> tuple[Array, Array]:
    offsets = np.zeros(len(spans) + 1, np.int64)
    for v in range(len(spans)):
        offsets[v + 1] = offsets[v] + spans[v, 1] - spans[v, 0]
    pairs = np.empty((offsets[-1], 2), np.int32)
    size = 0
    for v in range(len(spans)):
        for i in range(spans[v, 0], spans[v, 1]):
            pairs[size, 0], pairs[size, 1] = source[i, 0], source[i, 1]
            size += 1
    return offsets, pairs


@inlined
def level_at(pairs: Array, start: int, end: int, k: int) -> int:
    """Return the largest l with (k,l) under the staircase `pairs[start:end]`, or -1 if there is none."""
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


@inlined
def floor_of(pairs: Array, start: int, end: int) -> int:
    """Return the largest d with (d,d) under the staircase `pairs[start:end]`."""
    floor = 0
    for i in range(start, end):
        floor = max(floor, min(pairs[i, 0], pairs[i, 1]))
    return floor


@kernel
def grow_rows(rows: Array, needed: int) -> Array:
    """Copy a two-dimensional int32 array into a new one that has `needed` rows and half as many again."""
    larger = np.empty((needed + needed // 2, rows.shape[1]), np.int32)
    old, new = rows.reshape(-1), larger.reshape(-1)
    for i in range(len(old)):
        new[i] = old[i]
    return larger
