"""Find one core by one peel, where edges may repeat and have weights.

A weight, a sum of weights and a threshold are each a pair of int64 (high, low), which stands for `high * BASE + low`.
Such sums are exact, so they do not depend on the order of the edges.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from dcore_spark.common.array_type import Array
from dcore_spark.kernels.intrinsics import prefetch
from dcore_spark.kernels.jit import inlined, kernel

BASE = 10**18
NO_WEIGHTS = np.empty((0, 2), np.int64)
"""Every edge then weighs 1."""
_POWERS = 10 ** np.arange(19, dtype=np.int64)
_NEVER_SHORT = 2**62
_PREFETCH_DISTANCE = 24


class NumberedEdges(NamedTuple):
    src: Array  # uint32
    dst: Array
    weights: Array  # a pair for each edge, or `NO_WEIGHTS`

    def reversed(self) -> "NumberedEdges":
        return NumberedEdges(self.dst, self.src, self.weights)


class WeightedLists(NamedTuple):
    """Vertex v has the neighbours `indices[starts[v]:ends[v]]`, whose weights add up to `sums[v]`."""

    starts: Array
    ends: Array
    indices: Array
    weights: Array
    sums: Array


def out_lists(batches: Sequence[NumberedEdges], vertices: int, *, distinct: bool, keep_loops: bool) -> WeightedLists:
    """Group the edges by their source. With `distinct`, which suits only edges without weights, repeats count once."""
    bounds = np.zeros(vertices + 1, np.uint64)
    for batch in batches:
        _count(batch.src, bounds[1:])
    starts, ends = np.cumsum(bounds, out=bounds)[:-1], bounds[:-1].copy()
    indices = np.empty(int(bounds[-1]), np.uint32)
    weights = np.empty((len(indices), 2), np.int64) if any(len(batch.weights) for batch in batches) else NO_WEIGHTS
    for batch in batches:
        _scatter(*batch, keep_loops, ends, indices, weights)
    if distinct:
        _drop_repeats(starts, ends, indices)
    return WeightedLists(starts, ends, indices, weights, _sums(starts, ends, weights))


def peel(ins: WeightedLists, outs: WeightedLists, k: int, l: int, *, bipartite: bool, pinned: Array) -> Array:
    """Return which vertices are in the core. The `pinned` ones, given by number, stay whatever their sums."""
    slack = np.stack([ins.sums, outs.sums])
    for side, lists, threshold in zip(slack, (ins, outs), (k, l), strict=True):
        side -= divmod(threshold, BASE)
        side[side[:, 1] < 0] += (-1, BASE)
        side[pinned, 0] = _NEVER_SHORT
        if bipartite:  # Nothing is asked of a source's in-neighbours, or of a target's out-neighbours.
            side[lists.starts == lists.ends, 0] = _NEVER_SHORT
    is_inside: Array = (slack[0, :, 0] >= 0) & (slack[1, :, 0] >= 0)
    _peel(ins, outs, slack[0], slack[1], is_inside)
    return is_inside


@kernel
def to_units(mantissas: Array, shifts: Array, most_digits: int) -> Array:
    """Return each `mantissa * 10 ** shift` as a pair, rounded down, and cut off at `10 ** most_digits`."""
    units, most = np.zeros((len(mantissas), 2), np.int64), _POWERS[most_digits - 18]
    for i in range(len(mantissas)):
        mantissa, shift = mantissas[i], shifts[i]
        if mantissa == 0 or shift < -18:
            continue
        if shift >= most_digits or (shift >= most_digits - 18 and mantissa >= _POWERS[most_digits - shift]):
            units[i, 0] = most
        elif shift >= 18:
            units[i, 0] = mantissa * _POWERS[shift - 18]
        elif shift >= 0:
            units[i, 0] = mantissa // _POWERS[18 - shift]
            units[i, 1] = mantissa % _POWERS[18 - shift] * _POWERS[shift]
        else:
            units[i, 1] = mantissa // _POWERS[-shift]
    return units


@kernel
def mark_edges_inside(src: Array, dst: Array, is_inside: Array, has_edge: Array) -> int:
    """Count the edges with both ends inside, and mark those ends in `has_edge[0]` and `has_edge[1]`."""
    count = 0
    for i in range(len(src)):
        is_kept = is_inside[src[i]] & is_inside[dst[i]]
        has_edge[0, src[i]] |= is_kept
        has_edge[1, dst[i]] |= is_kept
        count += is_kept
    return count


@kernel
def _count(vertices: Array, counts: Array) -> None:
    for vertex in vertices:
        counts[vertex] += np.uint64(1)


@kernel
def _scatter(src: Array, dst: Array, weights: Array, keep_loops: bool, ends: Array, indices: Array, out: Array) -> None:
    for i in range(len(src)):
        if i + _PREFETCH_DISTANCE < len(src):
            prefetch(indices, ends[src[i + _PREFETCH_DISTANCE]])
        if keep_loops or src[i] != dst[i]:
            at = ends[src[i]]
            ends[src[i]], indices[at] = at + np.uint64(1), dst[i]
            if len(weights):
                out[at, 0], out[at, 1] = weights[i, 0], weights[i, 1]


@kernel
def _drop_repeats(starts: Array, ends: Array, indices: Array) -> None:
    seen_from = np.zeros(len(starts), np.uint32)
    for vertex in range(len(starts)):
        kept, stamp = starts[vertex], np.uint32(vertex + 1)
        for at in range(starts[vertex], ends[vertex]):
            indices[kept] = neighbour = indices[at]
            kept += np.uint64(seen_from[neighbour] != stamp)
            seen_from[neighbour] = stamp
        ends[vertex] = kept


@kernel
def _sums(starts: Array, ends: Array, weights: Array) -> Array:
    sums = np.zeros((len(starts), 2), np.int64)
    for vertex in range(len(starts)):
        if not len(weights):
            sums[vertex, 1] = ends[vertex] - starts[vertex]
            continue
        for at in range(starts[vertex], ends[vertex]):
            _add(sums, vertex, weights[at, 0], weights[at, 1])
    return sums


@inlined
def _add(sums: Array, vertex: int, high: int, low: int) -> None:
    """Add a pair, which may be negative. The low part of the sum stays from 0 up to BASE."""
    low += sums[vertex, 1]
    carry = 1 if low >= BASE else -1 if low < 0 else 0
    sums[vertex, 0] += high + carry
    sums[vertex, 1] = low - carry * BASE


@kernel
def _peel(ins: WeightedLists, outs: WeightedLists, in_slack: Array, out_slack: Array, is_inside: Array) -> None:
    fallen, count, done = np.empty(len(is_inside), np.uint32), 0, 0
    for vertex in range(len(is_inside)):
        if not is_inside[vertex]:
            fallen[count] = vertex
            count += 1
    while done < count:
        count = _take_away(outs, fallen[done], in_slack, is_inside, fallen, count)
        count = _take_away(ins, fallen[done], out_slack, is_inside, fallen, count)
        done += 1


@inlined
def _take_away(lists: WeightedLists, vertex: int, slack: Array, is_inside: Array, fallen: Array, count: int) -> int:
    """Take a vertex's weights from its neighbours, append those that fall short to `fallen`, and return its count."""
    for at in range(lists.starts[vertex], lists.ends[vertex]):
        neighbour = lists.indices[at]
        if is_inside[neighbour]:
            high, low = (lists.weights[at, 0], lists.weights[at, 1]) if len(lists.weights) else (0, 1)
            _add(slack, neighbour, -high, -low)
            if slack[neighbour, 0] < 0:
                is_inside[neighbour], fallen[count] = False, neighbour
                count += 1
    return count
