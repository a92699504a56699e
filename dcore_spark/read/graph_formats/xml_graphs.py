"""GraphML and GEXF. networkx refuses graphs that mix directions, and passes over nested ones."""

from dcore_spark.common.options import ReadOptions
from dcore_spark.read.files.encodings import as_utf8, encoding_of, is_wide
from dcore_spark.read.graph_formats.parsed_graph import NAME_KEYS, Document, require_shallow

# Elements that hold an application's own markup, or a GEXF node's attributes.
_OPAQUE = ("data", "attvalues", "meta")


def parse_graphml(content: bytes, name: str, options: ReadOptions) -> Document:
    return _parse_xml(content, "graphml", name, options.encoding)


def parse_gexf(content: bytes, name: str, options: ReadOptions) -> Document:
    return _parse_xml(content, "gexf", name, options.encoding)


def _parse_xml(content: bytes, root: str, name: str, encoding: str | None) -> Document:
    from defusedxml import DefusedXmlException
    from defusedxml.ElementTree import DefusedXMLParser

    if is_wide(detected := encoding_of(content, encoding)):  # This overrides the encoding that the file declares.
        content, encoding = as_utf8(content, detected, name), "utf-8"
    target = _Graph(root)
    parser = DefusedXMLParser(target=target, encoding=encoding)
    try:
        parser.feed(content.lstrip() if content.lstrip().startswith(b"<") else content)
        parser.close()
    except DefusedXmlException as error:
        raise ValueError("it declares XML entities, which are not expanded") from error
    return target.document


class _Graph:
    """Takes the parser's events, and builds no tree."""

    def __init__(self, root: str) -> None:
        self.document, self._root = Document(), root
        self._depth = self._graphs = 0
        self._opaque_from: int | None = None
        self._undirected = [False]  # for each open graph
        self._open_nodes: list[tuple[str, int]] = []  # with their depths
        self._name_keys: dict[str, str] = {}  # what GraphML's keys for names are called, by their ids
        self._names: dict[str, dict[str, str]] = {key: {} for key in NAME_KEYS}
        self._named: tuple[str, int] | None = None  # the key of the name that is being read, and its element's depth

    def start(self, qualified: str, attributes: dict[str, str]) -> None:
        tag = qualified.rpartition("}")[2]
        self._depth += 1
        require_shallow(self._depth)
        if self._depth == 1 and tag != self._root:
            raise ValueError(f"its root is <{tag}>")
        if tag == "NodeLabel" and self._open_nodes and self._open_nodes[-1][0] not in self._names["label"]:  # yEd's
            self._named = "label", self._depth
        if self._opaque_from is not None:
            return
        try:
            self._take(tag, attributes)
        except KeyError as error:
            raise ValueError(f"a <{tag}> has no {error.args[0]}") from error

    def _take(self, tag: str, attributes: dict[str, str]) -> None:
        if tag in _OPAQUE:
            self._opaque_from = self._depth
            is_of_a_node = self._open_nodes and self._open_nodes[-1][1] == self._depth - 1
            if is_of_a_node and attributes.get("key") in self._name_keys:
                self._named = self._name_keys[attributes["key"]], self._depth
        elif tag == "key" and (name := attributes.get("attr.name", "").lower()) in NAME_KEYS:
            self._name_keys[attributes.get("id", "")] = name
        elif tag == "graph":
            self._graphs += self._depth == 2
            if self._graphs > 1:
                raise ValueError("it holds several graphs")
            # With no statement, GEXF's edges are undirected.
            default = (
                attributes.get("defaultedgetype", "undirected")
                if self._root == "gexf"
                else attributes.get("edgedefault")
            )
            self._undirected.append((default or "").lower() in ("undirected", "mutual"))
        elif tag == "node":
            self.document.vertices.append(attributes["id"])
            self._open_nodes.append((attributes["id"], self._depth))
            if "label" in attributes:
                self._names["label"][attributes["id"]] = attributes["label"]
        elif tag == "edge":
            stated = attributes.get("type" if self._root == "gexf" else "directed", "").lower()
            two_way = stated in ("false", "0", "undirected", "mutual") if stated else self._undirected[-1]
            self.document.edges.append((attributes["source"], attributes["target"], two_way))
        elif tag == "hyperedge":
            raise ValueError("it has hyperedges")

    def data(self, text: str) -> None:
        if self._named and self._named[1] == self._depth:
            names, vertex = self._names[self._named[0]], self._open_nodes[-1][0]
            names[vertex] = names.get(vertex, "") + text

    def end(self, qualified: str) -> None:
        if self._named and self._named[1] == self._depth:
            self._named = None
        if self._open_nodes and self._open_nodes[-1][1] == self._depth:
            self._open_nodes.pop()
        if self._opaque_from is None and qualified.rpartition("}")[2] == "graph":
            self._undirected.pop()
        if self._opaque_from == self._depth:
            self._opaque_from = None
        self._depth -= 1

    def close(self) -> None:
        for key in reversed(NAME_KEYS):
            self.document.labels |= {
                vertex: name.strip() for vertex, name in self._names[key].items() if name.strip() not in ("", vertex)
            }
