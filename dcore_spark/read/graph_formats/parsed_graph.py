"""A graph as the parsers of whole-graph formats give it. They raise ValueError with what is wrong with a file."""

from dataclasses import dataclass, field

DOCUMENTS = {"graphml": "GraphML", "gexf": "GEXF", "gml": "GML", "pajek": "Pajek", "json document": "JSON"}
"""The formats that are parsed whole, and their names."""
MAX_NESTING = 200
NAME_KEYS = ("name", "label", "title")
"""What a vertex's name may be called, the likeliest first."""


@dataclass
class Document:
    vertices: list[str] = field(default_factory=list)
    edges: list[tuple[str, str, bool]] = field(default_factory=list)  # (src, dst, undirected)
    numbered_vertices: int = 0
    """The vertices 1 to this, which need no list."""
    warnings: list[str] = field(default_factory=list)
    labels: dict[str, str] = field(default_factory=dict)


def require_shallow(depth: int) -> None:
    if depth > MAX_NESTING:
        raise ValueError(f"it is nested more than {MAX_NESTING} deep, which is the limit")
