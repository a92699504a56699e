"""A core or a community as a networkx graph, and as GraphML for Gephi and Cytoscape."""

import re
from typing import TYPE_CHECKING, BinaryIO

import pyarrow as pa

from dcore_spark.backends.base import BY_ID, BY_SIDE_AND_ID
from dcore_spark.common.arrow.batches import Batches
from dcore_spark.common.arrow.pairs import records_in
from dcore_spark.common.formatting import id_text, node_text, pairs_text
from dcore_spark.common.sides import SIDES, SOURCE, TARGET
from dcore_spark.errors import InputError
from dcore_spark.read.vertex_names import VertexNames

if TYPE_CHECKING:
    import networkx

MAX_GRAPH_SIZE = 5_000_000
"""Vertices and edges together. networkx takes some hundred bytes for each, and its XML as much again."""
_NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


def graph_of(vertices: Batches, edges: Batches, only: pa.Table | None, names: VertexNames | None) -> "networkx.DiGraph":
    """`vertices` are ranked rows. `only` has the keys of a component, if just that is wanted.

    A node of a bipartite graph is the pair (side, id).
    """
    import networkx

    graph, members = networkx.DiGraph(), _within(vertices, "id", only, 0)
    if not members:
        return graph
    edge_rows = _within(edges, "src", only, sum(map(len, members)))
    table = pa.Table.from_batches(members)
    is_bipartite = "side" in table.column_names
    table = table.sort_by(BY_SIDE_AND_ID if is_bipartite else BY_ID)
    for row in records_in(names.add_name_column(table) if names else table):
        if is_bipartite:
            graph.add_node((row["side"], row.pop("id")), bipartite=SIDES.index(row["side"]), **row)
        else:
            graph.add_node(row.pop("id"), **row)
    if edge_rows:
        ends = pa.Table.from_batches(edge_rows).sort_by([("src", "ascending"), ("dst", "ascending")])
        pairs = zip(ends["src"].to_pylist(), ends["dst"].to_pylist(), strict=True)
        graph.add_edges_from((((SOURCE, src), (TARGET, dst)) for src, dst in pairs) if is_bipartite else pairs)
    if names:
        names.warn_if_none_matched()
    return graph


def _within(batches: Batches, column: str, only: pa.Table | None, size_so_far: int) -> list[pa.RecordBatch]:
    kept, size = [], size_so_far
    for batch in batches:
        kept.append(batch if only is None else batch.filter(_is_among(only, batch, column)))
        size += len(kept[-1])
        if size > MAX_GRAPH_SIZE:
            raise InputError(
                f"That subgraph has over {MAX_GRAPH_SIZE:,} vertices and edges, the limit for networkx and GraphML. "
                "Choose a deeper core, or store its edges with `dcore core --input ... --output DIR`."
            )
    return kept


def _is_among(keys: pa.Table, batch: pa.RecordBatch, column: str) -> pa.Array:
    import pyarrow.compute as pc

    if "side" not in keys.column_names:
        return pc.is_in(batch[column], keys["id"])
    is_source, is_target = (pc.is_in(batch[column], keys["id"].filter(pc.equal(keys["side"], side))) for side in SIDES)
    return is_source if column == "src" else pc.if_else(pc.equal(batch["side"], SOURCE), is_source, is_target)


def write_graphml(graph: "networkx.DiGraph", file: BinaryIO) -> None:
    import networkx

    plain, node_ids = networkx.DiGraph(), {}
    for node, values in graph.nodes(data=True):
        side = values.get("side")
        if _NOT_IN_XML.search(text := id_text(node[1] if side else node)):
            raise InputError(f"The id {text!r} has a character that XML cannot hold. Remove it from the input.")
        node_ids[node] = node_text(side, text) if side else text
        # Gephi shows the attribute `label`. GraphML has no lists.
        label = _NOT_IN_XML.sub("\ufffd", values.get("name") or text)
        kept = {key: value for key, value in values.items() if isinstance(value, int) or key == "side"}
        plain.add_node(node_ids[node], label=label, **kept, skyline=pairs_text(values["skyline"]))
    plain.add_edges_from((node_ids[src], node_ids[dst]) for src, dst in graph.edges)
    networkx.write_graphml_xml(plain, file, named_key_ids=True)
