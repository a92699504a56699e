"""Adjacency lists, SIF, and lines like `a -> b`."""

import re
from functools import partial

from dcore_spark.common.options import ReadOptions
from dcore_spark.common.system.locations import FileEntry
from dcore_spark.read.columns.header_words import named_pairs
from dcore_spark.read.files.encodings import as_utf8, encoding_of
from dcore_spark.read.files.head import SAMPLE_LINES, read_head
from dcore_spark.read.graph_formats.adjacency_lines import AdjacencyDecoder, AdjacencyLine, LineReader
from dcore_spark.read.graph_formats.adjacency_lists import ListStyle
from dcore_spark.read.source import Source, TextScan

LINE_FORMATS = {"adjlist": "adjacency lists", "sif": "SIF", "arrows": "lines like 'a -> b'"}
_ARROW = re.compile(r"(<-{1,3}>|-{1,3}>|<-{1,3}|=>|\N{RIGHTWARDS ARROW}|(?<=\s)--(?=\s))")
_AFTER_THE_TARGET = re.compile(r"(\s-?\d+\.\d+)?(\s#.*)?$")  # a weight, or a remark
_COMMENT = ("# ", "//", "% ")


def _sif_items(line: str, *, tabs: bool) -> list[str]:
    return [item.strip() for item in line.split("\t" if tabs else None) if item.strip()]


def _sif(line: str, *, tabs: bool) -> AdjacencyLine | None:
    items = _sif_items(line, tabs=tabs)
    if len(items) == 2:
        raise ValueError("it has a relation and no target")
    return AdjacencyLine(items[0], items[2:]) if items else None


def is_a_table_named_sif(start: bytes) -> bool:
    """With a header, or with a score or an origin after each target, where SIF would have a further target."""
    rows = [_sif_items(line, tabs=b"\t" in start) for line in _first_lines(start)[:-1] if line.strip()]
    if not rows or named_pairs(rows[0]):
        return bool(rows)
    ends, further = {one for row in rows for one in row[:3:2]}, {one for row in rows for one in row[3:]}
    return (
        len(rows) > 2 and len(rows[0]) > 3 and len(set(map(len, rows))) == 1 and 2 * len(further & ends) < len(further)
    )


def _arrow_parts(line: str) -> list[str]:
    return [part.strip() for part in _ARROW.split(line.strip().removesuffix(";"))]


def _arrow(line: str, *, spaces_in_ids: bool) -> AdjacencyLine | None:
    parts = _arrow_parts(line)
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
    return AdjacencyLine(left, [right], two_way=arrow == "--" or arrow.startswith("<"))


def looks_like_arrows(start: bytes) -> bool:
    rows = [_arrow_parts(line) for line in _first_lines(start)[:200] if line.strip()[:1] not in ("", "#", "/", "%")]
    edges = [row for row in rows if len(row) == 3]
    if not edges or len(edges) < 0.9 * len(rows) or any(re.search(r"[\t,;|]", row[0]) for row in edges):
        return False
    sources, targets = ({row[end] for row in edges} for end in (0, 2))
    return bool(sources & targets) or not any(" " in one for one in sources)


def _first_lines(start: bytes) -> list[str]:
    return [*start[: 1 << 16].decode(errors="replace").splitlines()[:SAMPLE_LINES], ""]


def read_line_format(name: str, files: list[FileEntry], format: str, options: ReadOptions) -> Source:
    head = read_head(files[0]).content
    encoding = encoding_of(head, options.encoding)
    start = as_utf8(head, encoding, name, is_whole=False)
    lines = _first_lines(start)
    reader: LineReader
    if format == "adjlist":
        reader = ListStyle.of(lines[(options.skip_lines or 0) + bool(options.header) : -1], len(start) <= 1 << 16)
    elif format == "sif":
        reader = partial(_sif, tabs=b"\t" in start)
    else:
        sources = (_arrow_parts(line)[0] for line in lines if not line.lstrip().startswith(_COMMENT))
        reader = partial(_arrow, spaces_in_ids=any(" " in source for source in sources))
    return Source(name, LINE_FORMATS[format], [TextScan(files, AdjacencyDecoder(options, encoding, reader))], None)
