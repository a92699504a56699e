"""Order the vertices by their floors."""

from typing import NamedTuple

import numpy as np

from dcore_spark.common.array_type import Array
from dcore_spark.common.system.threads import thread_map
from dcore_spark.kernels.adjacency.csr import vertex_ranges
from dcore_spark.kernels.jit import kernel

MAX_RECORDED = 2**15 - 1
"""A record holds a higher ceiling as this one."""
L_MAX_SHIFT, K_MAX_SHIFT = 32, 48
_SPARE_RANKS = 32  # one cache line of levels


class Ranks(NamedTuple):
    """The vertices with a floor above 0, by falling floor. A vertex's *rank* is its position in this order.

    The (d,d)-core therefore consists of the ranks below `core_sizes[d]`.
    """

    vertices: Array
    floors: Array
    l_max: Array
    k_max: Array
    core_sizes: Array  # The last entry is 0.


def rank_by_floor(floors: Array, l_max: Array, k_max: Array, threads: int) -> tuple[Ranks, Array]:
    """Return the ranks, and each vertex's *record*: its rank, l_max and k_max in 64 bits, so that one read gives all.

    A vertex whose floor is 0 gets a rank after the last, and 0 for the other two.
    """
    parts = vertex_ranges(len(floors), threads)
    counts = np.zeros((len(parts), int(floors.max(initial=0)) + 2), np.int64)
    thread_map(lambda i: _count_by_floor(floors, *parts[i], counts[i]), range(len(parts)))
    core_sizes = np.cumsum(counts.sum(axis=0)[::-1])[::-1].copy()
    size, first_ranks = core_sizes[1], (np.cumsum(counts, axis=0) - counts)[:, :-1] + core_sizes[1:]
    # Each part has a spare rank of its own for its vertices of floor 0, in a cache line of its own.
    first_ranks[:, 0] = size + _SPARE_RANKS * np.arange(len(parts))
    room = size + _SPARE_RANKS * len(parts)
    by_rank = np.empty((3, room), floors.dtype)
    ranks = Ranks(np.empty(room, np.uint32), by_rank[0], by_rank[1], by_rank[2], core_sizes)
    records = np.empty(len(floors), np.uint64)
    thread_map(
        lambda i: _place_by_floor(floors, l_max, k_max, *parts[i], MAX_RECORDED, first_ranks[i].copy(), ranks, records),
        range(len(parts)),
    )
    return Ranks(
        ranks.vertices[:size], ranks.floors[:size], ranks.l_max[:size], ranks.k_max[:size], core_sizes
    ), records


@kernel
def _count_by_floor(floors: Array, first: int, end: int, counts: Array) -> None:
    for v in range(np.uint64(first), np.uint64(end)):
        counts[np.uint32(floors[v])] += 1


@kernel
def _place_by_floor(
    floors: Array,
    l_max: Array,
    k_max: Array,
    first: int,
    end: int,
    max_recorded: int,
    next_rank: Array,
    ranks: Ranks,
    records: Array,
) -> None:
    # The loop has no branch, because the processor cannot predict which floors are 0.
    for v in range(np.uint64(first), np.uint64(end)):
        floor = np.uint32(floors[v])
        rank, limit = next_rank[floor], max_recorded * (floor > 0)
        next_rank[floor] = rank + (floor > 0)
        slot = np.uint64(rank)
        ranks.vertices[slot], ranks.floors[slot], ranks.l_max[slot], ranks.k_max[slot] = v, floor, l_max[v], k_max[v]
        records[v] = rank | min(l_max[v], limit) << L_MAX_SHIFT | min(k_max[v], limit) << K_MAX_SHIFT
