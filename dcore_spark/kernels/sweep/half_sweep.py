"""One half of the sweep: raise k, and follow each vertex's *level*, its largest l, until k passes its floor.

A vertex's *support* is the number of its in- and of its out-neighbours at its own level or higher. The vertex falls
when the first is less than k, or the second is less than its level. Vertices are given by rank, as a rule.
"""

from typing import NamedTuple

import numpy as np

from dcore_spark.common.array_type import Array
from dcore_spark.kernels.adjacency.csr import prefetch_row
from dcore_spark.kernels.intrinsics import WORD, bits_below, lowest_bits, prefetch, trailing_zeros
from dcore_spark.kernels.jit import inlined, kernel, signed
from dcore_spark.kernels.staircases import INS, OUTS
from dcore_spark.kernels.sweep import ranking
from dcore_spark.kernels.sweep.edge_pruning import ABOVE, END, FIRST_SUPPORT, START, PrunedLists
from dcore_spark.kernels.sweep.neighbour_levels import count_reaching, fetch_levels
from dcore_spark.kernels.sweep.ranking import Ranks

_FULL_SUPPORT = 2**31 - 1  # This never runs short. A vertex has it while it is queued, and once it is at its floor.
_PREFETCH_DISTANCE = 4  # in vertices
_ONE, _WORD = np.uint64(1), np.uint64(WORD)


class _Side(NamedTuple):
    """The pruned in- or out-neighbours, and what the sweep knows of them."""

    rows: Array
    indices: Array
    support: Array  # That of the out-neighbours is kept less the vertex's level, so it runs short below 0.
    fetched: Array  # the levels of one vertex's neighbours, in their order


class HalfSweep(NamedTuple):
    """The inputs of one half of the sweep, and the levels at which it leaves the vertices."""

    ins: PrunedLists
    outs: PrunedLists
    ranks: Ranks
    first_levels: Array  # each vertex's level at k = 0
    last_levels: Array  # the same by vertex number, until the sweep lowers it to the level where k equals the floor

    def raise_k(self, first_k: int, last_k: int) -> Array:
        """Return the corners with `first_k` <= k < `last_k` and k below the floor, as rows (number, k, l) by rising k.

        This also lowers `last_levels` for each vertex whose floor is in that range.
        """
        k, size = max(first_k, 1), self.ranks.core_sizes[max(first_k, 1)]
        levels = np.zeros_like(self.first_levels)
        levels[:size] = self.first_levels[:size]
        room = len(levels) + WORD  # No row is longer than the ranks are many.
        ins, outs = (
            _Side(*pruned, np.empty(room, np.int32), np.empty(room, levels.dtype)) for pruned in (self.ins, self.outs)
        )
        # Pruning has counted the support, unless some vertices have left already, or a level was too high to record.
        is_counted = k == 1 and levels.max(initial=0) <= ranking.MAX_RECORDED
        may_fall = _start_support(ins, outs, levels[:size], self.ranks.floors, bool(is_counted))
        queue, fell_at = np.zeros(may_fall + 1, np.uint32), np.zeros(size, levels.dtype)
        state = (ins, outs), levels, queue, fell_at, self.last_levels
        corners, count = np.empty((2 * may_fall, 3), np.int32), 0
        while True:
            k, count = _raise_k(*state, self.ranks, first_k, k, last_k, corners, count)
            if k > last_k:
                return corners[:count]
            corners, filled = np.empty((2 * len(corners), 3), np.int32), corners[:count]
            corners[:count] = filled


@kernel
def _start_support(ins: _Side, outs: _Side, levels: Array, floors: Array, is_counted: bool) -> int:
    """Return how many vertices may fall. A support that is not counted starts at 0, so its vertex is queued at once."""
    may_fall = 0
    for v in range(len(levels)):
        ins.support[v] = outs.support[v] = _FULL_SUPPORT
        if levels[v] > floors[v]:
            may_fall += 1
            ins.support[v] = ins.rows[v, FIRST_SUPPORT] if is_counted else 0
            outs.support[v] = signed(outs.rows[v, FIRST_SUPPORT]) - levels[v] if is_counted else 0
    return may_fall


@kernel
def _raise_k(
    sides: tuple[_Side, _Side],
    levels: Array,
    queue: Array,
    fell_at: Array,
    last_levels: Array,
    ranks: Ranks,
    first_k: int,
    next_k: int,
    last_k: int,
    corners: Array,
    count: int,
) -> tuple[int, int]:
    """Go on from `next_k`, with `count` corners found. Return both anew, past `last_k` or when `corners` must grow.

    `queue` is a ring of the vertices that must fall, and `fell_at` has the last k at which each one did.
    """
    core_sizes, last_slot = ranks.core_sizes, len(queue) - 1
    for k in range(next_k, last_k + 1):
        if count + min(last_slot, core_sizes[k]) > len(corners):
            return k, count
        is_first = k == max(first_k, 1)
        if not is_first:
            _remove_floor(sides, k - 1, levels, queue, fell_at, last_levels, ranks)
        head, tail = signed(0), _queue_unsupported(sides, core_sizes[k], k, queue)
        while head != tail:
            v = _take(sides, queue, head)
            head, old_level = head + 1 if head < last_slot else 0, signed(levels[v])
            for direction in range(2):
                start, length = _row_of(sides[direction], v)
                fetch_levels(sides[direction].indices, start, length, levels, sides[direction].fetched)
            # At the first k, a vertex that was queued to count its support may keep its level.
            level, ins, outs = _highest_supported(sides, v, k, signed(ranks.floors[v]), old_level + is_first)
            if level < old_level:
                # A vertex's first fall at this k shows that its level at k - 1 is a corner.
                if fell_at[v] != k and k > first_k:
                    corners[count, 0], corners[count, 1], corners[count, 2] = ranks.vertices[v], k - 1, old_level
                    count += 1
                fell_at[v], tail = k, _notify_neighbours(sides, v, k, level, old_level, queue, tail)
            # Only now, since a vertex with a self-loop has also notified itself.
            levels[v], sides[INS].support[v], sides[OUTS].support[v] = level, ins, outs - level
    return last_k + 1, count


