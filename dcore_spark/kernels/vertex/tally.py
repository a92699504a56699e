"""The vertex-centric update. A vertex keeps a tally of what its neighbours last said, and hears only their changes.

A tally is rows (k, l, ins, outs): the signed points of `rule`, merged and clipped to the vertex's own bounds. A message
is such rows too: what its receiver must add to its tally.
"""

from typing import Any, NamedTuple

import numpy as np

from dcore_spark.common.array_type import Array
from dcore_spark.kernels.d_index import (
    IN_NEIGHBOURS,
    INS,
    LEVEL,
    NEXT,
    OUT_NEIGHBOURS,
    OUTS,
    Rule,
    add_point,
    add_staircase,
    concerned,
    scratch,
    walk,
)
from dcore_spark.kernels.jit import inlined, kernel
from dcore_spark.kernels.staircases import Staircases, grown

_NO_POINTS: Any = np.int64(0)  # for a plain 0, Numba would compile each helper a second time


class Tallies(NamedTuple):
    offsets: Array  # int64
    rows: Array  # int32


class News(NamedTuple):
    """Each vertex's message to its in- and to its out-neighbours. It has no rows where they are not told."""

    to_ins: Tallies
    to_outs: Tallies


def update(own: Staircases, tallies: Tallies, inbox: Tallies, rule: Rule) -> tuple[Staircases, Tallies, Array]:
    """Each vertex's new staircase, its new tally, and which neighbours its fall concerns (0 if it stayed)."""
    offsets, pairs, tally_offsets, rows, tells = _update(*own, *tallies, *inbox, rule)
    return Staircases(offsets, pairs), Tallies(tally_offsets, rows), tells


def news_of(before: Staircases, after: Staircases, tells: Array) -> News:
    """`before` is empty for a vertex that speaks for the first time."""
    first, at, _ = scratch(np.concatenate([before.pairs, after.pairs]))
    return News(
        to_ins=Tallies(*_changes(first, at, *before, *after, (tells & IN_NEIGHBOURS) > 0, ins=0, outs=1)),
        to_outs=Tallies(*_changes(first, at, *before, *after, (tells & OUT_NEIGHBOURS) > 0, ins=1, outs=0)),
    )


@kernel
def _update(
    own_offsets: Array, own: Array, tally_offsets: Array, tally: Array, inbox_offsets: Array, inbox: Array, rule: Rule
) -> tuple[Array, Array, Array, Array, Array]:
    first, at, found = scratch(own)
    points, pairs, rows = np.empty((64, 4), np.int32), np.empty_like(own), np.empty_like(tally)
    offsets, row_offsets = np.zeros_like(own_offsets), np.zeros_like(own_offsets)
    tells = np.zeros(len(own_offsets) - 1, np.int32)
    for v in range(len(tells)):
        start, end = own_offsets[v], own_offsets[v + 1]
        top_k, top_l = own[end - 1, 0], own[start, 1]
        most = tally_offsets[v + 1] - tally_offsets[v] + inbox_offsets[v + 1] - inbox_offsets[v]
        if most > len(points):
            points = grown(points[:0], most)
        size = _add_rows(first, points, _NO_POINTS, tally, tally_offsets[v], tally_offsets[v + 1], top_k, top_l)
        size = _add_rows(first, points, size, inbox, inbox_offsets[v], inbox_offsets[v + 1], top_k, top_l)

        count = walk(first, points, at, own, start, end, rule, found)
        offsets[v + 1] = offsets[v] + count
        if offsets[v + 1] > len(pairs):
            pairs = grown(pairs[: offsets[v]], offsets[v + 1])
        for i in range(count):
            pairs[offsets[v + 1] - 1 - i, 0], pairs[offsets[v + 1] - 1 - i, 1] = found[i, 0], found[i, 1]
        tells[v] = concerned(own, start, end, pairs, offsets[v], offsets[v + 1])

        if row_offsets[v] + size > len(rows):
            rows = grown(rows[: row_offsets[v]], row_offsets[v] + size)
        row_offsets[v + 1] = _merge_points(first, points, at, top_k, rows, row_offsets[v])
    return offsets, pairs[: offsets[-1]], row_offsets, rows[: row_offsets[-1]], tells


@kernel
def _changes(
    first: Array,
    at: Array,
    old_offsets: Array,
    old: Array,
    new_offsets: Array,
    new: Array,
    told: Array,
    ins: int,
    outs: int,
) -> tuple[Array, Array]:
    """The points of each new staircase less those of the old one, counted as so many in- and out-neighbours."""
    most = 2 * (len(old) + len(new))
    points, rows, offsets = np.empty((most, 4), np.int32), np.empty((most, 4), np.int32), np.zeros_like(new_offsets)
    for v in range(len(told)):
        offsets[v + 1] = offsets[v]
        if told[v]:
            start, end, old_start, old_end = new_offsets[v], new_offsets[v + 1], old_offsets[v], old_offsets[v + 1]
            top_k, top_l = new[end - 1, 0], new[start, 1]
            if old_end > old_start:
                top_k, top_l = old[old_end - 1, 0], old[old_start, 1]
            size = add_staircase(first, points, _NO_POINTS, old, old_start, old_end, top_k, top_l, -ins, -outs)
            add_staircase(first, points, size, new, start, end, top_k, top_l, ins, outs)
            offsets[v + 1] = _merge_points(first, points, at, top_k, rows, offsets[v])
    return offsets, rows[: offsets[-1]]


@inlined
def _add_rows(first: Array, points: Array, size: int, rows: Array, start: int, end: int, top_k: int, top_l: int) -> int:
    for i in range(start, end):
        size = add_point(first, points, size, min(rows[i, 0], top_k), min(rows[i, 1], top_l), rows[i, 2], rows[i, 3])
    return size


@inlined
def _merge_points(first: Array, points: Array, at: Array, top_k: int, rows: Array, size: int) -> int:
    """Move the filed points to `rows`, one row for each (k,l) whose points do not cancel."""
    for k in range(top_k + 1):
        point = first[k]
        while point >= 0:
            at[points[point, LEVEL], 0] += points[point, INS]
            at[points[point, LEVEL], 1] += points[point, OUTS]
            point = points[point, NEXT]
        point = first[k]
        while point >= 0:
            l = points[point, LEVEL]
            if at[l, 0] or at[l, 1]:
                rows[size, 0], rows[size, 1], rows[size, 2], rows[size, 3] = k, l, at[l, 0], at[l, 1]
                at[l, 0] = at[l, 1] = 0
                size += 1
            point = points[point, NEXT]
        first[k] = -1
    return size
