"""The update rule of every superstep engine: the D-index of a vertex's neighbours.

A neighbour's staircase becomes signed *points*: +1 on each corner and -1 on each inner bend. The points that dominate
(k,l) then sum to 1 if the staircase dominates it and to 0 if not, so a neighbour counts once however many of its pairs
dominate. One pass from the largest k down then finds the new staircase (the paper's Algorithm 6). The cost is linear
in the number of points and in the vertex's own k and l.

The functions share these buffers, which the caller allocates:

- `points` has a row for each point, and `size` is the number of rows in use. The points of one k form a linked list.
- `heads[k]` is the first row of that list, or -1 if the list is empty.
- `histogram[l]` sums the in- and the out-weights of the points at l. It is all zeros between calls.
- `result` receives the new staircase.

`top_k` and `top_l` are the largest k and l of the vertex that is being updated.
"""

from typing import NamedTuple

import numpy as np

from dcore_spark.common.array_type import Array
from dcore_spark.kernels.jit import inlined, kernel
from dcore_spark.kernels.staircases import INS, OUTS, level_at

# These bit flags say which neighbours are notified of a change. An out-neighbour counts this vertex towards its k,
# and an in-neighbour counts it towards its l.
OUT_NEIGHBOURS, IN_NEIGHBOURS = 1, 2
ALL_NEIGHBOURS = OUT_NEIGHBOURS | IN_NEIGHBOURS

# A row of `points` holds its l, its weights as an in- and as an out-neighbour, and the next row with the same k.
POINT_L, POINT_INS, POINT_OUTS, POINT_NEXT = 0, 1, 2, 3


class Rule(NamedTuple):
    """The variant of the update rule that a phase applies."""

    notifies: int
    """The neighbours that a vertex notifies. Without OUT_NEIGHBOURS, a pair does not need k in-neighbours."""
    every_k: bool
    """Whether to keep a pair for every k, as the anchored algorithm does, and not only the corners."""
    on_axes: bool = False
    """Whether every pair has k = 0 or l = 0. This changes no result, but lets a block skip more neighbours."""
    bipartite: bool = False
    """Whether to apply the rule of `bipartite/rule.py`."""


@kernel
def allocate_buffers(pairs: Array) -> tuple[Array, Array, Array]:
    """Return `heads`, `histogram` and `result`, large enough for any vertex with some of these pairs."""
    top = 0
    for i in range(len(pairs)):
        top = max(top, pairs[i, 0], pairs[i, 1])
    return np.full(top + 1, -1, np.int32), np.zeros((top + 1, 2), np.int32), np.empty((top + 1, 4), np.int32)


@inlined
def add_point(heads: Array, points: Array, size: int, k: int, l: int, ins: int, outs: int, swap: bool) -> int:
    """Add a point at (k,l), or with `swap` at (l,k), with the weights `ins` and `outs`. Return the new `size`."""
    if swap:
        k, l = l, k
    points[size, POINT_L], points[size, POINT_INS], points[size, POINT_OUTS], points[size, POINT_NEXT] = (
        l,
        ins,
        outs,
        heads[k],
    )
    heads[k] = size
    return size + 1


@inlined
def add_staircase(
    heads: Array,
    points: Array,
    size: int,
    pairs: Array,
    start: int,
    end: int,
    top_k: int,
    top_l: int,
    ins: int,
    outs: int,
    swap: bool,
) -> int:
    """Add the points of a neighbour's staircase `pairs[start:end]`, and return the new `size`.

    The pairs are clipped to the receiver's (top_k, top_l). Each pair adds at most two points.
    """
    for i in range(start, end):
        k, l = min(pairs[i, 0], top_k), min(pairs[i, 1], top_l)
        next_l = min(pairs[i + 1, 1], top_l) if i + 1 < end and k < top_k else -1
        if next_l != l:
            size = add_point(heads, points, size, k, l, ins, outs, swap)
            if next_l >= 0:
                size = add_point(heads, points, size, k, next_l, -ins, -outs, swap)
        if k == top_k:
            break
    return size


@inlined
def compute_d_index(
    heads: Array, points: Array, histogram: Array, pairs: Array, start: int, end: int, rule: Rule, result: Array
) -> int:
    """Lower the staircase `pairs[start:end]` to what the points support, and return its new length.

    The new pairs go to `result` by falling k. Each row is k, l, and the numbers of in- and of out-neighbours that
    dominate (k,l).
    """
    top_k, top_l = pairs[end - 1, 0], pairs[start, 1]
    needs_ins = rule.notifies & OUT_NEIGHBOURS != 0
    l, own_row = -1, end - 1
    ins_above = outs_above = count = 0
    for k in range(top_k, -1, -1):
        point = heads[k]
        while point >= 0:
            level = points[point, POINT_L]
            histogram[level, INS] += points[point, POINT_INS]
            histogram[level, OUTS] += points[point, POINT_OUTS]
            if level > l:
                ins_above += points[point, POINT_INS]
                outs_above += points[point, POINT_OUTS]
            point = points[point, POINT_NEXT]
        if own_row > start and pairs[own_row - 1, 0] >= k:
            own_row -= 1
        previous_l = l
        while l < pairs[own_row, 1] and (ins_above >= k or k == 0 or not needs_ins) and (outs_above > l or l < 0):
            l += 1
            ins_above -= histogram[l, INS]
            outs_above -= histogram[l, OUTS]
        if l > previous_l or (rule.every_k and l >= 0):
            result[count, 0], result[count, 1] = k, l
            result[count, 2], result[count, 3] = ins_above + histogram[l, INS], outs_above + histogram[l, OUTS]
            count += 1
        if l == top_l and not rule.every_k:
            break
    for level in range(top_l + 1):
        histogram[level, INS] = histogram[level, OUTS] = 0
    return count


@inlined
def reverse_rows(result: Array, count: int) -> None:
    for i in range(count // 2):
        for column in range(4):
            result[i, column], result[count - 1 - i, column] = result[count - 1 - i, column], result[i, column]


@inlined
def affected_neighbours(old: Array, old_start: int, old_end: int, new: Array, new_start: int, new_end: int) -> int:
    """Return the flags of the neighbours that a fall from `old` to `new` can affect, or 0 if nothing fell.

    No vertex needs in-neighbours at k = 0, nor out-neighbours at l = 0.
    """
    affected = 0
    for i in range(old_start, old_end):
        k, l = old[i, 0], old[i, 1]
        if level_at(new, new_start, new_end, k) < l:
            affected |= (OUT_NEIGHBOURS if k else 0) | (IN_NEIGHBOURS if l else 0)
    return affected
