"""The two tasks that build the blocks. One routes each edge to its blocks, and the other lays out what arrives."""

from collections.abc import Iterator
from itertools import chain, groupby

import numpy as np
import pyarrow as pa

from dcore_spark.backends.spark.frames.arrow_tasks import one_row
from dcore_spark.backends.spark.frames.blobs import pack
from dcore_spark.backends.spark.io.packed_graph import edge_batches_in
from dcore_spark.common.array_type import Array
from dcore_spark.common.arrow.batches import Batches
from dcore_spark.common.arrow.buffers import to_numpy
from dcore_spark.common.system.memory import release_freed_memory
from dcore_spark.errors import InputError
from dcore_spark.graph.edge_batches import EdgeBatch
from dcore_spark.kernels.block.layout import Layout, build_layout
from dcore_spark.kernels.block.placement import Placement
from dcore_spark.kernels.block.routing import split_edges, split_vertices
from dcore_spark.kernels.ids.hashing import digest_of_csr, digest_of_pairs, hash_integers

_LONG = pa.int64()
ROUTED_SCHEMA = pa.schema({"slot": _LONG, "block": pa.int32(), "edge_batch": pa.binary()})
BLOCKS_SCHEMA = pa.schema(
    {"slot": _LONG, "block": pa.int32(), "layout": pa.binary(), "keys": pa.binary(), "digest": pa.string()}
    | dict.fromkeys(("vertices", "edges", "ends", "cut_edges", "known", "max_degree", "max_supernode_edges"), _LONG)
)
_EDGES_PER_ROUTED_BATCH, _MOST_EDGES_ROUTED_AT_ONCE = 4096, 1 << 19
# An edge that is being routed takes as much memory as this many edge ends in a block.
_ENDS_PER_ROUTED_EDGE = 10


def route(batches: Batches, *, placement: Placement, slots: list[int], max_block_ends: int) -> Batches:
    """Send each edge to the blocks of both its ends. The supernodes' block gets only edges between two supernodes."""
    edges_at_once = min(
        _EDGES_PER_ROUTED_BATCH * placement.blocks, _MOST_EDGES_ROUTED_AT_ONCE, max_block_ends // _ENDS_PER_ROUTED_EDGE
    )
    for src, dst, vertices in _merge_batches(edge_batches_in(batches), edges_at_once):
        src_block, dst_block = placement.block_of(src), placement.block_of(dst)
        if len(placement.supernodes):
            src_block = np.where(src_block == placement.blocks, dst_block, src_block)
            dst_block = np.where(dst_block == placement.blocks, src_block, dst_block)
            vertices = np.concatenate([vertices, placement.supernodes])
        edges = split_edges(src, dst, src_block, dst_block, placement.all_blocks)
        listed = split_vertices(vertices, placement.block_of(vertices), placement.all_blocks)
        rows = [
            {"slot": slots[block], "block": block, "edge_batch": pack(*edges[block], listed[block])}
            for block in range(placement.all_blocks)
            if edges[block].size or listed[block].size
        ]
        yield pa.RecordBatch.from_pylist(rows, ROUTED_SCHEMA)
    release_freed_memory()


def _merge_batches(edge_batches: Iterator[EdgeBatch], min_size: int) -> Iterator[list[Array]]:
    """Join batches until they have `min_size` edges and vertices, and yield each result as [src, dst, vertices]."""
    buffered: list[EdgeBatch] = []
    for edge_batch in chain(edge_batches, [None]):
        buffered += [edge_batch] if edge_batch else []
        size = sum(len(batch.src) + len(batch.vertices) for batch in buffered)
        if buffered and (edge_batch is None or size >= min_size):
            yield [np.concatenate(list(map(to_numpy, parts)), dtype=np.int64) for parts in zip(*buffered, strict=True)]
            buffered = []


def build(batches: Batches, *, placement: Placement, max_block_ends: int, setting: str) -> Batches:
    """Turn the routed rows, which must be sorted by slot, into one row of `BLOCKS_SCHEMA` for each block."""
    rows = (batch.slice(i, 1) for batch in batches for i in range(batch.num_rows))
    for (slot, block), block_rows in groupby(rows, lambda row: (row["slot"][0].as_py(), row["block"][0].as_py())):
        yield _block_row(slot, block, placement, _limit_edges(max_block_ends, setting, edge_batches_in(block_rows)))
        release_freed_memory()


def _block_row(
    slot: int, block: int, placement: Placement, edge_batches: Iterator[tuple[Array, Array, Array]]
) -> pa.RecordBatch:
    layout, keys = build_layout(block, placement, edge_batches)
    release_freed_memory()
    hashes, (supernodes, targets) = hash_integers(keys), _edges_from_supernodes(layout, placement)
    return one_row(
        BLOCKS_SCHEMA,
        slot=slot,
        block=block,
        layout=pack(*layout.arrays()),
        keys=pack(keys[: layout.own_count]),
        digest=str(
            digest_of_csr(*layout.outs, hashes, 0, layout.own_count)
            + digest_of_pairs(hashes[supernodes], hashes[targets])
        ),
        vertices=layout.own_count,
        edges=len(layout.outs.indices) + len(supernodes),
        ends=len(layout.ins.indices) + len(layout.outs.indices),
        cut_edges=layout.cut_edges() + len(supernodes),
        known=layout.known_count,
        max_degree=max(int(csr.lengths().max(initial=0)) for csr in (layout.ins, layout.outs)),
        max_supernode_edges=_max_supernode_edges(layout, placement, block),
    )


def _max_supernode_edges(layout: Layout, placement: Placement, block: int) -> int:
    """Return the most in- or out-neighbours that any supernode has in this block."""
    if not len(placement.supernodes):
        return 0
    first = 0 if block == placement.blocks else int(layout.ghost_offsets[placement.blocks])
    sides = (csr.indices[csr.indices >= first] - first for csr in (layout.ins, layout.outs))
    return max(int(np.bincount(supernodes).max(initial=0)) for supernodes in sides)


def _limit_edges(
    max_block_ends: int, setting: str, edge_batches: Iterator[EdgeBatch]
) -> Iterator[tuple[Array, Array, Array]]:
    """Pass a block's edges on as NumPy arrays, and raise once they are more than a task has memory for."""
    ends = 0
    for edge_batch in edge_batches:
        ends += len(edge_batch.src)
        if ends > max_block_ends:
            raise InputError(
                f"One block has more than the {max_block_ends:,} edges that fit a task: the partition is uneven. "
                f"Raise --blocks or {setting}, or try another --partitioner."
            )
        yield edge_batch.src.to_numpy(), edge_batch.dst.to_numpy(), edge_batch.vertices.to_numpy()


def _edges_from_supernodes(layout: Layout, placement: Placement) -> tuple[Array, Array]:
    """Return the sources and targets of the edges from supernodes to this block's own vertices.

    A block otherwise counts only its outgoing edges, but the supernodes' block does not have these.
    """
    sources = layout.ins.indices
    if not len(placement.supernodes):
        return sources[:0], sources[:0]
    positions = np.flatnonzero(sources >= layout.ghost_offsets[placement.blocks])
    return sources[positions], np.searchsorted(layout.ins.indptr.astype(np.int64), positions, side="right") - 1
