"""Cytoscape's simple interaction format, SIF: each line has a source, a relation and one or more targets."""

from functools import partial

from dcore_spark.common.options import ReadOptions
from dcore_spark.read.columns.header_words import named_pairs
from dcore_spark.read.files.listing import Listing
from dcore_spark.read.graph_formats.adjacency_lines import AdjacencyLine, read_adjacency_lines, sample_lines
from dcore_spark.read.source import Source


def read_sif(listing: Listing, title: str, options: ReadOptions) -> Source:
    parse_line = partial(_parse_line, bipartite=bool(options.bipartite))
    return read_adjacency_lines(listing, title, options, lambda head: partial(parse_line, tabs=b"\t" in head))


def _split_line(line: str, *, tabs: bool) -> list[str]:
    return [item.strip() for item in line.split("\t" if tabs else None) if item.strip()]


def _parse_line(line: str, *, tabs: bool, bipartite: bool) -> AdjacencyLine | None:
    items = _split_line(line, tabs=tabs)
    if len(items) == 2:
        raise ValueError("it has a relation and no target")
    if len(items) == 1 and bipartite:
        raise ValueError("it lists a vertex alone, which does not say which side it is on")
    return AdjacencyLine(items[0], items[2:]) if items else None


def is_a_table_named_sif(start: bytes) -> bool:
    """Return whether a .sif file is really a table.

    A table has a header, or has a score or an origin after each target, where SIF would have a further target.
    """
    rows = [_split_line(line, tabs=b"\t" in start) for line in sample_lines(start)[:-1] if line.strip()]
    if not rows or named_pairs(rows[0]):
        return bool(rows)
    ends, after_target = {item for row in rows for item in row[:3:2]}, {item for row in rows for item in row[3:]}
    return (
        len(rows) > 2
        and len(rows[0]) > 3
        and len(set(map(len, rows))) == 1
        and 2 * len(after_target & ends) < len(after_target)
    )
