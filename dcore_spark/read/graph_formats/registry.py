"""The table of the graph formats. To add a format, write a module with its reader, and add one row here.
If `unsupported_formats.py` lists the format, remove it there.

A reader is imported only when its format is used, so that a small run starts quickly.
"""

from collections.abc import Callable
from dataclasses import dataclass
from importlib import import_module
from typing import Any

from dcore_spark.common.options import ReadOptions
from dcore_spark.read.files.head import FileHead
from dcore_spark.read.files.listing import Listing
from dcore_spark.read.graph_formats.arrow_notation import looks_like_arrows
from dcore_spark.read.graph_formats.metis import looks_like_metis
from dcore_spark.read.graph_formats.sif import is_a_table_named_sif
from dcore_spark.read.source import Source

GraphReader = Callable[[Listing, str, ReadOptions], Source]
"""Opens the listed files. The string is the format's title, for the description of the `Source`."""


@dataclass(frozen=True)
class GraphFormat:
    """How to recognise one graph format, and how to read it."""

    name: str
    """The value of `--format`."""
    title: str
    """What messages and the log call the format."""
    reader: str
    """`module.function` in this folder. It is a `GraphReader`, or a `DocumentParser` if `is_document` is set."""
    aliases: tuple[str, ...] = ()
    """Other values of `--format` that mean this format."""

    # `detect_format` tries these four in turn, each on all the rows in their order.
    xml_root: bytes | None = None
    """The root element of an XML format, in lower case."""
    signature: bytes | None = None
    """A regular expression that matches the start of the file, in any letter case."""
    suffixes: tuple[str, ...] = ()
    """The endings of its file names, in lower case and without the dot."""
    looks_like: Callable[[FileHead, str], bool] | None = None
    """A heuristic for a format without a signature. It takes the file's head as UTF-8, and the file's suffix."""

    is_table_despite_suffix: Callable[[bytes], bool] | None = None
    """Tells from the start of a file with one of the suffixes that it is delimited text after all."""
    may_be_a_table: bool = False
    """Whether a file that was only guessed to have this format is read as delimited text if columns are asked for."""
    is_document: bool = False
    """Whether one thread parses the whole file in memory, so that no back end scans it."""
    takes_several_files: bool = False
    takes_src_and_dst: bool = False

    def load_reader(self) -> Any:
        module, function = self.reader.split(".")
        return getattr(import_module(f"{__package__}.{module}"), function)


_FORMATS = (
    GraphFormat(
        "graphml", "GraphML", "xml_graphs.parse_graphml", xml_root=b"graphml", suffixes=("graphml",), is_document=True
    ),
    GraphFormat("gexf", "GEXF", "xml_graphs.parse_gexf", xml_root=b"gexf", suffixes=("gexf",), is_document=True),
    GraphFormat(
        "mtx", "Matrix Market", "matrix_market.read_matrix_market", signature=rb"%%?MatrixMarket", suffixes=("mtx",)
    ),
    GraphFormat(
        "gml",
        "GML",
        "gml.parse_gml",
        signature=rb"(\s*(#|Creator\b|Version\b)[^\r\n]*[\r\n]){0,200}\s*graph\s*\[",
        suffixes=("gml",),
        is_document=True,
    ),
    GraphFormat(
        "pajek",
        "Pajek",
        "pajek.parse_pajek",
        aliases=("net", "paj"),
        signature=rb"(\s*[%#][^\r\n]*[\r\n]){0,500}\s*\*(vertices|network|partition|vector|permutation|cluster|hierarchy)\s",
        is_document=True,
    ),
    GraphFormat(
        "dimacs",
        "DIMACS",
        "dimacs.read_dimacs",
        signature=rb"(c([ \t][^\r\n]*)?[\r\n]+){0,500}p[ \t]+[a-z]+[ \t]+\d+[ \t]+\d+[ \t]*[\r\n]",
    ),
    GraphFormat(
        "adjlist",
        "adjacency lists",
        "adjacency_lists.read_adjacency_lists",
        # This is the heading that networkx writes, unless its multiline form follows.
        signature=rb"#[^\n]*\n# GMT [^\n]*\n#[^\n]*\n(?!(\S+ 0\n){0,500}\S+ \d+\n\S+ \{)",
        suffixes=("adjlist",),
        takes_several_files=True,
    ),
    GraphFormat(
        "sif",
        "SIF",
        "sif.read_sif",
        suffixes=("sif",),
        is_table_despite_suffix=is_a_table_named_sif,
        may_be_a_table=True,
        takes_several_files=True,
    ),
    GraphFormat("metis", "METIS", "metis.read_metis", suffixes=("metis",), looks_like=looks_like_metis),
    GraphFormat(
        "arrows",
        "lines like 'a -> b'",
        "arrow_notation.read_arrow_lines",
        looks_like=looks_like_arrows,
        may_be_a_table=True,
        takes_several_files=True,
    ),
    # A matrix is never guessed: it needs `--format matrix`.
    GraphFormat("matrix", "an adjacency matrix", "dense_matrix.read_matrix"),
    # `detect_format` tells a JSON document from JSON records, which are a table.
    GraphFormat("json document", "JSON", "node_link.parse_json_document", is_document=True, takes_src_and_dst=True),
)
GRAPH_FORMATS = {format.name: format for format in _FORMATS}
