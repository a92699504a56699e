"""Partitioners that see the whole graph. Each returns the block of every vertex."""

import numpy as np

from dcore_spark.common.array_type import Array
from dcore_spark.kernels.adjacency.csr import CSR, group, transpose
from dcore_spark.kernels.jit import kernel

_FENNEL_GAMMA, _FENNEL_SLACK = 1.5, 1.1


def fennel(outs: CSR, blocks: int) -> Array:
    """One pass in vertex order: join the block with the most neighbours, less a cost that grows with its size."""
    return _fennel(*transpose(outs, len(outs.indptr) - 1), *outs, blocks)


def metis(outs: CSR, blocks: int) -> Array:
    import pymetis

    vertices = len(outs.indptr) - 1
    src = np.repeat(np.arange(vertices, dtype=np.uint32), outs.lengths())
    proper = src != outs.indices
    src, dst = src[proper], outs.indices[proper]
    if blocks == 1 or blocks >= vertices or not len(src):  # METIS prints warnings for these
        return np.arange(vertices) % blocks
    undirected = group([(src, dst), (dst, src)], vertices, vertices)
    adjacency = pymetis.CSRAdjacency(*(array.astype(pymetis.zero_copy_dtype()) for array in undirected))
    return np.array(pymetis.part_graph(blocks, adjacency, options=pymetis.Options(seed=1)).vertex_part, np.int64)


@kernel
def _fennel(in_offsets: Array, in_items: Array, out_offsets: Array, out_items: Array, blocks: int) -> Array:
    vertices = len(in_offsets) - 1
    weight = _FENNEL_GAMMA * len(out_items) * blocks ** (_FENNEL_GAMMA - 1) / vertices**_FENNEL_GAMMA
    capacity = np.ceil(_FENNEL_SLACK * vertices / blocks)
    owner = np.full(vertices, blocks, np.int64)  # a spare slot counts the neighbours not yet placed
    sizes, costs, shared = np.zeros(blocks, np.int64), np.zeros(blocks), np.zeros(blocks + 1, np.int64)
    for v in range(vertices):
        for j in range(in_offsets[v], in_offsets[v + 1]):
            shared[owner[in_items[j]]] += 1
        for j in range(out_offsets[v], out_offsets[v + 1]):
            shared[owner[out_items[j]]] += 1
        best, best_gain = 0, -np.inf
        for block in range(blocks):
            if sizes[block] < capacity and shared[block] - costs[block] > best_gain:
                best, best_gain = block, shared[block] - costs[block]
            shared[block] = 0
        owner[v] = best
        sizes[best] += 1
        costs[best] = weight * sizes[best] ** (_FENNEL_GAMMA - 1)
    return owner
