"""Adjacency lists, in the various styles in which people write them."""

import re
from collections import Counter
from dataclasses import dataclass, replace

from dcore_spark.common.options import ReadOptions
from dcore_spark.errors import InputError
from dcore_spark.read.columns.header_words import role_of, split_words
from dcore_spark.read.files.listing import Listing
from dcore_spark.read.graph_formats.adjacency_lines import (
    SAMPLED_BYTES,
    AdjacencyLine,
    read_adjacency_lines,
    sample_lines,
)
from dcore_spark.read.source import Source

_HEADER_WORDS = {"id", "ids", "name", "node", "vertex", "targets", "links", "neighbors", "neighbours", "edges"}
_COMMENT = re.compile(r"(^|\s)[#%](\s.*)?$|^#.*")
_WORD = re.compile(r'"([^"]+)"|([^\s,;|\[\]{}"]+)')
_FIELD = re.compile(r'"([^"]+)"|([^\t,;|\[\]{}"]+)')


def read_adjacency_lists(listing: Listing, title: str, options: ReadOptions) -> Source:
    headers: list[str] = []

    def infer_style(head: bytes) -> ListStyle:
        if options.bipartite and re.match(rb"#[^\n]*\n# GMT ", head):
            raise InputError(
                f"networkx wrote {listing.name}, with a line for each vertex of either side. Save it as GraphML, "
                "with each vertex's attribute 'bipartite', or drop --bipartite."
            )
        lines_above = (options.skip_lines or 0) + bool(options.header)
        lines, is_whole = sample_lines(head)[lines_above:-1], len(head) <= SAMPLED_BYTES
        style = ListStyle.infer(lines, is_whole, listing.name, may_have_header=options.header is None)
        headers.extend(filter(None, [style.header]))
        return style

    source = read_adjacency_lines(listing, title, options, infer_style)
    source.description += "".join(f"; the header {header[:80]!r} passed over" for header in headers)
    return source


@dataclass(frozen=True)
class ListStyle:
    """The style of one file's adjacency lists. An instance is the `LineReader` for that style."""

    spaces_in_ids: bool = False
    quoted_lists: bool = False  # The neighbours stand in one pair of quotes, as in 1,"2,3".
    has_degrees: bool = False  # The number of neighbours stands before them.
    has_end_mark: bool = False  # Each list ends in -1.
    header: str | None = None

    @classmethod
    def infer(cls, lines: list[str], is_whole: bool, name: str, *, may_have_header: bool) -> "ListStyle":
        """Infer the style from the first lines. Unless they are the whole file, the last may be cut off."""
        lines = [line for line in (lines if is_whole else lines[:-1]) if cls()._split(line)]
        fields = [cls(spaces_in_ids=True)._split(line) for line in lines]
        vertices, neighbours = {row[0] for row in fields}, {vertex for row in fields for vertex in row[1:]}
        style = cls(
            spaces_in_ids=any(" " in vertex for vertex in vertices & neighbours),
            quoted_lists=any("," in vertex for vertex in neighbours) and not any("," in vertex for vertex in vertices),
        )
        rows = [style._split(line) for line in lines]
        if may_have_header and len(rows) > 1 and _starts_with_a_header(rows, name):
            style, rows = replace(style, header=lines[0]), rows[1:]
        if len(rows) + bool(style.header) < 3:
            return style
        return replace(
            style,
            has_degrees=all(row[1:2] == [str(len(row) - 2)] for row in rows) and len(set(map(len, rows))) > 1,
            has_end_mark=all(row[-1] == "-1" for row in rows),
        )

    def __call__(self, line: str) -> AdjacencyLine | None:
        if line == self.header or not (items := self._split(line)):
            return None
        vertex, *neighbours = items
        if self.has_degrees and neighbours[:1] != [str(len(neighbours) - 1)]:
            raise ValueError("its second number does not count its neighbours, as those of the first lines do")
        if self.has_end_mark and neighbours[-1:] != ["-1"]:
            raise ValueError("it does not end in -1, as the first lines do")
        return AdjacencyLine(vertex, neighbours[self.has_degrees : len(neighbours) - self.has_end_mark])

    def _split(self, line: str) -> list[str]:
        """Split a line into the vertex and the items after it, dropping a `:` or `->` between them."""
        line = _COMMENT.sub("", line)
        if self.quoted_lists:
            line = re.sub(r"\"|'(?=[,\]])|(?<=[\[ ])'", "", line)
        matches = (_FIELD if self.spaces_in_ids else _WORD).findall(line)
        items = [item for quoted, bare in matches if (item := quoted or bare.strip())]
        if not items:
            return []
        return [items[0].removesuffix(":"), *items[2 if items[1:2] in ([":"], ["->"]) else 1 :]]


def _starts_with_a_header(rows: list[list[str]], name: str) -> bool:
    """Judge a first line whose words occur nowhere below. Ask if it alone is cut off from the others."""
    first, *others = rows
    counts = Counter(vertex for row in others for vertex in set(row))
    if any(word.isdigit() or word in counts for word in first):
        return False
    if len(others) > 1 and all(row[0].isdigit() for row in others):
        return True
    if len(first) < 2 or any(map(str.isdigit, first[0])):
        return False
    if sum(role_of(word, bare=True) is not None or {*split_words(word)} <= _HEADER_WORDS for word in first) > 1:
        return True
    linked = sum(any(counts[vertex] > 1 for vertex in row) for row in others)
    if linked >= 0.9 * len(others) > 2:
        raise InputError(
            f"The first line of {name}, {' '.join(first)[:80]!r}, could be a header or a row. "
            "Pass --header or --no-header."
        )
    return False
