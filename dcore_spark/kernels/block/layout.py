"""One block's part of the graph: its own vertices, their edges, and the *ghosts* at those edges' far ends."""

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
    """A block's edges and borders. Its own vertices are numbered first, by key, and then its ghosts, by block and key.

    This block's border with block b therefore lists the same vertices, in the same order, as b's ghosts from this
    block. A message names a vertex by its position in that list.
    """

    ins: CSR
    outs: CSR
    ghost_offsets: Array  # int64: block b's ghosts are the vertices ghost_offsets[b]:ghost_offsets[b + 1]
    borders: CSR  # Row b lists the own vertices with a neighbour in block b.
    border_sides: Array  # uint8: for each entry of `borders`, the flags of the neighbours that it has there

    @classmethod
    def of(cls, arrays: list[Array]) -> "Layout":
        """Rebuild a layout from the list that `arrays` returns."""
        return cls(CSR(*arrays[0:2]), CSR(*arrays[2:4]), arrays[4], CSR(*arrays[5:7]), arrays[7])

    def arrays(self) -> list[Array]:
        return [*self.ins, *self.outs, self.ghost_offsets, *self.borders, self.border_sides]

    @property
    def own_count(self) -> int:
        """The number of the block's own vertices."""
        return len(self.ins.indptr) - 1

    @property
    def known_count(self) -> int:
        """The number of own vertices and ghosts together."""
        return int(self.ghost_offsets[-1])

    def cut_edges(self) -> int:
        return int(np.count_nonzero(self.outs.indices >= self.own_count))


def build_layout(
    block: int, placement: Placement, edge_batches: Iterable[tuple[Array, Array, Array]]
) -> tuple[Layout, Array]:
    """Return a block's layout and the key of each vertex in it.

    Each edge batch is (src, dst, further own vertices), and has edges that touch the block.
    """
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
    local_number = np.empty(len(keys), np.uint32)
    local_number[order] = np.arange(len(keys), dtype=np.uint32)
    own = int(np.count_nonzero(owners == block))

    leaving, entering = [], []
    while edges:
        src, dst = (local_number.take(end) for end in edges.pop())
        leaving.append(_pairs_of_own_rows(src, dst, own))
        entering.append(_pairs_of_own_rows(dst, src, own))
    outs, ins = group(leaving, own, len(keys)), group(entering, own, len(keys))
    ghost_offsets = own + np.searchsorted(owners[own:], np.arange(placement.all_blocks + 1))
    border_indptr, border_indices, border_sides = _find_borders(
        *ins, *outs, owners.view(np.uint32), placement.all_blocks
    )
    return Layout(ins, outs, ghost_offsets, CSR(border_indptr, border_indices), border_sides), keys


@kernel
def _pairs_of_own_rows(rows: Array, items: Array, own: int) -> tuple[Array, Array]:
    """Return the pairs whose row is below `own`. NumPy's masks would branch on each pair, and guess half wrongly."""
    total = 0
    for i in range(len(rows)):
        total += rows[i] < own
    kept_rows, kept_items, count = np.empty(total + 1, np.uint32), np.empty(total + 1, np.uint32), np.uint64(0)
    for i in range(len(rows)):
        kept_rows[count], kept_items[count] = rows[i], items[i]
        count += np.uint64(rows[i] < own)
    return kept_rows[:total], kept_items[:total]


@kernel
def _find_borders(
    in_indptr: Array, in_indices: Array, out_indptr: Array, out_indices: Array, owners: Array, blocks: int
) -> tuple[Array, Array, Array]:
    """Return the two arrays of `Layout.borders`, and `Layout.border_sides`."""
    own = len(in_indptr) - 1
    border_indptr = np.zeros(blocks + 1, np.int64)
    border_indices, border_sides = np.empty(0, np.uint32), np.empty(0, np.uint8)
    sides, reached = np.zeros(blocks, np.uint8), np.empty(blocks + 1, np.uint32)
    # The first pass counts the rows. The second fills each from the back, which turns its end into its start.
    for is_filling in (False, True):
        for v in range(own - 1, -1, -1):
            count = np.uint64(0)
            for flag in (IN_NEIGHBOURS, OUT_NEIGHBOURS):
                indptr, indices = (in_indptr, in_indices) if flag == IN_NEIGHBOURS else (out_indptr, out_indices)
                for j in range(indptr[v], indptr[v + 1]):
                    reached[count] = block = owners[indices[j]]
                    count += np.uint64(sides[block] == 0)
                    sides[block] |= flag
            for j in range(count):
                block = reached[j]
                if block != owners[v]:
                    border_indptr[block] += -1 if is_filling else 1
                    if is_filling:
                        border_indices[border_indptr[block]], border_sides[border_indptr[block]] = v, sides[block]
                sides[block] = 0
        if not is_filling:
            for block in range(blocks):
                border_indptr[block + 1] += border_indptr[block]
            border_indices, border_sides = np.empty(border_indptr[-1], np.uint32), np.zeros(border_indptr[-1], np.uint8)
    return border_indptr.astype(np.uint64), border_indices, border_sides
