"""The clean graph as plain frames, for the engines and queries that work a row at a time."""

import pyarrow as pa
from pyspark.sql import DataFrame
from pyspark.sql import functions as F

from dcore_spark.backends.spark.frames.arrow_tasks import map_large_rows, map_partitions
from dcore_spark.backends.spark.frames.workspace import Workspace
from dcore_spark.backends.spark.io.packed_graph import PackedGraph, edge_batches_in
from dcore_spark.backends.spark.session import settings
from dcore_spark.common.arrow.batches import ROWS_PER_BATCH, Batches
from dcore_spark.common.arrow.buffers import for_spark
from dcore_spark.graph.digest import EdgeDigest, hashes_of
from dcore_spark.kernels.ids.hashing import digest_of_pairs


def distinct_rows(graph: PackedGraph, workspace: Workspace) -> DataFrame:
    """Materialize the graph's distinct rows, in the form that `edge_rows` gives."""
    with settings.overridden(workspace.spark, settings.ROW_BY_ROW):
        return workspace.materialize(edge_rows(graph).distinct())


def edge_rows(graph: PackedGraph) -> DataFrame:
    """Return a row (src, dst) for each edge, and one with a null dst for each vertex that is listed on its own.

    Run it under `settings.ROW_BY_ROW`.
    """

    def unpack_rows(batches: Batches) -> Batches:
        for edge_batch in edge_batches_in(batches):
            src, dst, vertices = map(for_spark, edge_batch)
            yield pa.record_batch([src, dst], ["src", "dst"])
            yield pa.record_batch([vertices, pa.nulls(len(vertices), vertices.type)], ["src", "dst"])

    return map_large_rows(
        graph.packed_batches.select("edge_batch"), unpack_rows, f"src {graph.id_ddl}, dst {graph.id_ddl}"
    )


def drop_listed_vertices(rows: DataFrame) -> DataFrame:
    """Drop the rows that only list a vertex."""
    return rows.where(F.col("dst").isNotNull())


def edge_digest(edges: DataFrame) -> EdgeDigest:
    def sum_hashes(batches: Batches) -> Batches:
        for batch in batches:
            total = digest_of_pairs(hashes_of(batch.column("src")), hashes_of(batch.column("dst")))
            yield pa.record_batch([[batch.num_rows], [str(total)]], ["edges", "total"])

    with settings.overridden(edges.sparkSession, {settings.ARROW_BATCH_ROWS: str(ROWS_PER_BATCH)}):
        parts = map_partitions(edges, sum_hashes, "edges long, total string").collect()
    return EdgeDigest.of(sum(part.edges for part in parts), *(int(part.total) for part in parts))


def ends_meet(graph: PackedGraph) -> bool:
    """Return whether some id is both a source and a target."""

    def ids_by_side(batches: Batches) -> Batches:
        for edge_batch in edge_batches_in(batches):
            for side, ids in enumerate((edge_batch.src.unique(), edge_batch.dst.unique())):
                yield pa.record_batch([for_spark(ids), pa.repeat(side, len(ids))], ["id", "side"])

    with settings.overridden(graph.packed_batches.sparkSession, settings.ROW_BY_ROW):
        ends = map_large_rows(graph.packed_batches.select("edge_batch"), ids_by_side, f"id {graph.id_ddl}, side long")
        return bool(ends.groupBy("id").agg(F.expr("min(side) < max(side) both")).where("both").take(1))
