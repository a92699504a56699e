"""The tasks that build the blocks: route each edge, and lay out what arrives."""

from collections.abc import Iterator
from itertools import chain, groupby

import numpy as np
import pyarrow as pa

from dcore_spark.backends.spark.frames.arrow_tasks import one_row
from dcore_spark.backends.spark.frames.blobs import pack
from dcore_spark.backends.spark.io.packed_graph import edge_batches_in
from dcore_spark.common.array_type import Array
from dcore_spark.common.arrow.batches import Batches
from dcore_spark.common.arrow.buffers import integers
from dcore_spark.common.system.memory import give_back_freed_memory
from dcore_spark.errors import InputError
from dcore_spark.graph.edge_batches import EdgeBatch
from dcore_spark.kernels.block.layout import Layout, lay_out
from dcore_spark.kernels.block.placement import Placement
from dcore_spark.kernels.ids.hashing import digest_of_lists, digest_of_pairs, hash_integers

_LONG = pa.int64()
ROUTED = pa.schema({"slot": _LONG, "block": pa.int32(), "edge_batch": pa.binary()})
BLOCKS = pa.schema(
    {"slot": _LONG, "block": pa.int32(), "layout": pa.binary(), "keys": pa.binary(), "digest": pa.string()}
    | dict.fromkeys(("vertices", "edges", "ends", "cut_edges"), _LONG)
)
_EDGES_PER_ROUTED_PIECE, _MOST_EDGES_ROUTED_AT_ONCE = 4096, 1 << 19
_ENDS_PER_ROUTED_EDGE = 10  # so many in a block take the memory of one edge that is being routed


def route(batches: Batches, *, placement: Placement, slots: list[int], most_ends: int) -> Batches:
    """Send each edge to the blocks of both its ends; to that of the hubs only if both are hubs."""
    at_once = min(
        _EDGES_PER_ROUTED_PIECE * placement.blocks, _MOST_EDGES_ROUTED_AT_ONCE, most_ends // _ENDS_PER_ROUTED_EDGE
    )
    for src, dst, vertices in _merged(edge_batches_in(batches), at_once):
        src_block, dst_block = placement.block_of(src), placement.block_of(dst)
        if len(placement.supernodes):
            src_block = np.where(src_block == placement.blocks, dst_block, src_block)
            dst_block = np.where(dst_block == placement.blocks, src_block, dst_block)
            vertices = np.concatenate([vertices, placement.supernodes])
        cut = np.flatnonzero(src_block != dst_block)
        copies = np.concatenate([np.arange(len(src)), cut])
        edges = _by_block(copies, np.concatenate([src_block, dst_block[cut]]), placement.all_blocks)
        listed = _by_block(vertices, placement.block_of(vertices), placement.all_blocks)
        rows = [
            {"slot": slots[block], "block": block, "edge_batch": pack(src[chosen], dst[chosen], listed[block])}
            for block, chosen in enumerate(edges)
            if len(chosen) or len(listed[block])
        ]
        yield pa.RecordBatch.from_pylist(rows, ROUTED)
    give_back_freed_memory()


def _merged(edge_batches: Iterator[EdgeBatch], ids: int) -> Iterator[list[Array]]:
    waiting: list[EdgeBatch] = []
    for edge_batch in chain(edge_batches, [None]):
        waiting += [edge_batch] if edge_batch else []
        if waiting and (edge_batch is None or sum(len(one.src) + len(one.vertices) for one in waiting) >= ids):
            yield [np.concatenate([integers(part, np.int64) for part in parts]) for parts in zip(*waiting, strict=True)]
            waiting = []


def _by_block(values: Array, owners: Array, blocks: int) -> list[Array]:
    # On 16 bits or fewer, NumPy's stable sort is a radix sort.
    order = np.argsort(owners.astype(np.min_scalar_type(blocks)), kind="stable")
    return np.split(values[order], np.cumsum(np.bincount(owners, minlength=blocks))[:-1])


def build(batches: Batches, *, placement: Placement, most_ends: int, setting: str) -> Batches:
    rows = (batch.slice(i, 1) for batch in batches for i in range(batch.num_rows))
    for (slot, block), mine in groupby(rows, lambda row: (row["slot"][0].as_py(), row["block"][0].as_py())):
        yield _block_row(slot, block, placement, _within(most_ends, setting, edge_batches_in(mine)))
        give_back_freed_memory()


def _block_row(
    slot: int, block: int, placement: Placement, edge_batches: Iterator[tuple[Array, Array, Array]]
) -> pa.RecordBatch:
    layout, keys = lay_out(block, placement, edge_batches)
    give_back_freed_memory()
    hashes, (supernodes, targets) = hash_integers(keys), _edges_from_hubs(layout, placement)
    return one_row(
        BLOCKS,
        slot=slot,
        block=block,
        layout=pack(*layout.arrays()),
        keys=pack(keys[: layout.own]),
        digest=str(
            digest_of_lists(*layout.outs, hashes, 0, layout.own) + digest_of_pairs(hashes[supernodes], hashes[targets])
        ),
        vertices=layout.own,
        edges=len(layout.outs.indices) + len(supernodes),
        ends=len(layout.ins.indices) + len(layout.outs.indices),
        cut_edges=layout.cut_edges() + len(supernodes),
    )


def _within(most_ends: int, setting: str, edge_batches: Iterator[EdgeBatch]) -> Iterator[tuple[Array, Array, Array]]:
    ends = 0
    for edge_batch in edge_batches:
        ends += len(edge_batch.src)
        if ends > most_ends:
            raise InputError(
                f"One block has more than the {most_ends:,} edges that fit a task: the partition is uneven. "
                f"Raise --blocks or {setting}, or try another --partitioner."
            )
        yield edge_batch.src.to_numpy(), edge_batch.dst.to_numpy(), edge_batch.vertices.to_numpy()


def _edges_from_hubs(layout: Layout, placement: Placement) -> tuple[Array, Array]:
    """The hubs' own block does not have these, so their targets' blocks count them."""
    sources = layout.ins.indices if len(placement.supernodes) else layout.ins.indices[:0]
    found = np.flatnonzero(sources >= layout.ghost_offsets[placement.blocks])
    return layout.ins.indices[found], np.searchsorted(layout.ins.indptr.astype(np.int64), found, side="right") - 1
