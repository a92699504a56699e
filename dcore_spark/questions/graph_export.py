"""A core or a community as a networkx graph, and as GraphML for Gephi and Cytoscape."""

import re
from typing import TYPE_CHECKING, BinaryIO

import pyarrow as pa

from dcore_spark.common.arrow.batches import Batches
from dcore_spark.common.arrow.pairs import records_in
from dcore_spark.common.formatting import id_text, pairs_text
from dcore_spark.errors import InputError
from dcore_spark.read.vertex_names import VertexNames

if TYPE_CHECKING:
    import networkx

MAX_GRAPH_SIZE = 5_000_000
"""Vertices and edges together. networkx takes some hundred bytes for each, and its XML as much again."""
_NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


def graph_of(vertices: Batches, edges: Batches, only: pa.Table | None, names: VertexNames | None) -> "networkx.DiGraph":
    """`vertices` are ranked rows. `only` has the ids of a component, if just that is wanted."""
    import networkx

    graph, members = networkx.DiGraph(), _within(vertices, "id", only, 0)
    if not members:
        return graph
    edge_rows = _within(edges, "src", only, sum(map(len, members)))
    table = pa.Table.from_batches(members).sort_by("id")
    graph.add_nodes_from((row.pop("id"), row) for row in records_in(names.add_name_column(table) if names else table))
    if edge_rows:
        ends = pa.Table.from_batches(edge_rows).sort_by([("src", "ascending"), ("dst", "ascending")])
        graph.add_edges_from(zip(ends["src"].to_pylist(), ends["dst"].to_pylist(), strict=True))
    if names:
        names.warn_if_none_matched()
    return graph


def _within(batches: Batches, column: str, only: pa.Table | None, size_so_far: int) -> list[pa.RecordBatch]:
    import pyarrow.compute as pc

    kept, size = [], size_so_far
    for batch in batches:
        kept.append(batch if only is None else batch.filter(pc.is_in(batch[column], only["id"])))
        size += len(kept[-1])
        if size > MAX_GRAPH_SIZE:
            raise InputError(
                f"That subgraph has over {MAX_GRAPH_SIZE:,} vertices and edges, the limit for networkx and GraphML. "
                "Choose a deeper core, or store its edges with `dcore core --input ... --output DIR`."
            )
    return kept


def write_graphml(graph: "networkx.DiGraph", file: BinaryIO) -> None:
    import networkx

    plain = networkx.DiGraph()
    for vertex, values in graph.nodes(data=True):
        if _NOT_IN_XML.search(text := id_text(vertex)):
            raise InputError(f"The id {text!r} has a character that XML cannot hold. Remove it from the input.")
        # Gephi shows the attribute `label`. GraphML has no lists.
        label = _NOT_IN_XML.sub("\ufffd", values.get("name") or text)
        numbers = {key: value for key, value in values.items() if isinstance(value, int)}
        plain.add_node(text, label=label, **numbers, skyline=pairs_text(values["skyline"]))
    plain.add_edges_from((id_text(src), id_text(dst)) for src, dst in graph.edges)
    networkx.write_graphml_xml(plain, file, named_key_ids=True)
