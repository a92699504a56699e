"""Apply the update rule to one own vertex of a block."""

from typing import NamedTuple

import numpy as np

from dcore_spark.common.array_type import Array
from dcore_spark.kernels.adjacency.csr import CSR
from dcore_spark.kernels.bipartite.rule import compute_bipartite_index
from dcore_spark.kernels.block.deferral import defer_low_neighbours, end_of_reaching
from dcore_spark.kernels.block.value_store import DEFERRED_BELOW, ValueStore, prefetch_staircase
from dcore_spark.kernels.d_index import (
    IN_NEIGHBOURS,
    OUT_NEIGHBOURS,
    Rule,
    add_point,
    add_staircase,
    compute_d_index,
)
from dcore_spark.kernels.jit import inlined, signed
from dcore_spark.kernels.staircases import CEILING, FLOOR, INS, OUTS, floor_of

_MAX_GRID_WIDTH, _GRID_WIDTH_STEP, _GRID_CELLS_PER_NEIGHBOUR = 128, 8, 64


class Buffers(NamedTuple):
    """Scratch space. `kernels/d_index.py` describes the first four arrays, and `bipartite/rule.py` the heap."""

    heads: Array
    points: Array
    histogram: Array
    result: Array
    heap: Array
    grid: Array  # the summed weights of the points near a vertex's (top_k, top_l); all zeros between calls
    candidates: Array  # some of one vertex's neighbours


def new_buffers(top: int, known: int, points: int) -> Buffers:
    """Allocate for a block that knows this many vertices, and whose own pairs have no k or l above `top`."""
    return Buffers(
        np.full(top + 1, -1, np.int32),
        np.empty((points, 4), np.int32),
        np.zeros((top + 1, 2), np.int32),
        np.empty((top + 1, 4), np.int32),
        np.empty(top + 1, np.int32),
        np.zeros(_MAX_GRID_WIDTH**2, np.int32),
        np.empty(known + 1, np.uint32),
    )


@inlined
def recompute_on_axes(ins: CSR, outs: CSR, v: int, store: ValueStore, buffers: Buffers) -> int:
    """Do what `recompute` does for the pairs (k, 0) and (0, l), on which the rule is two H-indexes."""
    k, in_support = _h_index(ins, signed(INS), v, store, buffers.histogram)
    l, out_support = _h_index(outs, signed(OUTS), v, store, buffers.histogram)
    # A list whose own side is at 0 still serves to notify of falls on the other.
    defer_low_neighbours(ins, signed(INS), v, k or l, store)
    defer_low_neighbours(outs, signed(OUTS), v, l or k, store)
    result, count = buffers.result, 2 if k and l else 1
    result[0, 1] = result[0, 3] = result[count - 1, 0] = result[count - 1, 2] = 0
    result[0, 0], result[0, 2] = k, in_support
    result[count - 1, 1], result[count - 1, 3] = l, out_support
    return count


@inlined
def _h_index(csr: CSR, side: int, v: int, store: ValueStore, histogram: Array) -> tuple[int, int]:
    """Return the largest h up to v's level that h of its neighbours on this side reach, and how many reach it.

    The deferred neighbours are read only if h falls among them. `histogram` counts by the distance below v's level.
    """
    top = signed(store.intervals[v, side])
    start, end = csr.indptr[v], np.uint64(end_of_reaching(csr, side, v, top, store))
    h = support = 0
    while top:
        for j in range(start, end):
            histogram[np.uint64(max(top - store.intervals[csr.indices[j], side], 0)), side] += 1
        h, support = top, histogram[0, side]
        while support < h:
            h -= 1
            support += histogram[top - h, side]
        if h >= store.deferred[v, side, DEFERRED_BELOW] or end == csr.indptr[v + 1]:
            break
        start, end = end, csr.indptr[v + 1]
    for depth in range(top + 1):
        histogram[depth, side] = 0
    return h, support


