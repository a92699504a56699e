"""Give every vertex an integer key from which any task can work out its block."""

from collections.abc import Iterator
from functools import partial
from typing import NamedTuple

import numpy as np
import pyarrow as pa
from pyspark.sql import DataFrame
from pyspark.sql import functions as F

from dcore_spark.backends.spark.frames.arrow_tasks import map_large_rows, map_partitions
from dcore_spark.backends.spark.frames.blobs import pack, unpack
from dcore_spark.backends.spark.frames.workspace import Workspace
from dcore_spark.backends.spark.io.edge_frames import distinct_rows, drop_listed_vertices, edge_digest
from dcore_spark.backends.spark.io.packed_graph import PackedGraph, edge_batches_in, pack_edge_batch
from dcore_spark.backends.spark.session import settings
from dcore_spark.common.arrow.batches import ROWS_PER_BATCH, Batches, coalesce_batches
from dcore_spark.common.arrow.buffers import as_int64, for_spark, writable_copy
from dcore_spark.graph.digest import EdgeDigest
from dcore_spark.graph.edge_batches import EdgeBatch
from dcore_spark.graph.loading import load_whole
from dcore_spark.kernels.block import whole_graph_partitioners
from dcore_spark.kernels.block.placement import Placement
from dcore_spark.kernels.ids.hashing import hash_integers
from dcore_spark.plan.block_placement import SAMPLED_PARTITIONERS, GraphSample, choose_placement, may_have_supernodes
from dcore_spark.plan.planner import Plan

# The sample's size grows with the number of blocks, within these limits.
_EDGES_PER_BLOCK, _FEWEST_EDGES, _MOST_EDGES = 32_000, 1_000_000, 4_000_000
_VERTICES_PER_BLOCK, _FEWEST_VERTICES = 200, 20_000


class KeyedGraph(NamedTuple):
    """The graph with integer keys in place of its ids, and the placement of those keys in blocks."""

    packed_batches: DataFrame
    partitioner: str
    placement: Placement
    ids: DataFrame | None = None
    """The materialized rows (id, key). It is None if the ids serve as the keys."""
    edge_digest: EdgeDigest | None = None
    """The digest of the edges under their ids. It is None if the ids serve as the keys."""


def assign_keys(graph: PackedGraph, plan: Plan, workspace: Workspace) -> KeyedGraph:
    keyed = KeyedGraph(graph.packed_batches, plan.partitioner, Placement(plan.blocks))
    if graph.has_text_ids or plan.partitioner in ("fennel", "metis"):
        rows = distinct_rows(graph, workspace)
        with settings.overridden(workspace.spark, {settings.ARROW_BATCH_ROWS: str(ROWS_PER_BATCH)}):
            ids = workspace.materialize(_id_table(graph, rows, plan))
            keyed = keyed._replace(
                packed_batches=_replace_ids_with_keys(rows, ids, workspace),
                ids=ids,
                edge_digest=edge_digest(drop_listed_vertices(rows)),
            )
        workspace.release(rows)
    if plan.partitioner in SAMPLED_PARTITIONERS or may_have_supernodes(graph.stats.ids, plan.max_block_ends):
        name, placement = choose_placement(
            plan.partitioner, plan.blocks, plan.max_block_ends, _sample_graph(keyed.packed_batches, graph, plan.blocks)
        )
        keyed = keyed._replace(partitioner=name, placement=placement)
    return keyed


def _id_table(graph: PackedGraph, rows: DataFrame, plan: Plan) -> DataFrame:
    """Return a row (id, key) for each vertex.

    A task that is run twice may get its rows in another order, so the keys never depend on that order.
    """
    if plan.partitioner in ("fennel", "metis"):
        task = partial(_whole_graph_task, partitioner=plan.partitioner, blocks=plan.blocks, text_ids=graph.has_text_ids)
        return map_partitions(rows.orderBy("src", "dst").coalesce(1), task, f"id {graph.id_ddl}, key long")
    ids = rows.selectExpr("explode(array(src, dst)) id").where("id is not null")
    if plan.partitioner in SAMPLED_PARTITIONERS:
        return ids.distinct().orderBy("id").withColumn("key", F.monotonically_increasing_id())
    ranked = ids.repartition(plan.partitions, "id").distinct().sortWithinPartitions("id")
    return ranked.withColumn(
        "key", F.monotonically_increasing_id() * plan.blocks + F.pmod(F.xxhash64("id"), F.lit(plan.blocks))
    )


