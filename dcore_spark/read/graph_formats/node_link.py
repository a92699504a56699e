"""Parse a graph that is one JSON value.

That is node-link data, as networkx, D3, Cytoscape and graphology write it, or an array of pairs.
"""

import json
from typing import Any

from dcore_spark.common.options import ReadOptions
from dcore_spark.read.columns.kinds import evidence_of_names
from dcore_spark.read.columns.request import ColumnRequest
from dcore_spark.read.columns.selection import SAMPLE_ROWS
from dcore_spark.read.columns.value_profiles import ColumnValues
from dcore_spark.read.graph_formats.parsed_graph import ParsedGraph, content_as_utf8
from dcore_spark.read.side_evidence import SideEvidence
from dcore_spark.read.tables.json_records import json_id_text
from dcore_spark.read.tables.two_sides import MARK_KEYS, marks_among

_EDGE_KEYS = ("links", "edges")


def parse_json_document(content: bytes, name: str, options: ReadOptions) -> ParsedGraph:
    graph = json.loads(content_as_utf8(content, name, options).decode())
    if isinstance(graph, list):
        ends, evidence = _parse_edges(graph, name, options)
        return ParsedGraph([], [(src, dst, False) for src, dst in ends], evidence=evidence)
    undirected = False
    while isinstance(graph, dict) and not any(key in graph for key in _EDGE_KEYS):
        undirected |= graph.get("directed") is False
        graph = next((graph[key] for key in ("elements", "graph") if isinstance(graph.get(key), dict)), None)
    lists = [graph[key] for key in _EDGE_KEYS if key in graph] if graph else []
    if not graph or len(lists) != 1 or not isinstance(lists[0], list):
        raise ValueError("only node-link is read, which has one list of edges under 'links' or 'edges'")
    edges, nodes = list(map(_unwrap, lists[0])), graph.get("nodes") or []
    if not isinstance(nodes, list | dict):
        raise ValueError("its 'nodes' are no list")
    ends, evidence = _parse_edges(edges, name, options)
    nodes = list(map(_unwrap, nodes))
    vertices = _parse_vertices(nodes)
    used, known = {end for pair in ends for end in pair}, set(vertices)
    if vertices and not used <= known:
        # D3's links may refer to their nodes by index.
        by_index = dict(zip(map(str, range(len(vertices))), vertices, strict=True))
        if used <= by_index.keys():
            if len(known) < len(vertices):
                by_index, vertices = {index: index for index in by_index}, list(by_index)
            ends = [(by_index[src], by_index[dst]) for src, dst in ends]
        elif not used & known:
            raise ValueError(f"its edges name {min(used)!r}, and other ids that no node has")
    kind = graph["options"].get("type") if isinstance(graph.get("options"), dict) else None
    undirected |= graph.get("directed") is False or kind == "undirected"
    two_way = (
        isinstance(edge, dict) and (edge.get("undirected") is True or edge.get("directed") is False) for edge in edges
    )
    links = [(*pair, undirected or is_two_way) for pair, is_two_way in zip(ends, two_way, strict=True)]
    described = [(vertex, node) for vertex, node in zip(vertices, nodes, strict=True) if isinstance(node, dict)]
    marks = marks_among({key: {vertex: node.get(key) for vertex, node in described} for key in MARK_KEYS})
    return ParsedGraph(vertices, links, marks=marks, evidence=evidence)


def _unwrap(element: Any) -> Any:
    """Return an element's fields, which Cytoscape keeps under `data`."""
    wrapped = (
        isinstance(element, dict) and isinstance(element.get("data"), dict) and not {"id", "source"} & element.keys()
    )
    return element["data"] if wrapped else element


def _parse_vertices(nodes: list[Any]) -> list[str]:
    if not all(isinstance(node, dict) for node in nodes):
        return [_parse_id(node) for node in nodes]
    key = next((key for key in ("id", "key", "name", "label") if all(key in node for node in nodes)), None)
    return [str(index) if key is None else _parse_id(node[key]) for index, node in enumerate(nodes)]


def _parse_edges(edges: list[Any], name: str, options: ReadOptions) -> tuple[list[tuple[str, str]], SideEvidence]:
    if not edges:
        return [], SideEvidence()
    records = [dict(enumerate(edge)) if isinstance(edge, list) else edge for edge in edges]
    if not all(isinstance(record, dict) for record in records) or len({type(edge) for edge in edges}) > 1:
        raise ValueError("its edges are not all objects, or all pairs")
    keys = sorted({key for record in records[:SAMPLE_ROWS] for key in record})
    names = None if isinstance(edges[0], list) else list(map(str, keys))
    if names is None and len(keys) == len(edges) > 2 and all(0 in edge for edge in edges):
        raise ValueError("it is a square, like an adjacency matrix, and not a list of pairs")

    def sample() -> list[ColumnValues]:
        return [[json_id_text(record.get(key)) for record in records[:SAMPLE_ROWS]] for key in keys]

    src, dst = ColumnRequest(options, vertices=False).positions(
        names, len(keys), name, sample, ordered=0 if names else None
    )
    ends = [(_parse_id(record.get(keys[src])), _parse_id(record.get(keys[dst]))) for record in records]
    return ends, evidence_of_names(names, (src, dst))


def _parse_id(value: Any) -> str:
    # After a D3 layout, an end is its whole node and not just its id.
    text = json_id_text(value.get("id") if isinstance(value, dict) else value)
    if not text:
        raise ValueError(f"it has {json.dumps(value)[:80]} as an id, where a string or an integer belongs")
    text.encode()  # This raises on a lone surrogate, which is not valid text.
    return text
