"""Local convergence inside a block.

Each own pair keeps its support: the in- and out-neighbours that dominate it. A vertex is recomputed only when some
support has run short, and then it is sure to fall.
"""

from typing import NamedTuple

import numpy as np

from dcore_spark.common.array_type import Array
from dcore_spark.kernels.adjacency.csr import CSR
from dcore_spark.kernels.block.pool import (
    ASIDE,
    BOUND,
    CEILING,
    FLOOR,
    INS,
    OUTS,
    TOP_K,
    TOP_L,
    Pool,
    compacted,
    lacks_room,
    largest_square,
    replace,
)
from dcore_spark.kernels.d_index import IN_NEIGHBOURS, OUT_NEIGHBOURS, Rule, add_point, add_staircase, concerned, walk
from dcore_spark.kernels.jit import inlined, kernel, signed
from dcore_spark.kernels.staircases import Staircases


class Stale(NamedTuple):
    """The own vertices that wait to be recomputed, first in first out."""

    flags: Array
    ring: Array
    ends: Array  # where the ring's head and tail are
    chosen: Array  # room for some of one vertex's neighbours


def stale_vertices(own: int, known: int, *, every: bool) -> Stale:
    ring = np.arange(own + 1, dtype=np.uint32) if every else np.empty(own + 1, np.uint32)
    return Stale(
        np.full(own, every), ring, np.array([0, own if every else 0], np.int64), np.empty(known + 1, np.uint32)
    )


@kernel
def hear(ghosts: Array, values: Staircases, listeners: CSR, pool: Pool, stale: Stale, rule: Rule) -> Pool:
    """Give these ghosts their new values, and queue the own vertices that then run short."""
    own, old = len(stale.flags), np.empty((16, 2), np.int32)
    for i in range(len(ghosts)):
        u, first, count = signed(ghosts[i]), values.offsets[i], values.offsets[i + 1] - values.offsets[i]
        if lacks_room(pool, count):
            pool = compacted(pool, len(values.pairs) - first)
        if pool.spans[u, 1] - pool.spans[u, 0] > len(old):
            old = np.empty((2 * (pool.spans[u, 1] - pool.spans[u, 0]), 2), np.int32)
        was = pool.bands[INS, u, CEILING], pool.bands[OUTS, u, CEILING]
        had = replace(pool, u, values.pairs, first, count, old, rule)
        for side in range(2):
            if rule.tells & (OUT_NEIGHBOURS if side == INS else IN_NEIGHBOURS):
                row = 2 * (u - own) + side
                start, end = signed(listeners.indptr[row]), signed(listeners.indptr[row + 1])
                _tell(listeners.indices, start, end, side, u, was[side], old, had, pool, stale)
    return pool


@kernel
def converge(ins: CSR, outs: CSR, pool: Pool, stale: Stale, fell: Array, rule: Rule) -> Pool:
    """Recompute stale vertices until none is left. `fell` gets the kinds of neighbour that each one's fall concerns."""
    own, top_k, top_l = len(stale.flags), pool.sizes[TOP_K], pool.sizes[TOP_L]
    first, at = np.full(top_k + 1, -1, np.int32), np.zeros((top_l + 1, 2), np.int32)
    found, old = np.empty((top_k + 1, 4), np.int32), np.empty((top_k + 1, 2), np.int32)
    points = np.empty((1024, 4), np.int32)
    while stale.ends[0] != stale.ends[1]:
        v = signed(stale.ring[stale.ends[0]])
        count = _recompute(ins, outs, v, pool, rule, first, points, at, found, stale.chosen)
        if count < 0:
            points = np.empty((4 * len(points), 4), np.int32)
            continue
        stale.ends[0] = stale.ends[0] + 1 if stale.ends[0] < own else 0
        stale.flags[v] = False
        if lacks_room(pool, count):
            pool = compacted(pool, count)
        was = pool.bands[INS, v, CEILING], pool.bands[OUTS, v, CEILING]
        _reverse(found, count)
        had = replace(pool, v, found, signed(0), count, old, rule)
        start = signed(pool.spans[v, 0])
        for i in range(count):
            pool.support[start + i, INS], pool.support[start + i, OUTS] = found[i, 2], found[i, 3]

        sides = concerned(old, signed(0), had, pool.pairs, start, start + count)
        fell[v] |= sides
        for side in range(2):
            if sides & rule.tells & (OUT_NEIGHBOURS if side == INS else IN_NEIGHBOURS):
                lists = outs if side == INS else ins
                end = end_of_concerned(lists, 1 - side, v, pool, rule)
                _tell(lists.indices, signed(lists.indptr[v]), end, side, v, was[side], old, had, pool, stale)
    return pool


@inlined
def end_of_concerned(lists: CSR, side: int, v: int, pool: Pool, rule: Rule) -> int:
    """Of v's neighbours on this side. On the axes, one that is far below in k need not be so in l."""
    return int(signed(lists.indptr[v + 1]) - (0 if rule.on_axes else pool.far[side, v, ASIDE]))


