"""METIS: a line `vertices edges`, and then the neighbours of vertex i on the i-th line."""

import re
from typing import NamedTuple

from dcore_spark.common.options import ReadOptions
from dcore_spark.errors import InputError
from dcore_spark.read.files.encodings import encoding_of
from dcore_spark.read.files.head import FileHead, read_head
from dcore_spark.read.files.listing import Listing
from dcore_spark.read.files.streams import utf8_chunks
from dcore_spark.read.graph_formats.adjacency_lines import AdjacencyLine, InOrderDecoder, InOrderReader
from dcore_spark.read.graph_formats.declared_sizes import make_size_check, vertices_up_to
from dcore_spark.read.source import Source, TextScan


class _MetisHeader(NamedTuple):
    vertices: int
    edges: int
    leading: int  # how many numbers about the vertex itself start each line
    stride: int  # 2 if a weight follows each neighbour, and otherwise 1

    @classmethod
    def parse(cls, words: list[str]) -> "_MetisHeader | None":
        if not 2 <= len(words) <= 4 or not all(word.isascii() and word.isdigit() and len(word) < 19 for word in words):
            return None
        flags = words[2].zfill(3) if words[2:] else "000"
        if not re.fullmatch("[01]{3}", flags):
            return None
        weights = int(words[3]) if words[3:] else 1
        return cls(int(words[0]), int(words[1]), int(flags[0]) + weights * int(flags[1]), 1 + int(flags[2]))


class _MetisReader(InOrderReader):
    def __init__(self) -> None:
        self._header: _MetisHeader | None = None
        self._lines_read = 0

    def __call__(self, line: str) -> AdjacencyLine | None:
        if line.startswith("%"):
            return None
        if self._header is None:
            self._header = _MetisHeader.parse(line.split())
            return None
        self._lines_read += 1
        neighbours = line.split()[self._header.leading :: self._header.stride]
        return AdjacencyLine(str(self._lines_read), neighbours) if neighbours else None


def _split_lines(text: bytes) -> tuple[_MetisHeader | None, list[list[bytes]]]:
    """Return the header, or None if there is none, and the words of each line after it."""
    lines = [line.split() for line in text.lstrip().splitlines() if not line.startswith(b"%")]
    return _MetisHeader.parse([word.decode(errors="replace") for word in lines[0]]) if lines else None, lines[1:]


def looks_like_metis(head: FileHead, suffix: str) -> bool:
    """Return whether the lines agree with a METIS header. The suffix `graph` lowers the evidence needed."""
    text, is_whole, has_suffix = head.content, head.is_whole, suffix == "graph"
    header, lines = _split_lines(text[: 1 << 14])
    if header is None or (len({len(line) for line in lines[:-1] if line}) < 2 and not has_suffix):
        return False
    header, lines = _split_lines(text)
    assert header is not None
    lists = [line[header.leading :: header.stride] for line in (lines if is_whole else lines[:-1])]
    if any(lists[header.vertices :]) or not all(word.isdigit() for line in lists[:200] for word in line):
        return False
    if is_whole and sum(map(len, lists)) == 2 * header.edges:
        return True
    # In METIS each edge stands in the lines of both its ends.
    arcs = {(vertex, int(word)) for vertex, line in enumerate(lists[:200], 1) for word in line}
    sampled_arcs = [(src, dst) for src, dst in arcs if dst <= min(len(lists), 200)]
    is_ragged = len({len(line) for line in lists}) > 2
    return (
        (bool(sampled_arcs) or is_ragged)
        and (has_suffix or is_ragged)
        and all((dst, src) in arcs for src, dst in sampled_arcs)
    )


def read_metis(listing: Listing, title: str, options: ReadOptions) -> Source:
    [file] = listing.files
    name, head = str(file.location), read_head(file).content
    with file.open() as stream:
        header, _ = _split_lines(next(utf8_chunks(stream, name, options.encoding)))
    if header is None:
        raise InputError(
            f"{name} does not start like '6 9', with its vertices and edges, as METIS does. Check the file."
        )
    decoder = InOrderDecoder(options, encoding_of(head, options.encoding), _MetisReader)
    check = make_size_check(name, header.vertices, 2 * header.edges, header.edges)
    return Source(name, title, [TextScan([file], decoder), vertices_up_to(header.vertices, name)], None, check=check)
