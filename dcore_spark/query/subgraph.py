"""A core's edges, from an input that is checked to be the graph that was decomposed."""

from dataclasses import replace
from typing import Any

from pyspark.sql import DataFrame
from pyspark.sql import functions as F

from dcore_spark.errors import InputError
from dcore_spark.graph.clean import clean
from dcore_spark.graph.frames import distinct_rows, edge_set, edges_among
from dcore_spark.read.id_types import carried, is_integer
from dcore_spark.read.inputs import Input
from dcore_spark.runtime.workspace import Workspace


def core_edges(core: DataFrame, summary: dict[str, Any], given: Input, workspace: Workspace) -> DataFrame:
    """(src, dst), in the type in which ids travel. The frame lives as long as the workspace."""
    id_type, cleaning = core.schema["id"].dataType, summary["input"]
    if given.options.undirected is None:
        given = replace(given, options=replace(given.options, undirected=cleaning["undirected"]))
    sources = given.open(workspace.spark)
    as_text = not is_integer(id_type) and sources[0].id_type is None
    graph = clean(sources, given.options, workspace, keep_loops=cleaning["self_loops_kept"], as_text=as_text)
    edges = edges_among(distinct_rows(graph, workspace))
    workspace.release(graph.chunks)
    found = edge_set(edges)
    if found != (summary["edges"], summary["edge_digest"]):
        difference = f"{found.edges:,} distinct edges, not {summary['edges']:,}"
        raise InputError(
            f"{sources[0].name} is not the graph that was decomposed: it has "
            f"{difference if found.edges != summary['edges'] else 'as many edges, but other ones or other id types'}. "
            "Give the same input, with the same reading options."
        )
    members = core.select(carried(F.col("id"), id_type))
    return edges.join(members.toDF("src"), "src", "semi").join(members.toDF("dst"), "dst", "semi").select("src", "dst")
