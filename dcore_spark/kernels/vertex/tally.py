"""The vertex-centric update. A vertex keeps a *tally* of its neighbours' last values, and receives only their changes.

A tally has rows (k, l, ins, outs). They are the signed points of `d_index.py`, merged and clipped to the vertex's own
largest k and l. A message has such rows too, which its receiver adds to its tally.
"""

from typing import Any, NamedTuple

import numpy as np

from dcore_spark.common.array_type import Array
from dcore_spark.kernels.bipartite.rule import compute_bipartite_index
from dcore_spark.kernels.d_index import (
    IN_NEIGHBOURS,
    OUT_NEIGHBOURS,
    POINT_INS,
    POINT_L,
    POINT_NEXT,
    POINT_OUTS,
    Rule,
    add_point,
    add_staircase,
    affected_neighbours,
    allocate_buffers,
    compute_d_index,
)
from dcore_spark.kernels.jit import inlined, kernel
from dcore_spark.kernels.staircases import INS, OUTS, Staircases, grow_rows

# With a literal 0 in its place, Numba would compile each helper a second time.
_NO_POINTS: Any = np.int64(0)


class Tallies(NamedTuple):
    """One tally or message for each vertex. Vertex v has `rows[offsets[v]:offsets[v + 1]]`."""

    offsets: Array  # int64
    rows: Array  # int32


class OutgoingMessages(NamedTuple):
    """Each vertex's message to its in- and to its out-neighbours. A message that is not sent has no rows."""

    to_ins: Tallies
    to_outs: Tallies


def update(own: Staircases, tallies: Tallies, inbox: Tallies, rule: Rule) -> tuple[Staircases, Tallies, Array]:
    """Add the inbox to the tallies, and apply the rule.

    Return each vertex's new staircase, its new tally, and the flags of the neighbours that its fall affects. The flags
    are 0 for a vertex that did not fall.
    """
    offsets, pairs, tally_offsets, rows, affected = _update(*own, *tallies, *inbox, rule)
    return Staircases(offsets, pairs), Tallies(tally_offsets, rows), affected


def build_messages(before: Staircases, after: Staircases, notified: Array) -> OutgoingMessages:
    """Build the messages that report each vertex's change to the neighbours whose flags are set in `notified`.

    A vertex that sends for the first time has an empty staircase in `before`.
    """
    heads, histogram, _ = allocate_buffers(np.concatenate([before.pairs, after.pairs]))
    return OutgoingMessages(
        to_ins=Tallies(
            *_point_differences(heads, histogram, *before, *after, (notified & IN_NEIGHBOURS) > 0, ins=0, outs=1)
        ),
        to_outs=Tallies(
            *_point_differences(heads, histogram, *before, *after, (notified & OUT_NEIGHBOURS) > 0, ins=1, outs=0)
        ),
    )


@kernel
def _update(
    own_offsets: Array, own: Array, tally_offsets: Array, tally: Array, inbox_offsets: Array, inbox: Array, rule: Rule
) -> tuple[Array, Array, Array, Array, Array]:
    heads, histogram, result = allocate_buffers(own)
    points, pairs, rows = np.empty((64, 4), np.int32), np.empty_like(own), np.empty_like(tally)
    offsets, row_offsets = np.zeros_like(own_offsets), np.zeros_like(own_offsets)
    affected, heap = np.zeros(len(own_offsets) - 1, np.int32), np.empty_like(heads)
    for v in range(len(affected)):
        start, end = own_offsets[v], own_offsets[v + 1]
        top_k, top_l = own[end - 1, 0], own[start, 1]
        max_points = tally_offsets[v + 1] - tally_offsets[v] + inbox_offsets[v + 1] - inbox_offsets[v]
        if max_points > len(points):
            points = grow_rows(points[:0], max_points)
        kept, received = tally[tally_offsets[v] : tally_offsets[v + 1]], inbox[inbox_offsets[v] : inbox_offsets[v + 1]]
        is_source = rule.bipartite and (_counts_outs(kept) or _counts_outs(received))
        last_head = top_l if is_source else top_k
        size = _add_rows(heads, points, _NO_POINTS, kept, top_k, top_l, is_source)
        size = _add_rows(heads, points, size, received, top_k, top_l, is_source)

        if rule.bipartite:
            count = compute_bipartite_index(heads, points, histogram, heap, last_head, is_source, result)
        else:
            count = compute_d_index(heads, points, histogram, own, start, end, rule, result)
        offsets[v + 1] = offsets[v] + count
        if offsets[v + 1] > len(pairs):
            pairs = grow_rows(pairs[: offsets[v]], offsets[v + 1])
        for i in range(count):
            pairs[offsets[v + 1] - 1 - i, 0], pairs[offsets[v + 1] - 1 - i, 1] = result[i, 0], result[i, 1]
        affected[v] = affected_neighbours(own, start, end, pairs, offsets[v], offsets[v + 1])

        if row_offsets[v] + size > len(rows):
            rows = grow_rows(rows[: row_offsets[v]], row_offsets[v] + size)
        row_offsets[v + 1] = _merge_points(heads, points, histogram, last_head, is_source, rows, row_offsets[v])
    return offsets, pairs[: offsets[-1]], row_offsets, rows[: row_offsets[-1]], affected


