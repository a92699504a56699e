"""Who is across a block's border from whom, so that a change is followed without a scan of the block."""

import numpy as np

from dcore_spark.common.array_type import Array
from dcore_spark.kernels.adjacency.csr import CSR, transpose
from dcore_spark.kernels.block.converge import end_of_concerned
from dcore_spark.kernels.block.layout import Layout
from dcore_spark.kernels.block.pool import CEILING, FLOOR, INS, Pool
from dcore_spark.kernels.d_index import IN_NEIGHBOURS, OUT_NEIGHBOURS, Rule
from dcore_spark.kernels.jit import kernel, signed


def listeners_of_ghosts(layout: Layout) -> CSR:
    """Row 2g + side: the own vertices that have ghost g, counted from 0, as a neighbour on that side."""
    return CSR(*_listeners(layout.ins, layout.outs, layout.known - layout.own))


def whole_borders(layout: Layout, rule: Rule) -> tuple[CSR, Array]:
    """For each block, the own vertices that it must hear of as a phase opens; and their positions on its border."""
    chosen = np.flatnonzero(layout.border_sides & rule.tells)
    starts = layout.borders.indptr.astype(np.int64)
    offsets = np.searchsorted(chosen, starts)
    positions = chosen - np.repeat(starts[:-1], np.diff(offsets))
    return CSR(offsets.astype(np.uint64), layout.borders.indices[chosen]), positions.astype(np.uint32)


def concerned_borders(layout: Layout, owners: Array, pool: Pool, fell: Array, rule: Rule) -> tuple[CSR, Array]:
    """Likewise after these falls. A block is not told while the vertex stays above all its neighbours there."""
    vertices, blocks = np.flatnonzero(fell).astype(np.uint32), len(layout.borders.indptr) - 1
    receivers = CSR(*_receivers(vertices, fell, layout.ins, layout.outs, owners, blocks, pool, rule))
    offsets, ranks = transpose(receivers, blocks)
    told = CSR(offsets, vertices[ranks])
    return told, _positions(told, layout.borders)


@kernel
def _listeners(ins: CSR, outs: CSR, ghosts: int) -> tuple[Array, Array]:
    own = len(ins.indptr) - 1
    ends, items = np.zeros(2 * ghosts + 1, np.uint32), np.empty(0, np.uint32)
    for is_counting in (True, False):
        for side in range(2):
            lists = ins if side == INS else outs
            for v in range(own - 1, -1, -1):
                for j in range(lists.indptr[v], lists.indptr[v + 1]):
                    if lists.indices[j] >= own:
                        row = 2 * (lists.indices[j] - own) + side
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
    vertices: Array, fell: Array, ins: CSR, outs: CSR, owners: Array, blocks: int, pool: Pool, rule: Rule
) -> tuple[Array, Array]:
    own, most = len(fell), 0
    for v in vertices:
        most += min(blocks, signed(ins.indptr[v + 1] - ins.indptr[v] + outs.indptr[v + 1] - outs.indptr[v]))
    offsets, items = np.zeros(len(vertices) + 1, np.uint64), np.empty(most, np.uint32)
    latest, count = np.full(blocks, -1, np.int64), 0
    for i in range(len(vertices)):
        v = signed(vertices[i])
        for side in range(2):
            if fell[v] & rule.tells & (OUT_NEIGHBOURS if side == INS else IN_NEIGHBOURS):
                lists, floor = outs if side == INS else ins, pool.bands[side, v, FLOOR]
                for j in range(signed(lists.indptr[v]), end_of_concerned(lists, 1 - side, v, pool, rule)):
                    u = lists.indices[j]
                    if u >= own and pool.bands[side, u, CEILING] > floor and latest[owners[u - own]] != v:
                        items[count] = owners[u - own]
                        latest[items[count]] = v
                        count += 1
        offsets[i + 1] = count
    return offsets, items[:count]


@kernel
def _positions(told: CSR, borders: CSR) -> Array:
    positions = np.empty(len(told.indices), np.uint32)
    for block in range(len(told.indptr) - 1):
        border, low = borders.indices[borders.indptr[block] : borders.indptr[block + 1]], 0
        for i in range(told.indptr[block], told.indptr[block + 1]):
            high = len(border)
            while low < high:  # a kernel that calls np.searchsorted imports SciPy when it is loaded
                middle = (low + high) // 2
                if border[middle] < told.indices[i]:
                    low = middle + 1
                else:
                    high = middle
            positions[i] = low
    return positions
