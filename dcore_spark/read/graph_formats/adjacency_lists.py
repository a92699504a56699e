"""Adjacency lists, in the styles that people write them."""

import re
from dataclasses import dataclass, replace

from dcore_spark.common.options import ReadOptions
from dcore_spark.read.files.listing import Listing
from dcore_spark.read.graph_formats.adjacency_lines import (
    SAMPLED_BYTES,
    AdjacencyLine,
    read_adjacency_lines,
    sample_lines,
)
from dcore_spark.read.source import Source

_REMARK = re.compile(r"(^|\s)[#%](\s.*)?$|^#.*")
_WORD = re.compile(r'"([^"]+)"|([^\s,;|\[\]{}"]+)')
_FIELD = re.compile(r'"([^"]+)"|([^\t,;|\[\]{}"]+)')


def read_adjacency_lists(listing: Listing, title: str, options: ReadOptions) -> Source:
    def infer_style(head: bytes) -> ListStyle:
        lines_above = (options.skip_lines or 0) + bool(options.header)
        return ListStyle.of(sample_lines(head)[lines_above:-1], len(head) <= SAMPLED_BYTES)

    return read_adjacency_lines(listing, title, options, infer_style)


@dataclass(frozen=True)
class ListStyle:
    """A `LineReader`."""

    spaces_in_ids: bool = False
    quoted_lists: bool = False  # 1,"2,3"
    degrees: bool = False  # the number of neighbours stands before them
    end_mark: bool = False  # -1
    header: str | None = None

    @classmethod
    def of(cls, lines: list[str], is_whole: bool) -> "ListStyle":
        lines = [line for line in (lines if is_whole else lines[:-1]) if cls()._items(line)]
        fields = [cls(spaces_in_ids=True)._items(line) for line in lines]
        vertices, neighbours = {row[0] for row in fields}, {one for row in fields for one in row[1:]}
        style = cls(
            spaces_in_ids=any(" " in one for one in vertices & neighbours),
            quoted_lists=any("," in one for one in neighbours) and not any("," in one for one in vertices),
        )
        rows = [style._items(line) for line in lines]
        if len(rows) < 3:
            return style
        if not any(map(str.isdigit, rows[0])) and all(row[0].isdigit() for row in rows[1:]):
            style, rows = replace(style, header=lines[0]), rows[1:]
        return replace(
            style,
            degrees=all(row[1:2] == [str(len(row) - 2)] for row in rows) and len(set(map(len, rows))) > 1,
            end_mark=all(row[-1] == "-1" for row in rows),
        )

    def __call__(self, line: str) -> AdjacencyLine | None:
        if line == self.header or not (items := self._items(line)):
            return None
        vertex, *neighbours = items
        if self.degrees and neighbours[:1] != [str(len(neighbours) - 1)]:
            raise ValueError("its second number does not count its neighbours, as those of the first lines do")
        if self.end_mark and neighbours[-1:] != ["-1"]:
            raise ValueError("it does not end in -1, as the first lines do")
        return AdjacencyLine(vertex, neighbours[self.degrees : len(neighbours) - self.end_mark])

    def _items(self, line: str) -> list[str]:
        line = _REMARK.sub("", line)
        if self.quoted_lists:
            line = re.sub(r"\"|'(?=[,\]])|(?<=[\[ ])'", "", line)
        found = (_FIELD if self.spaces_in_ids else _WORD).findall(line)
        items = [item for quoted, bare in found if (item := quoted or bare.strip())]
        if not items:
            return []
        return [items[0].removesuffix(":"), *items[2 if items[1:2] in ([":"], ["->"]) else 1 :]]
