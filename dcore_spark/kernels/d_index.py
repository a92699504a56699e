"""The update rule of every superstep engine: the D-index of a vertex's neighbours.

A neighbour's staircase becomes signed points: +1 on each corner and -1 on each inner bend. The points that dominate
(k,l) then sum to 1 if the staircase does and to 0 if not, so a neighbour counts once however many of its pairs
dominate. The points are filed by k, and one walk from the largest k down finds the new staircase (Algorithm 6).
The cost is linear in the points and in the vertex's own k and l.
"""

from typing import NamedTuple

import numpy as np

from dcore_spark.common.array_type import Array
from dcore_spark.kernels.jit import inlined, kernel
from dcore_spark.kernels.staircases import level_at

# Who is told of a change. An out-neighbour counts this vertex towards its k, an in-neighbour towards its l.
OUT_NEIGHBOURS, IN_NEIGHBOURS = 1, 2
ALL_NEIGHBOURS = OUT_NEIGHBOURS | IN_NEIGHBOURS

# Columns of a point. NEXT links the points of one k.
LEVEL, INS, OUTS, NEXT = 0, 1, 2, 3


class Rule(NamedTuple):
    tells: int
    """Which neighbours hear from a vertex. If out-neighbours do not, k in-neighbours are not asked for."""
    every_k: bool
    """Keep a pair for every k, as the anchored algorithm does, and not the corners alone."""
    on_axes: bool = False
    """Every pair has k = 0 or l = 0. This changes no result, and lets a block pass over more neighbours."""


@kernel
def scratch(pairs: Array) -> tuple[Array, Array, Array]:
    """Working space for vertices with these pairs: first point by k, counts by l, and the walk's output."""
    top_k = top_l = 0
    for i in range(len(pairs)):
        top_k, top_l = max(top_k, pairs[i, 0]), max(top_l, pairs[i, 1])
    return np.full(top_k + 1, -1, np.int32), np.zeros((top_l + 1, 2), np.int32), np.empty((top_k + 1, 4), np.int32)


@inlined
def add_point(first: Array, points: Array, size: int, k: int, l: int, ins: int, outs: int) -> int:
    points[size, LEVEL], points[size, INS], points[size, OUTS], points[size, NEXT] = l, ins, outs, first[k]
    first[k] = size
    return size + 1


@inlined
def add_staircase(
    first: Array,
    points: Array,
    size: int,
    pairs: Array,
    start: int,
    end: int,
    top_k: int,
    top_l: int,
    ins: int,
    outs: int,
) -> int:
    """File a neighbour's pairs, clipped to the receiver's (top_k, top_l). Adds at most two points a pair."""
    for i in range(start, end):
        k, l = min(pairs[i, 0], top_k), min(pairs[i, 1], top_l)
        below = min(pairs[i + 1, 1], top_l) if i + 1 < end and k < top_k else -1
        if below != l:
            size = add_point(first, points, size, k, l, ins, outs)
            if below >= 0:
                size = add_point(first, points, size, k, below, -ins, -outs)
        if k == top_k:
            break
    return size


@inlined
def walk(first: Array, points: Array, at: Array, pairs: Array, start: int, end: int, rule: Rule, found: Array) -> int:
    """Lower the staircase `pairs[start:end]` to what the filed points support, and return its new length.

    `found` gets rows (k, l, in-neighbours, out-neighbours that dominate the pair), by falling k.
    """
    top_k, top_l = pairs[end - 1, 0], pairs[start, 1]
    needs_ins = rule.tells & OUT_NEIGHBOURS != 0
    l, own = -1, end - 1
    ins_above = outs_above = count = 0
    for k in range(top_k, -1, -1):
        point = first[k]
        while point >= 0:
            level = points[point, LEVEL]
            at[level, 0] += points[point, INS]
            at[level, 1] += points[point, OUTS]
            if level > l:
                ins_above += points[point, INS]
                outs_above += points[point, OUTS]
            point = points[point, NEXT]
        if own > start and pairs[own - 1, 0] >= k:
            own -= 1
        before = l
        while l < pairs[own, 1] and (ins_above >= k or k == 0 or not needs_ins) and (outs_above > l or l < 0):
            l += 1
            ins_above -= at[l, 0]
            outs_above -= at[l, 1]
        if l > before or (rule.every_k and l >= 0):
            found[count, 0], found[count, 1] = k, l
            found[count, 2], found[count, 3] = ins_above + at[l, 0], outs_above + at[l, 1]
            count += 1
        if l == top_l and not rule.every_k:
            break
    for level in range(top_l + 1):
        at[level, 0] = at[level, 1] = 0
    return count


@inlined
def concerned(old: Array, old_start: int, old_end: int, new: Array, new_start: int, new_end: int) -> int:
    """Which neighbours a fall from `old` to `new` can affect; 0 if nothing fell.

    No vertex needs in-neighbours at k = 0, nor out-neighbours at l = 0.
    """
    sides = 0
    for i in range(old_start, old_end):
        k, l = old[i, 0], old[i, 1]
        if level_at(new, new_start, new_end, k) < l:
            sides |= (OUT_NEIGHBOURS if k else 0) | (IN_NEIGHBOURS if l else 0)
    return sides
