"""Parse GraphML and GEXF.

networkx does not serve: it refuses graphs that mix directed and undirected edges, and skips nested graphs.
"""

from dcore_spark.common.options import ReadOptions
from dcore_spark.read.files.encodings import as_utf8, encoding_of, is_wide
from dcore_spark.read.graph_formats.parsed_graph import NAME_KEYS, ParsedGraph, require_shallow
from dcore_spark.read.tables.two_sides import MARK_KEYS, marks_among

# These elements hold an application's own markup or a GEXF node's attributes, and no nodes or edges.
_OPAQUE = ("data", "attvalues", "meta")
_KEPT_KEYS = (*NAME_KEYS, *MARK_KEYS)


def parse_graphml(content: bytes, name: str, options: ReadOptions) -> ParsedGraph:
    return _parse_xml(content, "graphml", name, options.encoding)


def parse_gexf(content: bytes, name: str, options: ReadOptions) -> ParsedGraph:
    return _parse_xml(content, "gexf", name, options.encoding)


def _parse_xml(content: bytes, root: str, name: str, encoding: str | None) -> ParsedGraph:
    from defusedxml import DefusedXmlException
    from defusedxml.ElementTree import DefusedXMLParser

    if is_wide(detected := encoding_of(content, encoding)):  # This overrides the encoding that the file declares.
        content, encoding = as_utf8(content, detected, name), "utf-8"
    target = _GraphBuilder(root)
    parser = DefusedXMLParser(target=target, encoding=encoding)
    try:
        parser.feed(content.lstrip() if content.lstrip().startswith(b"<") else content)
        parser.close()
    except DefusedXmlException as error:
        raise ValueError("it declares XML entities, which are not expanded") from error
    return target.graph


class _GraphBuilder:
    """Collects the graph from the XML parser's events, without building a tree."""

    def __init__(self, root: str) -> None:
        self.graph, self._root = ParsedGraph(), root
        self._depth = self._graphs = 0
        self._opaque_depth: int | None = None  # the depth of the open element from _OPAQUE
        self._undirected = [False]  # the default of each open <graph>
        self._open_nodes: list[tuple[str, int]] = []  # the id and the depth of each open <node>
        self._name_keys: dict[str, str] = {}  # which of _KEPT_KEYS each <key> or <attribute> declares, by its id
        self._names: dict[str, dict[str, str]] = {key: {} for key in _KEPT_KEYS}
        self._declares_node_keys = False  # whether GEXF's latest <attributes> are those of nodes
        self._open_name: tuple[str, int] | None = None  # the key and the depth of the name being read

    def start(self, qualified: str, attributes: dict[str, str]) -> None:
        tag = qualified.rpartition("}")[2]
        self._depth += 1
        require_shallow(self._depth)
        if self._depth == 1 and tag != self._root:
            raise ValueError(f"its root is <{tag}>")
        # yEd keeps a label inside its own markup.
        if tag == "NodeLabel" and self._open_nodes and self._open_nodes[-1][0] not in self._names["label"]:
            self._open_name = "label", self._depth
        is_of_a_node = self._open_nodes and self._open_nodes[-1][1] == self._depth - 2
        if tag == "attvalue" and is_of_a_node and (key := self._name_keys.get(attributes.get("for", ""))):
            self._names[key][self._open_nodes[-1][0]] = attributes.get("value", "")
        if self._opaque_depth is not None:
            return
        try:
            self._handle_element(tag, attributes)
        except KeyError as error:
            raise ValueError(f"a <{tag}> has no {error.args[0]}") from error

    def _handle_element(self, tag: str, attributes: dict[str, str]) -> None:
        if tag in _OPAQUE:
            self._opaque_depth = self._depth
            is_of_a_node = self._open_nodes and self._open_nodes[-1][1] == self._depth - 1
            if is_of_a_node and attributes.get("key") in self._name_keys:
                self._open_name = self._name_keys[attributes["key"]], self._depth
        elif tag == "key" and (name := attributes.get("attr.name", "").lower()) in _KEPT_KEYS:
            self._name_keys[attributes.get("id", "")] = name
        elif tag == "attributes":
            self._declares_node_keys = attributes.get("class") == "node"
        elif tag == "attribute" and self._declares_node_keys and attributes.get("title") in MARK_KEYS:
            self._name_keys[attributes.get("id", "")] = attributes["title"]
        elif tag == "graph":
            self._graphs += self._depth == 2
            if self._graphs > 1:
                raise ValueError("it holds several graphs")
            # GEXF's edges are undirected unless the file says otherwise.
            default = (
                attributes.get("defaultedgetype", "undirected")
                if self._root == "gexf"
                else attributes.get("edgedefault")
            )
            self._undirected.append((default or "").lower() in ("undirected", "mutual"))
        elif tag == "node":
            self.graph.vertices.append(attributes["id"])
            self._open_nodes.append((attributes["id"], self._depth))
            if "label" in attributes:
                self._names["label"][attributes["id"]] = attributes["label"]
        elif tag == "edge":
            stated = attributes.get("type" if self._root == "gexf" else "directed", "").lower()
            two_way = stated in ("false", "0", "undirected", "mutual") if stated else self._undirected[-1]
            self.graph.edges.append((attributes["source"], attributes["target"], two_way))
        elif tag == "hyperedge":
            raise ValueError("it has hyperedges")

    def data(self, text: str) -> None:
        if self._open_name and self._open_name[1] == self._depth:
            names, vertex = self._names[self._open_name[0]], self._open_nodes[-1][0]
            names[vertex] = names.get(vertex, "") + text

    def end(self, qualified: str) -> None:
        if self._open_name and self._open_name[1] == self._depth:
            self._open_name = None
        if self._open_nodes and self._open_nodes[-1][1] == self._depth:
            self._open_nodes.pop()
        if self._opaque_depth is None and qualified.rpartition("}")[2] == "graph":
            self._undirected.pop()
        if self._opaque_depth == self._depth:
            self._opaque_depth = None
        self._depth -= 1

    def close(self) -> None:
        self.graph.marks = {vertex: mark.strip() for vertex, mark in marks_among(self._names).items()}
        for key in reversed(NAME_KEYS):
            self.graph.labels |= {
                vertex: name.strip() for vertex, name in self._names[key].items() if name.strip() not in ("", vertex)
            }
