"""Parse GML with networkx, after repairing what real files contain and networkx refuses."""

import re

from dcore_spark.common.options import ReadOptions
from dcore_spark.read.graph_formats.parsed_graph import NAME_KEYS, ParsedGraph, content_as_utf8, require_shallow
from dcore_spark.read.tables.two_sides import MARK_KEYS, marks_among

_TOKEN = re.compile(r'"[^"]*"|#[^\n]*|[\[\]]|(?<=\s)[-+]?(?:Inf|inf|NaN|nan)\b')


def parse_gml(content: bytes, name: str, options: ReadOptions) -> ParsedGraph:
    import networkx

    text = _decode(content_as_utf8(content, name, options))
    try:
        graph = networkx.parse_gml(_repair(re.sub(r"\r\n?", "\n", text)), label=None)
    except (networkx.NetworkXError, AttributeError, TypeError) as error:
        raise ValueError(str(error)[:200]) from error
    vertices = [str(vertex) for vertex in graph]
    if len(set(vertices)) < len(vertices):
        raise ValueError("an id stands both as a number and as a string")
    edges = list(graph.edges(data="directed", default=graph.is_directed()))
    if not graph.is_directed() and any(directed for *_, directed in edges):
        raise ValueError("it has directed edges, so the graph needs 'directed 1', and each other edge 'directed 0'")
    labels = {
        str(vertex): str(values[key])
        for key in reversed(NAME_KEYS)
        for vertex, values in graph.nodes(data=True)
        # networkx writes each id as its label.
        if key in values and str(values[key]) != str(vertex)
    }
    marks = marks_among({key: {str(vertex): mark for vertex, mark in graph.nodes(data=key)} for key in MARK_KEYS})
    ends = [(str(src), str(dst), not directed) for src, dst, directed in edges]
    return ParsedGraph(vertices, ends, labels=labels, marks=marks)


def _decode(content: bytes) -> str:
    try:
        return content.decode()
    except UnicodeDecodeError:
        return content.decode("latin-1")  # GML's specification prescribes it.


def _repair(text: str) -> str:
    """Rewrite the text so that networkx accepts repeated edges, comments, multi-line strings, Inf and NaN."""
    depth, declared = 0, False

    def repair_token(match: re.Match[str]) -> str:
        nonlocal depth, declared
        token = match[0]
        if token in "[]":
            depth += 1 if token == "[" else -1
            require_shallow(depth)
            if (
                token == "["
                and depth == 1
                and not declared
                and text[max(match.start() - 99, 0) : match.start()].rstrip().endswith("graph")
            ):
                declared = True
                return "[ multigraph 1 "  # Real files repeat edges without declaring it.
            return token
        if token.startswith('"'):
            return token.replace("\n", " ")
        if token.startswith("#"):
            return ""
        return token.upper() if token.lower().endswith("inf") else "NAN"  # igraph spells these Inf and NaN.

    return _TOKEN.sub(repair_token, text)