@inlined
def _remove_floor(
    sides: tuple[_Side, _Side],
    floor: int,
    levels: Array,
    queue: Array,
    fell_at: Array,
    last_levels: Array,
    ranks: Ranks,
) -> None:
    """Let the vertices of this floor leave, and take them out of their neighbours' support."""
    leaving, supporters = range(np.uint64(ranks.core_sizes[floor + 1]), np.uint64(ranks.core_sizes[floor])), 0
    for v in leaving:
        if fell_at[v]:
            last_levels[ranks.vertices[v]] = levels[v]
        queue[supporters] = v
        supporters += levels[v] > floor + 1  # The vertices that stay at floor + 1 can fall no further.
    for i in range(supporters):
        supporter = _take(sides, queue, i)
        level = levels[supporter]
        for direction in range(2):
            side, support = sides[direction], sides[1 - direction].support
            start, length = _row_of(side, supporter)
            for j in range(start, start + length):
                u = side.indices[j]
                support[u] -= levels[u] <= level
    for v in leaving:
        levels[v] = 0


@inlined
def _queue_unsupported(sides: tuple[_Side, _Side], size: int, k: int, queue: Array) -> int:
    """Fill the queue with the vertices whose support has run short, and return its tail.

    The lowest floors go first, so that the vertices of the highest degrees fall fewer times.
    """
    tail = signed(0)
    for first in range((size - 1) // WORD * WORD, -1, -WORD):
        is_short = bits_below(sides[INS].support, first, k) | bits_below(sides[OUTS].support, first, 0)
        is_short &= lowest_bits(np.uint64(size - first))
        while is_short:
            tail = _enqueue(sides, first + signed(trailing_zeros(is_short)), queue, tail)
            is_short &= is_short - _ONE
    return int(tail)


@inlined
def _highest_supported(sides: tuple[_Side, _Side], v: int, k: int, floor: int, limit: int) -> tuple[int, int, int]:
    """Return the highest level below `limit` that v's fetched neighbours support, and its two supports there.

    Most falls are by one level. So the search goes down in steps that double, and then halves what is left.
    """
    level, in_support, out_support = floor, _FULL_SUPPORT, _FULL_SUPPORT
    too_high = limit
    while too_high - level > 1:
        tried = max((level + too_high) // 2, 2 * too_high - limit - 1)
        ins, outs = _support_at(sides[INS], v, tried), _support_at(sides[OUTS], v, tried)
        if ins >= k and outs >= tried:
            level, in_support, out_support = tried, ins, outs
        else:
            too_high = tried
    return level, in_support, out_support


@inlined
def _notify_neighbours(
    sides: tuple[_Side, _Side], v: int, k: int, level: int, old_level: int, queue: Array, tail: int
) -> int:
    """Take v out of the support of its fetched neighbours above `level`, up to `old_level`.

    Queue those whose support then runs short, and return the queue's new tail.
    """
    for direction in range(2):
        side, support = sides[direction], sides[1 - direction].support
        (start, length), needed = _row_of(side, v), 0 if direction == INS else k
        for j in range(np.uint64(0), length, _WORD):
            concerned = bits_below(side.fetched, j, old_level + 1) & ~bits_below(side.fetched, j, level + 1)
            concerned &= lowest_bits(length - j)
            while concerned:
                u, concerned = side.indices[start + j + trailing_zeros(concerned)], concerned & (concerned - _ONE)
                support[u] = remaining = support[u] - 1
                if remaining < needed:
                    tail = _enqueue(sides, signed(u), queue, tail)
    return tail


@inlined
def _enqueue(sides: tuple[_Side, _Side], v: int, queue: Array, tail: int) -> int:
    """Queue v, and return the queue's new tail."""
    sides[INS].support[v] = sides[OUTS].support[v] = _FULL_SUPPORT
    queue[tail] = v
    return tail + 1 if tail + 1 < len(queue) else 0


@inlined
def _take(sides: tuple[_Side, _Side], queue: Array, head: int) -> int:
    """Return `queue[head]`, and start to load the neighbours of the vertices after it."""
    last_slot = len(queue) - 1
    soon = queue[np.uint64(min(head + _PREFETCH_DISTANCE, last_slot))]
    later = queue[np.uint64(min(head + 2 * _PREFETCH_DISTANCE, last_slot))]
    for direction in range(2):
        rows, indices = sides[direction].rows, sides[direction].indices
        prefetch(rows, signed(later) * rows.shape[1])
        prefetch_row(indices, np.uint64(rows[soon, START]), np.uint64(rows[soon, END]))
    return int(signed(queue[np.uint64(head)]))


@inlined
def _support_at(side: _Side, v: int, level: int) -> int:
    """Count v's neighbours at this level or higher. Their levels must have been fetched."""
    return int(signed(side.rows[np.uint64(v), ABOVE]) + count_reaching(side.fetched, _row_of(side, v)[1], level))


@inlined
def _row_of(side: _Side, v: int) -> tuple[np.uint64, np.uint64]:
    """Return where v's neighbours start, and how many they are."""
    start = np.uint64(side.rows[np.uint64(v), START])
    return start, np.uint64(side.rows[np.uint64(v), END]) - start