def _to_edge_batches(rows: Batches) -> Iterator[EdgeBatch]:
    for batch in coalesce_batches(ROWS_PER_BATCH, rows):
        edges, vertices = batch.filter(batch["dst"].is_valid()), batch.filter(batch["dst"].is_null())
        yield EdgeBatch(edges["src"], edges["dst"], vertices["src"])


def _whole_graph_task(batches: Batches, *, partitioner: str, blocks: int, text_ids: bool) -> Batches:
    """Run Fennel or METIS on the whole graph. A vertex's key modulo `blocks` is its block."""
    ids, outs = load_whole(_to_edge_batches(batches), text_ids=text_ids)
    keys = np.arange(len(ids)) * blocks + getattr(whole_graph_partitioners, partitioner)(outs, blocks)
    for first in range(0, len(ids), ROWS_PER_BATCH):
        part = slice(first, first + ROWS_PER_BATCH)
        yield pa.record_batch([for_spark(ids[part]), pa.array(keys[part])], ["id", "key"])


def _replace_ids_with_keys(rows: DataFrame, ids: DataFrame, workspace: Workspace) -> DataFrame:
    for end in ("src", "dst"):
        rows = rows.join(ids.toDF(end, "key"), end, "left").drop(end).withColumnRenamed("key", end)

    def pack_rows(batches: Batches) -> Batches:
        return (
            pa.record_batch([[pack_edge_batch(edge_batch)]], ["edge_batch"]) for edge_batch in _to_edge_batches(batches)
        )

    return workspace.materialize(map_partitions(rows, pack_rows, "edge_batch binary"))


def _sample_graph(packed_batches: DataFrame, graph: PackedGraph, blocks: int) -> GraphSample:
    edges = min(max(_EDGES_PER_BLOCK * blocks, _FEWEST_EDGES), _MOST_EDGES)
    vertices = max(_VERTICES_PER_BLOCK * blocks, _FEWEST_VERTICES)
    # An odd stride is less likely to line up with a repeating pattern in the rows.
    stride, vertex_stride = graph.stats.ids // (2 * edges) | 1, max(1, graph.estimated_vertices // vertices)
    task = partial(_sample_task, stride=stride, vertex_stride=vertex_stride)
    rows = map_large_rows(packed_batches.select("edge_batch"), task, "sample binary").collect()
    parts = zip(*(unpack(pa.scalar(bytes(row.sample))) for row in rows), strict=True)
    src, dst, listed, sampled_vertices = (
        np.concatenate([writable_copy(ids, np.int64) for ids in part]) for part in parts
    )
    return GraphSample(src, dst, listed, np.unique(sampled_vertices), graph.stats.ids)


def _sample_task(batches: Batches, *, stride: int, vertex_stride: int) -> Batches:
    """Keep every `stride`-th edge and listed vertex, and about one in `vertex_stride` of the distinct vertices."""
    seen, highest_hash = [0, 0, 0], np.uint64((2**64 - 1) // vertex_stride)
    for edge_batch in edge_batches_in(batches):
        keys = [as_int64(ids) for ids in edge_batch]
        chosen = [ids[-before % stride :: stride].copy() for ids, before in zip(keys, seen, strict=True)]
        seen = [before + len(ids) for ids, before in zip(keys, seen, strict=True)]
        # Vertices are chosen by hash, so that a vertex's chance does not depend on its degree.
        vertices = [ids[hash_integers(ids) <= highest_hash] for ids in keys]
        yield pa.record_batch([[pack(*chosen, np.unique(np.concatenate(vertices)))]], ["sample"])
