"""Who is across a block's border from whom, so that a change is followed without a scan of the block."""

import numpy as np

from dcore_spark.kernels.adjacency import Lists, transpose
from dcore_spark.kernels.array_type import Array, signed
from dcore_spark.kernels.block_converge import end_of_concerned
from dcore_spark.kernels.block_layout import Layout
from dcore_spark.kernels.block_pool import CEILING, FLOOR, INS, Pool
from dcore_spark.kernels.jit import kernel
from dcore_spark.kernels.rule import IN_NEIGHBOURS, OUT_NEIGHBOURS, Rule


def listeners_of_ghosts(layout: Layout) -> Lists:
    """Row 2g + side: the own vertices that have ghost g, counted from 0, as a neighbour on that side."""
    return Lists(*_listeners(layout.ins, layout.outs, layout.known - layout.own))


def whole_borders(layout: Layout, rule: Rule) -> tuple[Lists, Array]:
    """For each block, the own vertices that it must hear of as a phase opens; and their positions on its border."""
    chosen = np.flatnonzero(layout.border_sides & rule.tells)
    starts = layout.borders.offsets.astype(np.int64)
    offsets = np.searchsorted(chosen, starts)
    positions = chosen - np.repeat(starts[:-1], np.diff(offsets))
    return Lists(offsets.astype(np.uint64), layout.borders.items[chosen]), positions.astype(np.uint32)


def concerned_borders(layout: Layout, owners: Array, pool: Pool, fell: Array, rule: Rule) -> tuple[Lists, Array]:
    """Likewise after these falls. A block is not told while the vertex stays above all its neighbours there."""
    vertices, blocks = np.flatnonzero(fell).astype(np.uint32), len(layout.borders.offsets) - 1
    receivers = Lists(*_receivers(vertices, fell, layout.ins, layout.outs, owners, blocks, pool, rule))
    offsets, ranks = transpose(receivers, blocks)
    told = Lists(offsets, vertices[ranks])
    return told, _positions(told, layout.borders)


@kernel
def _listeners(ins: Lists, outs: Lists, ghosts: int) -> tuple[Array, Array]:
    own = len(ins.offsets) - 1
    ends, items = np.zeros(2 * ghosts + 1, np.uint32), np.empty(0, np.uint32)
    for is_counting in (True, False):
        for side in range(2):
            lists = ins if side == INS else outs
            for v in range(own - 1, -1, -1):
                for j in range(lists.offsets[v], lists.offsets[v + 1]):
                    if lists.items[j] >= own:
                        row = 2 * (lists.items[j] - own) + side
                        ends[row] += 1 if is_counting else -1
                        if not is_counting:
                            items[ends[row]] = v
        if is_counting:
            for row in range(1, len(ends)):
                ends[row] += ends[row - 1]
            items = np.empty(ends[-1], np.uint32)
    return ends, items


@kernel
def _receivers(
    vertices: Array, fell: Array, ins: Lists, outs: Lists, owners: Array, blocks: int, pool: Pool, rule: Rule
) -> tuple[Array, Array]:
    own, most = len(fell), 0
    for v in vertices:
        most += min(blocks, signed(ins.offsets[v + 1] - ins.offsets[v] + outs.offsets[v + 1] - outs.offsets[v]))
    offsets, items = np.zeros(len(vertices) + 1, np.uint64), np.empty(most, np.uint32)
    latest, count = np.full(blocks, -1, np.int64), 0
    for i in range(len(vertices)):
        v = signed(vertices[i])
        for side in range(2):
            if fell[v] & rule.tells & (OUT_NEIGHBOURS if side == INS else IN_NEIGHBOURS):
                lists, floor = outs if side == INS else ins, pool.bands[side, v, FLOOR]
                for j in range(signed(lists.offsets[v]), end_of_concerned(lists, 1 - side, v, pool, rule)):
                    u = lists.items[j]
                    if u >= own and pool.bands[side, u, CEILING] > floor and latest[owners[u - own]] != v:
                        items[count] = owners[u - own]
                        latest[items[count]] = v
                        count += 1
        offsets[i + 1] = count
    return offsets, items[:count]


@kernel
def _positions(told: Lists, borders: Lists) -> Array:
    positions = np.empty(len(told.items), np.uint32)
    for block in range(len(told.offsets) - 1):
        border, low = borders.items[borders.offsets[block] : borders.offsets[block + 1]], 0
        for i in range(told.offsets[block], told.offsets[block + 1]):
            high = len(border)
            while low < high:  # a kernel that calls np.searchsorted imports SciPy when it is loaded
                middle = (low + high) // 2
                if border[middle] < told.items[i]:
                    low = middle + 1
                else:
                    high = middle
            positions[i] = low
    return positions
