"""Subgraphs and components of a graph on Spark, by joins."""

from typing import Any

from pyspark.sql import DataFrame
from pyspark.sql import functions as F

from dcore_spark.backends.base import GraphEdges, LazyTable
from dcore_spark.backends.spark.component import component
from dcore_spark.backends.spark.frames.sql_columns import from_encoded_type, to_encoded_type
from dcore_spark.backends.spark.frames.workspace import Workspace
from dcore_spark.backends.spark.io.edge_frames import distinct_rows, drop_listed_vertices, edge_digest
from dcore_spark.backends.spark.io.packed_graph import PackedGraph
from dcore_spark.backends.spark.table import SparkTable


class SparkEdges(GraphEdges):
    """The tables that it returns are materialized, so they outlive the job. The caller releases them."""

    def __init__(self, graph: PackedGraph, workspace: Workspace) -> None:
        self._workspace = workspace
        self._edges = drop_listed_vertices(distinct_rows(graph, workspace))
        workspace.release(graph.packed_batches)
        self.digest = edge_digest(self._edges)

    def subgraph(self, vertices: LazyTable) -> LazyTable:
        return self._materialize(self._induced_by(vertices), vertices)

    def component(self, vertices: LazyTable, vertex: Any) -> LazyTable:
        id_type = vertices.id_type
        edges = self._induced_by(vertices).select(
            *(to_encoded_type(F.col(end), id_type).alias(end) for end in ("src", "dst"))
        )
        [(key,)] = (
            self._workspace.spark.range(1).select(to_encoded_type(F.lit(vertex).cast(id_type.name), id_type)).collect()
        )
        members = component(edges, key, self._workspace).select(from_encoded_type(F.col("id"), id_type).alias("id"))
        return self._materialize(members, vertices)

    def _induced_by(self, vertices: LazyTable) -> DataFrame:
        assert isinstance(vertices, SparkTable)
        edges = self._edges.select(
            *(from_encoded_type(F.col(end), vertices.id_type).alias(end) for end in ("src", "dst"))
        )
        for end in ("src", "dst"):
            edges = edges.join(vertices.frame.toDF(end), end, "semi")
        return edges.select("src", "dst")

    def _materialize(self, frame: DataFrame, vertices: LazyTable) -> LazyTable:
        materialized = self._workspace.materialize(frame)
        return SparkTable(vertices.backend, materialized, release=self._workspace.hand_over(materialized))
