"""The clean graph as plain frames, for the engines and queries that work a row at a time."""

from typing import NamedTuple

import pyarrow as pa
from pyspark.sql import DataFrame
from pyspark.sql import functions as F

from dcore_spark.graph.chunks import pieces_in
from dcore_spark.graph.clean import CleanGraph
from dcore_spark.kernels.hashing import digest_of_pairs
from dcore_spark.read.source import ROWS_PER_BATCH
from dcore_spark.runtime import settings
from dcore_spark.runtime.arrays import for_spark, hashes_of
from dcore_spark.runtime.tasks import Batches, map_batches
from dcore_spark.runtime.workspace import Workspace


class EdgeSet(NamedTuple):
    """Tells one set of distinct edges from another."""

    edges: int
    digest: str

    @classmethod
    def of(cls, edges: int, *sums: int) -> "EdgeSet":
        return cls(edges, f"{sum(sums) % 2**64:016x}")


def distinct_rows(graph: CleanGraph, workspace: Workspace) -> DataFrame:
    """A held frame (src, dst) of the distinct edges, and of listed vertices, whose dst is null."""

    def unpacked(batches: Batches) -> Batches:
        for piece in pieces_in(batches):
            src, dst, vertices = map(for_spark, piece)
            yield pa.record_batch([src, dst], ["src", "dst"])
            yield pa.record_batch([vertices, pa.nulls(len(vertices), vertices.type)], ["src", "dst"])

    with settings.overridden(workspace.spark, settings.ROW_BY_ROW):
        return workspace.hold(map_batches(graph.chunks, unpacked, f"src {graph.id_ddl}, dst {graph.id_ddl}").distinct())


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


def neighbour_lists(rows: DataFrame, partitions: int) -> DataFrame:
    """(id, ins, outs) for every vertex, partitioned by id."""
    leaving = rows.select(F.col("src").alias("id"), F.lit(None).alias("tail"), F.col("dst").alias("head"))
    entering = edges_among(rows).select("dst", "src", F.lit(None))
    grouped = leaving.union(entering).repartition(partitions, "id").groupBy("id")
    return grouped.agg(F.collect_list("tail").alias("ins"), F.collect_list("head").alias("outs"))