@kernel
def _point_differences(
    heads: Array,
    histogram: Array,
    old_offsets: Array,
    old: Array,
    new_offsets: Array,
    new: Array,
    is_sender: Array,
    ins: int,
    outs: int,
) -> tuple[Array, Array]:
    """Return the points of each sender's new staircase minus those of its old one, weighted by `ins` and `outs`."""
    max_points = 2 * (len(old) + len(new))
    points, rows, offsets = (
        np.empty((max_points, 4), np.int32),
        np.empty((max_points, 4), np.int32),
        np.zeros_like(new_offsets),
    )
    for v in range(len(is_sender)):
        offsets[v + 1] = offsets[v]
        if is_sender[v]:
            start, end, old_start, old_end = new_offsets[v], new_offsets[v + 1], old_offsets[v], old_offsets[v + 1]
            top_k, top_l = new[end - 1, 0], new[start, 1]
            if old_end > old_start:
                top_k, top_l = old[old_end - 1, 0], old[old_start, 1]
            swap = top_l < top_k  # Merging visits every head, and in a bipartite graph one bound can be huge.
            size = add_staircase(heads, points, _NO_POINTS, old, old_start, old_end, top_k, top_l, -ins, -outs, swap)
            add_staircase(heads, points, size, new, start, end, top_k, top_l, ins, outs, swap)
            offsets[v + 1] = _merge_points(heads, points, histogram, min(top_k, top_l), swap, rows, offsets[v])
    return offsets, rows[: offsets[-1]]


@inlined
def _add_rows(heads: Array, points: Array, size: int, rows: Array, top_k: int, top_l: int, swap: bool) -> int:
    """Add the rows as points, clipped to (top_k, top_l), and return the new `size`."""
    for i in range(len(rows)):
        k, l = min(rows[i, 0], top_k), min(rows[i, 1], top_l)
        size = add_point(heads, points, size, k, l, rows[i, 2], rows[i, 3], swap)
    return size


@inlined
def _counts_outs(rows: Array) -> bool:
    """Tell whether any row comes from an out-neighbour."""
    found = False
    for i in range(len(rows)):
        found |= rows[i, 3] != 0
    return found


@inlined
def _merge_points(
    heads: Array, points: Array, histogram: Array, last_head: int, swap: bool, rows: Array, end: int
) -> int:
    """Move the points to `rows`, from `end` on, and return the new end.

    Each (k,l) gets one row, unless its points cancel out. Points that were added with `swap` are swapped back.
    """
    for k in range(last_head + 1):
        point = heads[k]
        while point >= 0:
            histogram[points[point, POINT_L], INS] += points[point, POINT_INS]
            histogram[points[point, POINT_L], OUTS] += points[point, POINT_OUTS]
            point = points[point, POINT_NEXT]
        point = heads[k]
        while point >= 0:
            l = points[point, POINT_L]
            if histogram[l, INS] or histogram[l, OUTS]:
                rows[end, 0], rows[end, 1] = (l, k) if swap else (k, l)
                rows[end, 2], rows[end, 3] = histogram[l, INS], histogram[l, OUTS]
                histogram[l, INS] = histogram[l, OUTS] = 0
                end += 1
            point = points[point, POINT_NEXT]
        heads[k] = -1
    return end
