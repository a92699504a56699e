"""Give every vertex an integer key from which any task can tell its block."""

from collections.abc import Iterator
from functools import partial
from typing import NamedTuple

import numpy as np
import pyarrow as pa
from pyspark.sql import DataFrame
from pyspark.sql import functions as F

from dcore_spark.backends.spark.frames.arrow_tasks import map_batches, map_large_rows
from dcore_spark.backends.spark.frames.blobs import pack, unpack
from dcore_spark.backends.spark.frames.workspace import Workspace
from dcore_spark.backends.spark.io.edge_frames import distinct_rows, edge_digest, edges_among
from dcore_spark.backends.spark.io.packed_graph import PackedGraph, edge_batches_in, packed
from dcore_spark.backends.spark.session import settings
from dcore_spark.common.arrow.batches import ROWS_PER_BATCH, Batches, at_least
from dcore_spark.common.arrow.buffers import for_spark, integers, longs
from dcore_spark.graph.digest import EdgeDigest
from dcore_spark.graph.edge_batches import EdgeBatch
from dcore_spark.graph.loading import load_whole
from dcore_spark.kernels.block import whole_graph_partitioners
from dcore_spark.kernels.block.placement import Placement
from dcore_spark.kernels.ids.hashing import hash_integers
from dcore_spark.plan.block_placement import SAMPLED_PARTITIONERS, Sample, may_have_supernodes, place
from dcore_spark.plan.planner import Plan

# The size of the sample.
_EDGES_PER_BLOCK, _FEWEST_EDGES, _MOST_EDGES = 32_000, 1_000_000, 4_000_000
_VERTICES_PER_BLOCK, _FEWEST_VERTICES = 200, 20_000


class Keyed(NamedTuple):
    packed_batches: DataFrame  # pieces whose ids are keys
    partitioner: str
    placement: Placement
    ids: DataFrame | None = None  # held (id, key); None if the ids are the keys
    edge_digest: EdgeDigest | None = None  # of the ids, if they are not the keys


def assign_keys(graph: PackedGraph, plan: Plan, workspace: Workspace) -> Keyed:
    keyed = Keyed(graph.packed_batches, plan.partitioner, Placement(plan.blocks))
    if graph.has_text_ids or plan.partitioner in ("fennel", "metis"):
        rows = distinct_rows(graph, workspace)
        with settings.overridden(workspace.spark, {settings.ARROW_BATCH_ROWS: str(ROWS_PER_BATCH)}):
            ids = workspace.materialize(_id_table(graph, rows, plan))
            keyed = keyed._replace(
                packed_batches=_rekeyed(rows, ids, workspace), ids=ids, edge_digest=edge_digest(edges_among(rows))
            )
        workspace.release(rows)
    if plan.partitioner in SAMPLED_PARTITIONERS or may_have_supernodes(graph.stats.ids, plan.most_ends):
        name, placement = place(
            plan.partitioner, plan.blocks, plan.most_ends, _sample(keyed.packed_batches, graph, plan.blocks)
        )
        keyed = keyed._replace(partitioner=name, placement=placement)
    return keyed


def _id_table(graph: PackedGraph, rows: DataFrame, plan: Plan) -> DataFrame:
    """(id, key). A task that is run twice may get its rows in another order, so keys never follow that order."""
    if plan.partitioner in ("fennel", "metis"):
        task = partial(_whole_graph_task, partitioner=plan.partitioner, blocks=plan.blocks, text_ids=graph.has_text_ids)
        return map_batches(rows.orderBy("src", "dst").coalesce(1), task, f"id {graph.id_ddl}, key long")
    ids = rows.selectExpr("explode(array(src, dst)) id").where("id is not null")
    if plan.partitioner in SAMPLED_PARTITIONERS:
        return ids.distinct().orderBy("id").withColumn("key", F.monotonically_increasing_id())
    ranked = ids.repartition(plan.partitions, "id").distinct().sortWithinPartitions("id")
    return ranked.withColumn(
        "key", F.monotonically_increasing_id() * plan.blocks + F.pmod(F.xxhash64("id"), F.lit(plan.blocks))
    )


def _pieces_of(rows: Batches) -> Iterator[EdgeBatch]:
    for batch in at_least(ROWS_PER_BATCH, rows):
        edges, vertices = batch.filter(batch["dst"].is_valid()), batch.filter(batch["dst"].is_null())
        yield EdgeBatch(edges["src"], edges["dst"], vertices["src"])


def _whole_graph_task(batches: Batches, *, partitioner: str, blocks: int, text_ids: bool) -> Batches:
    ids, outs = load_whole(_pieces_of(batches), text_ids=text_ids)
    keys = np.arange(len(ids)) * blocks + getattr(whole_graph_partitioners, partitioner)(outs, blocks)
    for first in range(0, len(ids), ROWS_PER_BATCH):
        part = slice(first, first + ROWS_PER_BATCH)
        yield pa.record_batch([for_spark(ids[part]), pa.array(keys[part])], ["id", "key"])


def _rekeyed(rows: DataFrame, ids: DataFrame, workspace: Workspace) -> DataFrame:
    for end in ("src", "dst"):
        rows = rows.join(ids.toDF(end, "key"), end, "left").drop(end).withColumnRenamed("key", end)

    def as_chunks(batches: Batches) -> Batches:
        return (pa.record_batch([[packed(edge_batch)]], ["edge_batch"]) for edge_batch in _pieces_of(batches))

    return workspace.materialize(map_batches(rows, as_chunks, "edge_batch binary"))


def _sample(packed_batches: DataFrame, graph: PackedGraph, blocks: int) -> Sample:
    edges = min(max(_EDGES_PER_BLOCK * blocks, _FEWEST_EDGES), _MOST_EDGES)
    vertices = max(_VERTICES_PER_BLOCK * blocks, _FEWEST_VERTICES)
    # An odd stride falls in step with fewer of the patterns that rows have.
    stride, vertex_stride = graph.stats.ids // (2 * edges) | 1, max(1, graph.about_vertices // vertices)
    task = partial(_sample_task, stride=stride, vertex_stride=vertex_stride)
    rows = map_large_rows(packed_batches.select("edge_batch"), task, "sample binary").collect()
    parts = zip(*(unpack(pa.scalar(bytes(row.sample))) for row in rows), strict=True)
    src, dst, listed, some = (np.concatenate([integers(ids, np.int64) for ids in part]) for part in parts)
    return Sample(src, dst, listed, np.unique(some), graph.stats.ids)


def _sample_task(batches: Batches, *, stride: int, vertex_stride: int) -> Batches:
    seen = [0, 0, 0]
    for edge_batch in edge_batches_in(batches):
        keys = [longs(ids) for ids in edge_batch]
        chosen = [ids[-before % stride :: stride].copy() for ids, before in zip(keys, seen, strict=True)]
        seen = [before + len(ids) for ids, before in zip(keys, seen, strict=True)]
        # By hash, so that a vertex is in the sample or not, however many edges it has.
        vertices = [ids[hash_integers(ids) % np.uint64(vertex_stride) == 0] for ids in keys]
        yield pa.record_batch([[pack(*chosen, np.unique(np.concatenate(vertices)))]], ["sample"])
