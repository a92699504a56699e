"""Collect the levels that the peels find, and turn them into the corners of skylines.

Each half of the sweep has a *table* with an entry for every vertex and every threshold from 1 to its floor. An entry of
0 stands for a level that was never in doubt: it equals the one before.
"""

import numpy as np

from dcore_spark.common.array_type import Array
from dcore_spark.kernels.bipartite.subproblem import Side
from dcore_spark.kernels.jit import inlined, kernel, signed


@kernel
def record_levels(side: Side, levels: Array, threshold: int, table: Array) -> None:
    for v in range(len(levels)):
        if side.floors[v] >= threshold:
            table[side.slots[v] + threshold - 1] = levels[v]


@kernel
def list_corners(
    tables: Array, floors: Array, slots: Array, offsets: Array, pairs: Array, first: int, end: int
) -> None:
    """Write the skylines of some vertices to `pairs`. If it is empty, only put their lengths in `offsets[1:]`."""
    is_counting = len(pairs) == 0
    for v in range(first, end):
        floor, slot = signed(floors[v]), slots[v]
        upper, l = _walk(tables[0], slot, floor, pairs, 0 if is_counting else offsets[v], 1)
        lower, k = _walk(tables[1], slot, floor, pairs, 0 if is_counting else offsets[v + 1] - 1, -1)
        has_two = l > floor and k > floor
        if is_counting:
            offsets[v + 1] = upper + lower + 1 + has_two
            continue
        row = offsets[v] + upper
        pairs[row, 0], pairs[row, 1] = (floor, l) if has_two else (k, l)
        if has_two:
            pairs[row + 1, 0], pairs[row + 1, 1] = k, floor


@inlined
def _walk(table: Array, slot: int, floor: int, pairs: Array, row: int, step: int) -> tuple[int, int]:
    """Write one half's corners below the floor, from `row` on. Return their number, and the level at the floor."""
    count, level, column = 0, signed(table[slot]) if floor else 0, int(step < 0)
    for threshold in range(1, floor):
        following = table[slot + threshold]
        if 0 < following < level:
            if len(pairs):
                pairs[row + step * count, column], pairs[row + step * count, 1 - column] = threshold, level
            count, level = count + 1, following
    return count, level


@kernel
def furthest_corners(offsets: Array, k: Array, l: Array, is_target: Array) -> Array:
    """Find the corner that lies furthest from the diagonal on each row and column. The innermost cores are among them.

    Return rows (k, l, vertices, targets), which count the vertices that have that corner.
    """
    depth = 0
    for i in range(len(k)):
        depth = max(depth, min(k[i], l[i]))
    lines = np.zeros((2 * depth + 2, 4), np.int64)
    for v in range(len(is_target)):
        for i in range(np.uint64(offsets[v]), np.uint64(offsets[v + 1])):
            line = np.uint32(2 * min(k[i], l[i]) + (k[i] > l[i]))
            beyond = signed(k[i]) + l[i] - lines[line, 0] - lines[line, 1]
            if beyond > 0:
                lines[line, 0], lines[line, 1], lines[line, 2], lines[line, 3] = k[i], l[i], 0, 0
            lines[line, 2] += beyond >= 0
            lines[line, 3] += (beyond >= 0) & is_target[v]
    return lines
