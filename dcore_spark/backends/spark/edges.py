"""Questions about a core's edges, as joins."""

from typing import Any

from pyspark.sql import DataFrame
from pyspark.sql import functions as F

from dcore_spark.backends.base import Answer, CoreEdges
from dcore_spark.backends.spark.component import component
from dcore_spark.backends.spark.coreness import SparkCoreness
from dcore_spark.backends.spark.frames.sql_columns import carried, restored
from dcore_spark.backends.spark.frames.workspace import Workspace
from dcore_spark.backends.spark.io.edge_frames import distinct_rows, edge_digest, edges_among
from dcore_spark.backends.spark.io.packed_graph import PackedGraph


class SparkCoreEdges(CoreEdges):
    def __init__(self, graph: PackedGraph, coreness: SparkCoreness, workspace: Workspace) -> None:
        self._coreness, self._workspace = coreness, workspace
        self._edges = edges_among(distinct_rows(graph, workspace))
        workspace.release(graph.packed_batches)
        self.edge_digest = edge_digest(self._edges)

    def subgraph(self, k: int, l: int) -> Answer:
        return self._kept(self._inside(k, l))

    def community(self, vertex: Any, k: int, l: int) -> Answer:
        id_type, inside = self._coreness.id_type, self._inside(k, l)
        edges = inside.select(*(carried(F.col(end), id_type).alias(end) for end in ("src", "dst")))
        [(key,)] = self._workspace.spark.range(1).select(carried(F.lit(vertex).cast(id_type.name), id_type)).collect()
        return self._kept(component(edges, key, self._workspace).select(restored(F.col("id"), id_type).alias("id")))

    def _inside(self, k: int, l: int) -> DataFrame:
        members = self._coreness.core(k, l).frame
        edges = self._edges.select(*(restored(F.col(end), self._coreness.id_type).alias(end) for end in ("src", "dst")))
        for end in ("src", "dst"):
            edges = edges.join(members.toDF(end), end, "semi")
        return edges.select("src", "dst")

    def _kept(self, frame: DataFrame) -> Answer:
        held = self._workspace.materialize(frame)
        self._coreness.releases.append(self._workspace.hand_over(held))
        return self._coreness.answer(held)
