"""Merge the corners of both halves of the sweep, and those at each vertex's floor, into skylines."""

import numpy as np

from dcore_spark.common.array_type import Array
from dcore_spark.common.system.threads import thread_map
from dcore_spark.kernels.adjacency.csr import vertex_ranges
from dcore_spark.kernels.jit import inlined, kernel
from dcore_spark.kernels.staircases import Staircases

_UPPER, _LOWER = 0, 1


def merge_corners(
    halves: list[list[Array]], floors: Array, l_at_floor: Array, k_at_floor: Array, threads: int
) -> Staircases:
    """`halves` has the upper and then the lower half's arrays of rows (vertex, k, l), by rising k.

    `l_at_floor` is a vertex's largest l where k equals its floor, and `k_at_floor` its largest k where l does.
    Each thread takes a range of vertices and scans all corners for them, which costs far less than placing them.
    """
    parts, at_floors = vertex_ranges(len(floors), threads), (floors, l_at_floor, k_at_floor)
    counts = np.zeros((len(halves), len(floors)), floors.dtype)

    def count(part: tuple[int, int]) -> int:
        for half, tasks in enumerate(halves):
            for corners in tasks:
                _count_corners(*part, corners, counts[half])
        return _count_pairs(*part, counts, at_floors)

    def place(i: int) -> None:
        _lay_out(*parts[i], starts[i], counts, at_floors, skylines)
        for half, tasks in enumerate(halves):
            for corners in reversed(tasks):
                _place_corners(*parts[i], corners, half == _LOWER, counts[half], skylines)

    starts = np.cumsum([0, *thread_map(count, parts)]).tolist()
    skylines = Staircases(np.empty(len(floors) + 1, np.int64), np.empty((starts[-1], 2), np.int32))
    skylines.offsets[[*(first for first, _ in parts), -1]] = starts  # A part also reads the next one's first offset.
    thread_map(place, range(len(parts)))
    return skylines


@kernel
def _count_corners(first: int, end: int, corners: Array, counts: Array) -> None:
    for v in corners[:, 0]:
        if first <= v < end:
            counts[v] += 1


@kernel
def _count_pairs(first: int, end: int, counts: Array, at_floors: tuple[Array, Array, Array]) -> int:
    total = 0
    for v in range(np.uint64(first), np.uint64(end)):
        total += counts[_UPPER, v] + counts[_LOWER, v] + 1 + _has_two_at_floor(at_floors, v)
    return total


@kernel
def _lay_out(
    first: int, end: int, start: int, counts: Array, at_floors: tuple[Array, Array, Array], skylines: Staircases
) -> None:
    """Set these vertices' offsets, from `start` on, and write their one or two corners at the floor."""
    (floors, l_at_floor, k_at_floor), (offsets, pairs) = at_floors, skylines
    for v in range(np.uint64(first), np.uint64(end)):
        offsets[v], has_two = start, _has_two_at_floor(at_floors, v)
        row, last_row = np.uint64(start + counts[_UPPER, v]), np.uint64(start + counts[_UPPER, v] + has_two)
        # If the two rows are one, the second line overwrites the floors. That spares a branch.
        pairs[row, 0] = pairs[last_row, 1] = floors[v]
        pairs[row, 1], pairs[last_row, 0] = l_at_floor[v], k_at_floor[v]
        start += counts[_UPPER, v] + counts[_LOWER, v] + 1 + has_two


@inlined
def _has_two_at_floor(at_floors: tuple[Array, Array, Array], v: int) -> bool:
    floors, l_at_floor, k_at_floor = at_floors
    return bool((l_at_floor[v] > floors[v]) & (k_at_floor[v] > floors[v]))


@kernel
def _place_corners(
    first: int, end: int, corners: Array, reversed_graph: bool, counts: Array, skylines: Staircases
) -> None:
    """Place the corners from the last to the first, and count them off. The reversed graph's end their skylines."""
    offsets, pairs = skylines
    for i in range(len(corners) - 1, -1, -1):
        v, k, l = corners[i, 0], corners[i, 1], corners[i, 2]
        if first <= v < end:
            counts[v] -= 1
            row = offsets[v + 1] - 1 - counts[v] if reversed_graph else offsets[v] + counts[v]
            pairs[row, 0], pairs[row, 1] = (l, k) if reversed_graph else (k, l)
