"""Cytoscape's simple interaction format, SIF: each line has a source, a relation and one or more targets."""

from functools import partial

from dcore_spark.common.options import ReadOptions
from dcore_spark.read.columns.header_words import named_pairs
from dcore_spark.read.files.listing import Listing
from dcore_spark.read.graph_formats.adjacency_lines import AdjacencyLine, read_adjacency_lines, sample_lines
from dcore_spark.read.source import Source


def read_sif(listing: Listing, title: str, options: ReadOptions) -> Source:
    return read_adjacency_lines(listing, title, options, lambda head: partial(_sif, tabs=b"\t" in head))


def _sif_items(line: str, *, tabs: bool) -> list[str]:
    return [item.strip() for item in line.split("\t" if tabs else None) if item.strip()]


def _sif(line: str, *, tabs: bool) -> AdjacencyLine | None:
    items = _sif_items(line, tabs=tabs)
    if len(items) == 2:
        raise ValueError("it has a relation and no target")
    return AdjacencyLine(items[0], items[2:]) if items else None


def is_a_table_named_sif(start: bytes) -> bool:
    """With a header, or with a score or an origin after each target, where SIF would have a further target."""
    rows = [_sif_items(line, tabs=b"\t" in start) for line in sample_lines(start)[:-1] if line.strip()]
    if not rows or named_pairs(rows[0]):
        return bool(rows)
    ends, further = {one for row in rows for one in row[:3:2]}, {one for row in rows for one in row[3:]}
    return (
        len(rows) > 2 and len(rows[0]) > 3 and len(set(map(len, rows))) == 1 and 2 * len(further & ends) < len(further)
    )
