"""The clean graph as plain frames, for the engines and queries that work a row at a time."""

import pyarrow as pa
from pyspark.sql import DataFrame
from pyspark.sql import functions as F

from dcore_spark.columnar.batches import ROWS_PER_BATCH, Batches
from dcore_spark.columnar.buffers import for_spark
from dcore_spark.graph.hashes import EdgeSet, hashes_of
from dcore_spark.kernels.hashing import digest_of_pairs
from dcore_spark.spark import settings
from dcore_spark.spark.chunks import ChunkedGraph, pieces_in
from dcore_spark.spark.tasks import map_batches, map_large_rows
from dcore_spark.spark.workspace import Workspace


def distinct_rows(graph: ChunkedGraph, workspace: Workspace) -> DataFrame:
    """A held frame of the distinct `rows_of` the graph."""
    with settings.overridden(workspace.spark, settings.ROW_BY_ROW):
        return workspace.hold(rows_of(graph).distinct())


def rows_of(graph: ChunkedGraph) -> DataFrame:
    """(src, dst) of the edges, and of listed vertices, whose dst is null. Run it under `settings.ROW_BY_ROW`."""

    def unpacked(batches: Batches) -> Batches:
        for piece in pieces_in(batches):
            src, dst, vertices = map(for_spark, piece)
            yield pa.record_batch([src, dst], ["src", "dst"])
            yield pa.record_batch([vertices, pa.nulls(len(vertices), vertices.type)], ["src", "dst"])

    return map_large_rows(graph.chunks.select("piece"), unpacked, f"src {graph.id_ddl}, dst {graph.id_ddl}")


def edges_among(rows: DataFrame) -> DataFrame:
    return rows.where(F.col("dst").isNotNull())


def edge_set(edges: DataFrame) -> EdgeSet:
    def summed(batches: Batches) -> Batches:
        for batch in batches:
            total = digest_of_pairs(hashes_of(batch.column("src")), hashes_of(batch.column("dst")))
            yield pa.record_batch([[batch.num_rows], [str(total)]], ["edges", "total"])

    with settings.overridden(edges.sparkSession, {settings.ARROW_BATCH_ROWS: str(ROWS_PER_BATCH)}):
        parts = map_batches(edges, summed, "edges long, total string").collect()
    return EdgeSet.of(sum(part.edges for part in parts), *(int(part.total) for part in parts))


def ends_meet(graph: ChunkedGraph) -> bool:
    """Whether some id is both a source and a target."""

    def sides(batches: Batches) -> Batches:
        for piece in pieces_in(batches):
            for side, ids in enumerate((piece.src.unique(), piece.dst.unique())):
                yield pa.record_batch([for_spark(ids), pa.repeat(side, len(ids))], ["id", "side"])

    with settings.overridden(graph.chunks.sparkSession, settings.ROW_BY_ROW):
        ends = map_large_rows(graph.chunks.select("piece"), sides, f"id {graph.id_ddl}, side long")
        return bool(ends.groupBy("id").agg(F.expr("min(side) < max(side) both")).where("both").take(1))
