"""Text with one edge on each line, written with an arrow: `a -> b`, `a <- b`, `a <-> b` or `a -- b`."""

import re
from functools import partial

from dcore_spark.common.options import ReadOptions
from dcore_spark.read.files.head import FileHead
from dcore_spark.read.files.listing import Listing
from dcore_spark.read.graph_formats.adjacency_lines import AdjacencyLine, LineReader, read_adjacency_lines, sample_lines
from dcore_spark.read.source import Source

_ARROW = re.compile(r"(<-{1,3}>|-{1,3}>|<-{1,3}|=>|\N{RIGHTWARDS ARROW}|(?<=\s)--(?=\s))")
_AFTER_THE_TARGET = re.compile(r"(\s-?\d+\.\d+)?(\s#.*)?$")  # a weight, or a comment
_COMMENT = ("# ", "//", "% ")


def read_arrow_lines(listing: Listing, title: str, options: ReadOptions) -> Source:
    return read_adjacency_lines(listing, title, options, partial(_choose_line_reader, options=options))


def _choose_line_reader(head: bytes, options: ReadOptions) -> LineReader:
    sources = (_split_at_arrows(line)[0] for line in sample_lines(head) if not line.lstrip().startswith(_COMMENT))
    return partial(_parse_line, spaces_in_ids=any(" " in source for source in sources), options=options)


def _split_at_arrows(line: str) -> list[str]:
    """Split a line at its arrows, and keep them: an edge gives its left id, the arrow and its right id."""
    return [part.strip() for part in _ARROW.split(line.strip().removesuffix(";"))]


def _parse_line(line: str, *, spaces_in_ids: bool, options: ReadOptions) -> AdjacencyLine | None:
    parts = _split_at_arrows(line)
    if parts == [""] or line.lstrip().startswith(_COMMENT) or (parts[0].startswith("#") and len(parts) != 3):
        return None
    if len(parts) != 3 or not parts[0] or not parts[2]:
        raise ValueError("it is not two ids with one arrow between them")
    left, arrow, right = parts
    right = _AFTER_THE_TARGET.sub("", right, count=1).rstrip()
    if not right.startswith('"') and re.search(r"[\t,;|]" if spaces_in_ids else r"[\s,;|]", right):
        raise ValueError("more than one id follows the arrow (if all are targets, pass --format adjlist)")
    left, right = left.strip('"'), right.strip('"')
    if arrow.startswith("<") and not arrow.endswith(">"):
        return AdjacencyLine(right, [left])
    two_way = arrow == "--" or arrow.startswith("<")
    if two_way and options.bipartite and options.undirected is None:
        raise ValueError("it does not say which end is on which side (pass --no-undirected if the left is the source)")
    return AdjacencyLine(left, [right], two_way and not options.bipartite)


def looks_like_arrows(head: FileHead, suffix: str) -> bool:
    lines = sample_lines(head.content)[:200]
    rows = [_split_at_arrows(line) for line in lines if line.strip()[:1] not in ("", "#", "/", "%")]
    edges = [row for row in rows if len(row) == 3]
    if not edges or len(edges) < 0.9 * len(rows) or any(re.search(r"[\t,;|]", row[0]) for row in edges):
        return False
    sources, targets = ({row[end] for row in edges} for end in (0, 2))
    return bool(sources & targets) or not any(" " in source for source in sources)
