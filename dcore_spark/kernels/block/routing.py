"""Group a batch of edges by the blocks that need them."""

import numpy as np

from dcore_spark.common.array_type import Array
from dcore_spark.kernels.jit import kernel


def split_edges(src: Array, dst: Array, src_block: Array, dst_block: Array, blocks: int) -> list[Array]:
    """Return for each block a row of sources and a row of targets. An edge between two blocks goes to both."""
    offsets, edges = _scatter_edges(src, dst, src_block.view(np.uint32), dst_block.view(np.uint32), blocks)
    return np.split(edges, offsets[1:-1], axis=1)


def split_vertices(vertices: Array, owners: Array, blocks: int) -> list[Array]:
    """Return each block's vertices."""
    return [loops[0] for loops in split_edges(vertices, vertices, owners, owners, blocks)]


@kernel
def _scatter_edges(src: Array, dst: Array, src_block: Array, dst_block: Array, blocks: int) -> tuple[Array, Array]:
    offsets = np.zeros(blocks + 1, np.int64)
    for i in range(len(src)):
        offsets[src_block[i]] += 1
        offsets[dst_block[i]] += src_block[i] != dst_block[i]
    for block in range(blocks):
        offsets[block + 1] += offsets[block]
    edges = np.empty((2, offsets[blocks]), np.int64)
    # Each block is filled from the back, which turns its end into its start. An uncut edge is written twice in place.
    for i in range(len(src) - 1, -1, -1):
        for block, step in ((src_block[i], True), (dst_block[i], src_block[i] != dst_block[i])):
            offsets[block] -= step
            edges[0, offsets[block]], edges[1, offsets[block]] = src[i], dst[i]
    return offsets, edges
