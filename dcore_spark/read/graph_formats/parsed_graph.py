"""`ParsedGraph`, which the parser of each document format returns, and what those parsers share."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

from dcore_spark.common.options import ReadOptions
from dcore_spark.read.files.encodings import as_utf8, encoding_of
from dcore_spark.read.side_evidence import SideEvidence

MAX_NESTING = 200
NAME_KEYS = ("name", "label", "title")
"""The attributes that may hold a vertex's name, the likeliest first."""


@dataclass
class ParsedGraph:
    vertices: list[str] = field(default_factory=list)
    edges: list[tuple[str, str, bool]] = field(default_factory=list)  # (src, dst, undirected)
    numbered_vertices: int = 0
    """The graph also has the vertices from 1 to this number, which `vertices` does not list."""
    warnings: list[str] = field(default_factory=list)
    labels: dict[str, str] = field(default_factory=dict)  # the vertices' names, by id
    marks: Mapping[str, object] = field(default_factory=dict)  # the vertices' sides, by id
    first_mode: int = 0
    """If it is not 0, so many of the first vertices are one side, and the others are the second."""
    evidence: SideEvidence = field(default_factory=SideEvidence)  # what the names of the edges' keys say


DocumentParser = Callable[[bytes, str, ReadOptions], ParsedGraph]
"""Parses a file's whole content, given also the file's name. It raises ValueError with what is wrong with the file."""


def content_as_utf8(content: bytes, name: str, options: ReadOptions) -> bytes:
    return as_utf8(content, encoding_of(content, options.encoding), name)


def require_shallow(depth: int) -> None:
    if depth > MAX_NESTING:
        raise ValueError(f"it is nested more than {MAX_NESTING} deep, which is the limit")