@inlined
def recompute(ins: CSR, outs: CSR, v: int, store: ValueStore, rule: Rule, buffers: Buffers) -> int:
    """Write v's new staircase to `result` as `compute_d_index` does. Return its length, or -1 if `points` is too small.

    The first attempt assumes that the floor drops by less than a 16th, and leaves out the neighbours below that. If
    the floor drops further, the floor that was found is a safe lower bound for the next attempt.
    """
    heads, points, histogram, result, heap, _, _ = buffers
    start, end = signed(store.spans[v, 0]), signed(store.spans[v, 1])
    floor = signed(store.intervals[v, FLOOR]) * 15 // 16
    is_source = rule.bipartite and outs.indptr[v] < outs.indptr[v + 1]
    last_head = store.pairs[start, 1] if is_source else store.pairs[end - 1, 0]
    while True:
        size = signed(0)
        for side in range(2):
            is_heard = (side == OUTS) == is_source or not rule.bipartite
            csr = ins if side == INS else outs
            defer_low_neighbours(csr, side, v, floor, store)
            if size >= 0 and is_heard and rule.notifies & (OUT_NEIGHBOURS if side == INS else IN_NEIGHBOURS):
                size = _add_neighbour_points(csr, side, v, floor, store, rule.bipartite, buffers, size)
        if size < 0:
            count = -1
        elif rule.bipartite:
            count = compute_bipartite_index(heads, points, histogram, heap, last_head, is_source, result)
        else:
            count = compute_d_index(heads, points, histogram, store.pairs, start, end, rule, result)
        for k in range(last_head + 1):
            heads[k] = -1
        if count < 0 or floor_of(result, signed(0), count) >= floor:
            return count
        floor = floor_of(result, signed(0), count)


@inlined
def _add_neighbour_points(
    csr: CSR, side: int, v: int, floor: int, store: ValueStore, bipartite: bool, buffers: Buffers, size: int
) -> int:
    """Add the points of v's neighbours on one side whose ceilings reach `floor`.

    The neighbours wholly above v share one point. Return the new `size`, or -1 if `points` is too small.
    """
    heads, points, candidates = buffers.heads, buffers.points, buffers.candidates
    intervals, pairs = store.intervals, store.pairs
    top_k, top_l = signed(pairs[store.spans[v, 1] - 1, 0]), signed(pairs[store.spans[v, 0], 1])
    ceiling, above, count, swap = intervals[v, CEILING], 0, np.uint64(0), bipartite and side == OUTS
    for j in range(csr.indptr[v], np.uint64(end_of_reaching(csr, side, v, floor, store))):
        candidates[count] = u = csr.indices[j]
        is_above = intervals[u, FLOOR] >= ceiling
        above += is_above
        count += np.uint64((intervals[u, CEILING] >= floor) & (not is_above))

    # Similar neighbours have their points in the same few places near v's top, so these are summed in a grid first.
    # Its width follows their number, so that reading it out costs no more than filling it.
    # It is found without np.sqrt, since only Numba can load a kernel that calls it.
    width = rows = columns = signed(0)
    while width < _MAX_GRID_WIDTH and width * width < _GRID_CELLS_PER_NEIGHBOUR * signed(count):
        width += _GRID_WIDTH_STEP
    for j in range(count):
        prefetch_staircase(store, candidates, j, count)
        start, end = signed(store.spans[candidates[j], 0]), signed(store.spans[candidates[j], 1])
        last_row, last_column = max(top_k - pairs[start, 0], 0), max(top_l - pairs[end - 1, 1], 0)
        if max(last_row, last_column) < width:
            rows, columns = max(rows, last_row + 1), max(columns, last_column + 1)
            _add_to_grid(buffers.grid, width, pairs, start, end, top_k, top_l)
        elif size >= 0 and size + 2 * (end - start) <= len(points):
            size = add_staircase(heads, points, size, pairs, start, end, top_k, top_l, 1 - side, side, swap)
        else:
            size = signed(-1)
    if size + rows * columns + 2 * (store.spans[v, 1] - store.spans[v, 0]) > len(points):
        size = signed(-1)
    for row in range(rows):
        for column in range(columns):
            cell = np.uint64(row * width + column)
            weight, buffers.grid[cell] = signed(buffers.grid[cell]), 0
            if weight and size >= 0:
                k, l = top_k - row, top_l - column
                size = add_point(heads, points, size, k, l, weight * (1 - side), weight * side, swap)
    if size < 0 or not above:
        return size
    if not bipartite:
        return add_point(heads, points, size, top_k, top_l, above * (1 - side), above * side, swap)
    # That rule does not look at v's own staircase, so these neighbours must not lift v beyond it.
    start, end = signed(store.spans[v, 0]), signed(store.spans[v, 1])
    return add_staircase(heads, points, size, pairs, start, end, top_k, top_l, above * (1 - side), above * side, swap)


@inlined
def _add_to_grid(grid: Array, width: int, pairs: Array, start: int, end: int, top_k: int, top_l: int) -> None:
    """Add the weights of a staircase's points, clipped to the top. The point (k,l) is at (top_k - k, top_l - l)."""
    row = max(top_k - pairs[start, 0], 0) * width
    grid[np.uint64(row + max(top_l - pairs[start, 1], 0))] += 1
    for i in range(np.uint64(start + 1), np.uint64(end)):
        column = max(top_l - pairs[i, 1], 0)
        grid[np.uint64(row + column)] -= 1
        row = max(top_k - pairs[i, 0], 0) * width
        grid[np.uint64(row + column)] += 1
