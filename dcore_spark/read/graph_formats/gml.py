"""GML, through networkx, after mending what real files have and it refuses."""

import re

from dcore_spark.common.options import ReadOptions
from dcore_spark.read.graph_formats.parsed_graph import NAME_KEYS, Document, content_as_utf8, require_shallow

_TOKEN = re.compile(r'"[^"]*"|#[^\n]*|[\[\]]|(?<=\s)[-+]?(?:Inf|inf|NaN|nan)\b')


def parse_gml(content: bytes, name: str, options: ReadOptions) -> Document:
    import networkx

    text = _decode(content_as_utf8(content, name, options))
    try:
        graph = networkx.parse_gml(_mended(re.sub(r"\r\n?", "\n", text)), label=None)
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
    return Document(vertices, [(str(src), str(dst), not directed) for src, dst, directed in edges], labels=labels)


def _decode(content: bytes) -> str:
    try:
        return content.decode()
    except UnicodeDecodeError:
        return content.decode("latin-1")  # GML's specification prescribes it.


def _mended(text: str) -> str:
    depth, declared = 0, False

    def mend(found: re.Match[str]) -> str:
        nonlocal depth, declared
        token = found[0]
        if token in "[]":
            depth += 1 if token == "[" else -1
            require_shallow(depth)
            if (
                token == "["
                and depth == 1
                and not declared
                and text[max(found.start() - 99, 0) : found.start()].rstrip().endswith("graph")
            ):
                declared = True
                return "[ multigraph 1 "  # real files repeat edges without saying so
            return token
        if token.startswith('"'):
            return token.replace("\n", " ")
        if token.startswith("#"):
            return ""
        return token.upper() if token.lower().endswith("inf") else "NAN"  # as igraph writes them

    return _TOKEN.sub(mend, text)
