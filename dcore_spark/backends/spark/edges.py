"""Subgraphs and components of a graph on Spark, by joins."""

from typing import Any

import pyarrow as pa
from pyspark.sql import Column, DataFrame
from pyspark.sql import functions as F

from dcore_spark.backends.base import GraphEdges, LazyTable
from dcore_spark.backends.spark.component import component
from dcore_spark.backends.spark.frames.sql_columns import decode_key, from_encoded_type, to_encoded_type
from dcore_spark.backends.spark.frames.workspace import Workspace
from dcore_spark.backends.spark.io.edge_frames import distinct_rows, drop_listed_vertices, edge_digest
from dcore_spark.backends.spark.io.packed_graph import PackedGraph
from dcore_spark.backends.spark.table import SparkTable
from dcore_spark.common.sides import TARGET
from dcore_spark.graph.tagged_ids import tag_ids


class SparkEdges(GraphEdges):
    """The tables that it returns are materialized, so they outlive the job. The caller releases them."""

    def __init__(self, graph: PackedGraph, workspace: Workspace) -> None:
        self._workspace = workspace
        self._edges = drop_listed_vertices(distinct_rows(graph, workspace))
        workspace.release(graph.packed_batches)
        self.digest = edge_digest(self._edges)

    def subgraph(self, vertices: LazyTable) -> LazyTable:
        edges = self._induced_by(vertices)
        ends = (_key_at(end, edges, vertices)[-1].alias(end) for end in ("src", "dst"))
        return self._materialize(edges.select(*ends), vertices)

    def component(self, vertices: LazyTable, vertex: Any, side: str | None) -> LazyTable:
        id_type, edges = vertices.id_type, self._induced_by(vertices)
        if side is None:
            # The digest may have matched another spelling of the ids than the one that `vertex` gets.
            edges = edges.select(
                *(to_encoded_type(from_encoded_type(F.col(end), id_type), id_type).alias(end) for end in ("src", "dst"))
            )
        encoded = to_encoded_type(F.lit(vertex).cast(id_type.name), id_type).cast(edges.schema["src"].dataType)
        [(key,)] = self._workspace.spark.range(1).select(encoded).collect()
        if side is not None:
            key = tag_ids(pa.array([key]), are_targets=side == TARGET)[0].as_py()
        members = component(edges, key, self._workspace)
        return self._materialize(members.select(*_key_at("id", members, vertices)), vertices)

    def _induced_by(self, vertices: LazyTable) -> DataFrame:
        """Return the edges among the vertices, with their ids still encoded."""
        assert isinstance(vertices, SparkTable)
        edges = self._edges
        for end in ("src", "dst"):
            with_key = edges.select("src", "dst", *_key_at(end, edges, vertices))
            edges = with_key.join(vertices.frame, vertices.key, "semi").select("src", "dst")
        return edges

    def _materialize(self, frame: DataFrame, vertices: LazyTable) -> LazyTable:
        materialized = self._workspace.materialize(frame)
        return SparkTable(vertices.backend, materialized, release=self._workspace.hand_over(materialized))


def _key_at(column: str, frame: DataFrame, vertices: LazyTable) -> list[Column]:
    return decode_key(frame, column, vertices.id_type, bipartite=vertices.is_bipartite)
