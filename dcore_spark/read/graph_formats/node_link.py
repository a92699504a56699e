"""A graph as one JSON value: node-link, as networkx, D3, Cytoscape and graphology write it, or an array of pairs."""

import json
from typing import Any

from dcore_spark.common.options import ReadOptions
from dcore_spark.read.columns.request import ColumnRequest
from dcore_spark.read.columns.selection import SAMPLE_ROWS
from dcore_spark.read.columns.value_profiles import Values
from dcore_spark.read.graph_formats.parsed_graph import Document, content_as_utf8
from dcore_spark.read.tables.json_records import id_in

_EDGE_KEYS = ("links", "edges")


def parse_json_document(content: bytes, name: str, options: ReadOptions) -> Document:
    graph = json.loads(content_as_utf8(content, name, options).decode())
    if isinstance(graph, list):
        return Document([], [(src, dst, False) for src, dst in _ends(graph, name, options)])
    undirected = False
    while isinstance(graph, dict) and not any(key in graph for key in _EDGE_KEYS):
        undirected |= graph.get("directed") is False
        graph = next((graph[key] for key in ("elements", "graph") if isinstance(graph.get(key), dict)), None)
    lists = [graph[key] for key in _EDGE_KEYS if key in graph] if graph else []
    if not graph or len(lists) != 1 or not isinstance(lists[0], list):
        raise ValueError("only node-link is read, which has one list of edges under 'links' or 'edges'")
    edges, nodes = list(map(_unwrapped, lists[0])), graph.get("nodes") or []
    if not isinstance(nodes, list | dict):
        raise ValueError("its 'nodes' are no list")
    ends = _ends(edges, name, options)
    vertices = _vertices(list(map(_unwrapped, nodes)))
    used, known = {end for pair in ends for end in pair}, set(vertices)
    if vertices and not used <= known:
        # D3's links may give their nodes' places in the list.
        by_place = dict(zip(map(str, range(len(vertices))), vertices, strict=True))
        if used <= by_place.keys():
            if len(known) < len(vertices):
                by_place, vertices = {place: place for place in by_place}, list(by_place)
            ends = [(by_place[src], by_place[dst]) for src, dst in ends]
        elif not used & known:
            raise ValueError(f"its edges name {min(used)!r}, and other ids that no node has")
    kind = graph["options"].get("type") if isinstance(graph.get("options"), dict) else None
    undirected |= graph.get("directed") is False or kind == "undirected"
    two_way = (
        isinstance(one, dict) and (one.get("undirected") is True or one.get("directed") is False) for one in edges
    )
    return Document(vertices, [(*pair, undirected or mine) for pair, mine in zip(ends, two_way, strict=True)])


def _unwrapped(element: Any) -> Any:
    """Cytoscape keeps an element's fields under `data`."""
    wrapped = (
        isinstance(element, dict) and isinstance(element.get("data"), dict) and not {"id", "source"} & element.keys()
    )
    return element["data"] if wrapped else element


def _vertices(nodes: list[Any]) -> list[str]:
    if not all(isinstance(node, dict) for node in nodes):
        return [_id(node) for node in nodes]
    key = next((key for key in ("id", "key", "name", "label") if all(key in node for node in nodes)), None)
    return [str(place) if key is None else _id(node[key]) for place, node in enumerate(nodes)]


def _ends(edges: list[Any], name: str, options: ReadOptions) -> list[tuple[str, str]]:
    if not edges:
        return []
    records = [dict(enumerate(edge)) if isinstance(edge, list) else edge for edge in edges]
    if not all(isinstance(record, dict) for record in records) or len({type(edge) for edge in edges}) > 1:
        raise ValueError("its edges are not all objects, or all pairs")
    keys = sorted({key for record in records[:SAMPLE_ROWS] for key in record})
    names = None if isinstance(edges[0], list) else list(map(str, keys))
    if names is None and len(keys) == len(edges) > 2 and all(0 in edge for edge in edges):
        raise ValueError("it is a square, like an adjacency matrix, and not a list of pairs")

    def sample() -> list[Values]:
        return [[id_in(record.get(key)) for record in records[:SAMPLE_ROWS]] for key in keys]

    src, dst = ColumnRequest(options, vertices=False).positions(
        names, len(keys), name, sample, ordered=0 if names else None
    )
    return [(_id(record.get(keys[src])), _id(record.get(keys[dst]))) for record in records]


def _id(value: Any) -> str:
    text = id_in(value.get("id") if isinstance(value, dict) else value)  # after a D3 layout, an end is its whole node
    if not text:
        raise ValueError(f"it has {json.dumps(value)[:80]} as an id, where a string or an integer belongs")
    text.encode()  # a lone surrogate is no text
    return text
