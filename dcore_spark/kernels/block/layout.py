"""One block's part of the graph: its own vertices, their edges, and the ghosts at the edges' far ends."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from dcore_spark.common.array_type import Array
from dcore_spark.kernels.adjacency.csr import CSR, group
from dcore_spark.kernels.block.placement import Placement
from dcore_spark.kernels.d_index import IN_NEIGHBOURS, OUT_NEIGHBOURS
from dcore_spark.kernels.ids.integer_numbering import IntegerNumbering
from dcore_spark.kernels.jit import kernel


class Layout(NamedTuple):
    """Own vertices come first, by key; then ghosts, by block and key.

    So this block's border with block b is, in the same order, b's run of ghosts from this block, and a message
    names a vertex by its position in that run.
    """

    ins: CSR
    outs: CSR
    ghost_offsets: Array  # int64: block b's ghosts are the vertices ghost_offsets[b]:ghost_offsets[b + 1]
    borders: CSR  # row b: the own vertices with a neighbour in block b
    border_sides: Array  # uint8: for each of those, which kinds of neighbour it has there

    @classmethod
    def of(cls, arrays: list[Array]) -> "Layout":
        return cls(CSR(*arrays[0:2]), CSR(*arrays[2:4]), arrays[4], CSR(*arrays[5:7]), arrays[7])

    def arrays(self) -> list[Array]:
        return [*self.ins, *self.outs, self.ghost_offsets, *self.borders, self.border_sides]

    @property
    def own(self) -> int:
        return len(self.ins.indptr) - 1

    @property
    def known(self) -> int:
        """Own vertices and ghosts."""
        return int(self.ghost_offsets[-1])

    def cut_edges(self) -> int:
        return int(np.count_nonzero(self.outs.indices >= self.own))


def lay_out(
    block: int, placement: Placement, edge_batches: Iterable[tuple[Array, Array, Array]]
) -> tuple[Layout, Array]:
    """The layout and each vertex's key, from pieces (src, dst, further own vertices) of the edges that touch it."""
    numbering = IntegerNumbering()
    numbering.number(placement.supernodes)
    edges = []
    for src, dst, vertices in edge_batches:
        edges.append((numbering.number(src), numbering.number(dst)))
        numbering.number(vertices)
    keys = numbering.ids()
    del numbering
    owners = placement.block_of(keys)
    order = np.lexsort((keys, owners, owners != block))
    keys, owners = keys[order], owners[order]
    place = np.empty(len(keys), np.uint32)
    place[order] = np.arange(len(keys), dtype=np.uint32)
    own = int(np.count_nonzero(owners == block))

    leaving, entering = [], []
    while edges:
        src, dst = (place[end] for end in edges.pop())
        leaving.append((src[src < own], dst[src < own]))
        entering.append((dst[dst < own], src[dst < own]))
    outs, ins = group(leaving, own, len(keys)), group(entering, own, len(keys))
    ghost_offsets = own + np.searchsorted(owners[own:], np.arange(placement.all_blocks + 1))
    border_offsets, border_items, sides = _borders(*ins, *outs, owners, placement.all_blocks)
    return Layout(ins, outs, ghost_offsets, CSR(border_offsets, border_items), sides), keys


@kernel
def _borders(
    in_offsets: Array, in_items: Array, out_offsets: Array, out_items: Array, owners: Array, blocks: int
) -> tuple[Array, Array, Array]:
    own = len(in_offsets) - 1
    ends = np.zeros(blocks + 1, np.int64)
    items, sides = np.empty(0, np.uint32), np.empty(0, np.uint8)
    for filling in (False, True):
        latest = np.full(blocks, -1, np.int64)
        for v in range(own - 1, -1, -1):
            for side in (IN_NEIGHBOURS, OUT_NEIGHBOURS):
                offsets, neighbours = (in_offsets, in_items) if side == IN_NEIGHBOURS else (out_offsets, out_items)
                for j in range(offsets[v], offsets[v + 1]):
                    if neighbours[j] >= own:
                        block = owners[neighbours[j]]
                        if latest[block] != v:
                            latest[block] = v
                            ends[block] += -1 if filling else 1
                        if filling:
                            items[ends[block]] = v
                            sides[ends[block]] |= side
        if not filling:
            for block in range(blocks):
                ends[block + 1] += ends[block]
            items, sides = np.empty(ends[-1], np.uint32), np.zeros(ends[-1], np.uint8)
    return ends.astype(np.uint64), items, sides
