"""Follow a change across a block's border without scanning the block: from a ghost inwards, and to other blocks."""

import numpy as np

from dcore_spark.common.array_type import Array
from dcore_spark.kernels.adjacency.csr import CSR, transpose
from dcore_spark.kernels.block.deferral import end_of_reaching
from dcore_spark.kernels.block.layout import Layout
from dcore_spark.kernels.block.value_store import ValueStore, interval_columns
from dcore_spark.kernels.d_index import IN_NEIGHBOURS, OUT_NEIGHBOURS, Rule
from dcore_spark.kernels.intrinsics import prefetch
from dcore_spark.kernels.jit import kernel, signed
from dcore_spark.kernels.staircases import INS


def index_ghost_neighbours(layout: Layout) -> CSR:
    """Return a CSR whose row 2g + side lists the own vertices with the g-th ghost as a neighbour on that side."""
    return CSR(*_index_ghost_neighbours(layout.ins, layout.outs, layout.known_count - layout.own_count))


def all_border_vertices(layout: Layout, rule: Rule) -> tuple[CSR, Array]:
    """Return the own vertices whose values each block needs as a phase opens, in a CSR with a row for each block.

    The second result is the position of each of them in the border with that block.
    """
    chosen = np.flatnonzero(layout.border_sides & rule.notifies)
    starts = layout.borders.indptr.astype(np.int64)
    indptr = np.searchsorted(chosen, starts)
    positions = chosen - np.repeat(starts[:-1], np.diff(indptr))
    return CSR(indptr.astype(np.uint64), layout.borders.indices[chosen]), positions.astype(np.uint32)


def changed_border_vertices(
    layout: Layout, owners: Array, store: ValueStore, affected: Array, rule: Rule
) -> tuple[CSR, Array]:
    """Return what `all_border_vertices` does, but only for the vertices that fell, as flagged in `affected`.

    A block is not notified while the vertex stays above all its neighbours there.
    """
    vertices, blocks = np.flatnonzero(affected).astype(np.uint32), len(layout.borders.indptr) - 1
    receivers = CSR(*_find_receivers(vertices, affected, layout.ins, layout.outs, owners, blocks, store, rule))
    indptr, senders = transpose(receivers, blocks)
    outgoing = CSR(indptr, vertices[senders])
    return outgoing, _border_positions(outgoing, layout.borders)


@kernel
def _index_ghost_neighbours(ins: CSR, outs: CSR, ghost_count: int) -> tuple[Array, Array]:
    own = len(ins.indptr) - 1
    indptr, indices = np.zeros(2 * ghost_count + 1, np.uint32), np.empty(0, np.uint32)
    # The first pass counts the rows. The second fills each from the back, which turns its end into its start.
    for is_counting in (True, False):
        for side in range(2):
            csr = ins if side == INS else outs
            for v in range(own - 1, -1, -1):
                for j in range(signed(csr.indptr[v + 1]) - 1, signed(csr.indptr[v]) - 1, -1):
                    # The rows lie scattered in memory.
                    prefetch(indptr, 2 * (csr.indices[max(j - 24, 0)] - own))
                    if not is_counting:
                        ahead = max(2 * (csr.indices[max(j - 12, 0)] - own) + side, 0)
                        prefetch(indices, indptr[ahead])
                    if csr.indices[j] >= own:
                        row = np.uint64(2 * (csr.indices[j] - own) + side)
                        indptr[row] += 1 if is_counting else -1
                        if not is_counting:
                            indices[indptr[row]] = v
        if is_counting:
            for i in range(1, len(indptr)):
                indptr[i] += indptr[i - 1]
            indices = np.empty(indptr[-1], np.uint32)
    return indptr, indices


@kernel
def _find_receivers(
    vertices: Array, affected: Array, ins: CSR, outs: CSR, owners: Array, blocks: int, store: ValueStore, rule: Rule
) -> tuple[Array, Array]:
    """Return the arrays of a CSR whose row i lists the blocks that must be notified of the fall of `vertices[i]`."""
    own, max_count = len(affected), 0
    for v in vertices:
        max_count += min(blocks, signed(ins.indptr[v + 1] - ins.indptr[v] + outs.indptr[v + 1] - outs.indptr[v]))
    indptr, receivers = np.zeros(len(vertices) + 1, np.uint64), np.empty(max_count, np.uint32)
    last_sender, count = np.full(blocks, -1, np.int64), 0
    candidates = np.empty(len(store.spans) + 1, np.uint32)
    for i in range(len(vertices)):
        v = signed(vertices[i])
        for side in range(2):
            if affected[v] & rule.notifies & (OUT_NEIGHBOURS if side == INS else IN_NEIGHBOURS):
                low, high = interval_columns(side, rule)
                csr, floor = outs if side == INS else ins, signed(store.intervals[v, low])
                indices, end = csr.indices, end_of_reaching(csr, 1 - side, v, floor, store)
                found = np.uint64(0)
                for j in range(csr.indptr[v], np.uint64(end)):
                    candidates[found] = u = indices[j]
                    found += np.uint64((u >= own) & (store.intervals[u, high] > floor))
                for j in range(found):
                    block = owners[np.uint64(candidates[j] - own)]
                    if last_sender[block] != v:
                        receivers[count], last_sender[block] = block, v
                        count += 1
        indptr[i + 1] = count
    return indptr, receivers[:count]


@kernel
def _border_positions(outgoing: CSR, borders: CSR) -> Array:
    """Return the position of each outgoing vertex in the border with its receiver."""
    positions = np.empty(len(outgoing.indices), np.uint32)
    for block in range(len(outgoing.indptr) - 1):
        border, low = borders.indices[borders.indptr[block] : borders.indptr[block + 1]], 0
        for i in range(outgoing.indptr[block], outgoing.indptr[block + 1]):
            high = len(border)
            # The binary search is written out, because loading a kernel that calls np.searchsorted imports SciPy.
            while low < high:
                middle = (low + high) // 2
                if border[middle] < outgoing.indices[i]:
                    low = middle + 1
                else:
                    high = middle
            positions[i] = low
    return positions