@inlined
def _reverse(rows: Array, count: int) -> None:
    for i in range(count // 2):
        for column in range(4):
            rows[i, column], rows[count - 1 - i, column] = rows[count - 1 - i, column], rows[i, column]


@inlined
def _tell(
    items: Array, start: int, end: int, side: int, u: int, was: int, old: Array, had: int, pool: Pool, stale: Stale
) -> None:
    """u fell from `old[:had]`, whose ceiling `was`. Queue those of the own vertices in `items` that run short."""
    own, bands, floor = len(stale.flags), pool.bands, pool.bands[side, u, FLOOR]
    chosen, count = stale.chosen, np.uint64(0)
    # No branch: whose band u has crossed cannot be predicted.
    for j in range(np.uint64(start), np.uint64(end)):
        chosen[count] = v = items[j]
        count += np.uint64((v < own) & (was >= bands[side, v, FLOOR]) & (floor < bands[side, v, CEILING]))
    for j in range(count):
        v = chosen[j]
        if not stale.flags[v] and _withdraw(pool, v, side, u, old, had):
            stale.flags[v] = True
            stale.ring[stale.ends[1]] = v
            stale.ends[1] = stale.ends[1] + 1 if stale.ends[1] < own else 0


@inlined
def _withdraw(pool: Pool, v: int, side: int, u: int, old: Array, had: int) -> bool:
    """Take u out of the support of each pair of v that it no longer dominates. True if one is now short."""
    pairs, before, new, new_end = pool.pairs, 0, pool.spans[u, 0], pool.spans[u, 1]
    for i in range(pool.spans[v, 0], pool.spans[v, 1]):
        k, l = pairs[i, 0], pairs[i, 1]
        while before < had and old[before, 0] < k:
            before += 1
        if before == had:
            break
        if old[before, 1] >= l:
            while new < new_end and pairs[new, 0] < k:
                new += 1
            if new == new_end or pairs[new, 1] < l:
                pool.support[i, side] -= 1
                if pool.support[i, side] < pairs[i, side] and pairs[i, side] > 0:
                    return True
    return False


@inlined
def _recompute(
    ins: CSR,
    outs: CSR,
    v: int,
    pool: Pool,
    rule: Rule,
    first: Array,
    points: Array,
    at: Array,
    found: Array,
    chosen: Array,
) -> int:
    """Apply the rule as `walk` does. Returns -1 if `points` is too small.

    It bets that the floor drops by less than an eighth, and leaves out the neighbours under that. If the bet is lost,
    what it found is a floor that holds.
    """
    start, end = signed(pool.spans[v, 0]), signed(pool.spans[v, 1])
    top_k, top_l = pool.pairs[end - 1, 0], pool.pairs[start, 1]
    in_floor, out_floor = pool.bands[INS, v, FLOOR] * 7 // 8, pool.bands[OUTS, v, FLOOR] * 7 // 8
    while True:
        size = 0
        for side in range(2):
            if size >= 0 and rule.tells & (OUT_NEIGHBOURS if side == INS else IN_NEIGHBOURS):
                lists, floor = (ins, in_floor) if side == INS else (outs, out_floor)
                size = _file_neighbours(lists, side, v, floor, pool, first, points, size, top_k, top_l, chosen)
        count = walk(first, points, at, pool.pairs, start, end, rule, found) if size >= 0 else -1
        for k in range(top_k + 1):
            first[k] = -1
        if count < 0:
            return count
        square = largest_square(found, signed(0), count)
        reached_in, reached_out = (found[0, 0], found[count - 1, 1]) if rule.on_axes else (square, square)
        if reached_in >= in_floor and reached_out >= out_floor:
            return count
        in_floor, out_floor = min(in_floor, reached_in), min(out_floor, reached_out)


@inlined
def _file_neighbours(
    lists: CSR,
    side: int,
    v: int,
    floor: int,
    pool: Pool,
    first: Array,
    points: Array,
    size: int,
    top_k: int,
    top_l: int,
    chosen: Array,
) -> int:
    """The number of points now filed, or -1 if `points` is too small."""
    bands, ceiling, above = pool.bands, pool.bands[side, v, CEILING], 0
    count = np.uint64(0)
    for j in range(lists.indptr[v], np.uint64(_end_of_near(lists, side, v, floor, pool))):
        chosen[count] = u = lists.indices[j]
        is_above = bands[side, u, FLOOR] >= ceiling
        above += is_above
        count += np.uint64((bands[side, u, CEILING] >= floor) & (not is_above))
    for j in range(count):
        start, end = pool.spans[chosen[j], 0], pool.spans[chosen[j], 1]
        if size + 2 * (end - start) + 2 > len(points):
            return -1
        size = add_staircase(first, points, size, pool.pairs, start, end, top_k, top_l, 1 - side, side)
    return add_point(first, points, size, top_k, top_l, above * (1 - side), above * side)


@inlined
def _end_of_near(lists: CSR, side: int, v: int, floor: int, pool: Pool) -> int:
    """Move the neighbours far under `floor` to the end of v's list. They stay there until v falls that far."""
    items, far, whole = lists.indices, pool.far, signed(lists.indptr[v + 1])
    if floor < far[side, v, BOUND] or (far[side, v, BOUND] == 0 and floor > 1):
        bound, near = floor * 3 // 4, signed(lists.indptr[v])
        for j in range(near, whole):
            u = items[j]
            items[j], items[near] = items[near], u
            near += pool.bands[side, u, CEILING] >= bound
        far[side, v, ASIDE], far[side, v, BOUND] = whole - near, bound
    return int(whole - far[side, v, ASIDE])
