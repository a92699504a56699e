"""Decoders for the formats that have one *adjacency line*, a vertex and its out-neighbours, on each line."""

import re
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from typing import BinaryIO, NamedTuple

import numpy as np
import pyarrow as pa

from dcore_spark.common.byte_sizes import MIB
from dcore_spark.common.options import ReadOptions
from dcore_spark.errors import InputError
from dcore_spark.read.files.encodings import as_utf8, encoding_of, not_utf8_error
from dcore_spark.read.files.head import SAMPLE_LINES, line_too_long_error, quote_line, read_head
from dcore_spark.read.files.listing import Listing
from dcore_spark.read.files.streams import after_last_break, line_blocks, utf8_chunks
from dcore_spark.read.files.text_decoder import LineParser, ParseTask, TextDecoder
from dcore_spark.read.rows import RowFault, Rows
from dcore_spark.read.side_evidence import SideEvidence
from dcore_spark.read.source import Source, TextScan

_CONTROL = re.compile(rb"[\x00-\x08\x0e-\x19\x1b-\x1f]")
MAX_ADJACENCY_LINE_BYTES = 64 * MIB  # The line of a high-degree vertex is long.
SAMPLED_BYTES = 1 << 16


class AdjacencyLine(NamedTuple):
    """A vertex and its out-neighbours."""

    vertex: str
    neighbours: list[str]
    two_way: bool = False


LineReader = Callable[[str], AdjacencyLine | None]
"""Parses one line. It returns None for a line with no vertex, and raises ValueError with the fault of a bad one."""


def read_adjacency_lines(
    listing: Listing, title: str, options: ReadOptions, choose_line_reader: Callable[[bytes], LineReader]
) -> Source:
    """Open files whose lines can be read in any order. `choose_line_reader` sees the first file's head, as UTF-8."""
    head = read_head(listing.files[0]).content
    encoding = encoding_of(head, options.encoding)
    read_line = choose_line_reader(as_utf8(head, encoding, listing.name, is_whole=False))
    scan = TextScan(listing.files, AdjacencyDecoder(options, encoding, read_line))
    return Source(listing.name, title, [scan], None).with_sides(SideEvidence(), options)


def sample_lines(head: bytes) -> list[str]:
    """Return the first lines of a file's head, and an empty line after them."""
    return [*head[:SAMPLED_BYTES].decode(errors="replace").splitlines()[:SAMPLE_LINES], ""]


@dataclass(frozen=True)
class _AdjacencyParser(LineParser):
    read_line: LineReader
    file: str

    def parse_lines(self, lines: pa.Array) -> Rows:
        return self._parse(lines.to_pylist())

    def parse_block(self, block: bytes) -> Rows:
        return self._parse(block.splitlines())

    def _parse(self, lines: Iterable[bytes]) -> Rows:
        parsed_lines, faults = [], []
        for line in lines:
            if len(line) > MAX_ADJACENCY_LINE_BYTES:
                raise line_too_long_error(self.file, MAX_ADJACENCY_LINE_BYTES)
            try:
                if _CONTROL.search(line):
                    raise ValueError("it holds a control character, as binary data or another encoding would")
                if parsed := self.read_line(line.decode().removeprefix("\ufeff").rstrip("\r\n")):
                    parsed_lines.append(parsed)
            except UnicodeDecodeError:
                raise not_utf8_error(self.file, quote_line(line)) from None
            except ValueError as error:
                faults.append(RowFault(1, str(error), quote_line(line), self.file, loses_edges=True))
        degrees = np.array([len(parsed.neighbours) for parsed in parsed_lines], np.int64)
        vertices = pa.array([parsed.vertex for parsed in parsed_lines], pa.large_string())
        two_way = np.array([parsed.two_way for parsed in parsed_lines], bool)
        return Rows(
            vertices.take(np.repeat(np.arange(len(parsed_lines)), degrees)),
            pa.array([neighbour for parsed in parsed_lines for neighbour in parsed.neighbours], pa.large_string()),
            np.repeat(two_way, degrees) if two_way.any() else None,
            faults[0]._replace(rows=len(faults)) if faults else None,
            vertices=vertices.filter(degrees == 0),
        )


@dataclass(frozen=True)
class AdjacencyDecoder(TextDecoder):
    """Decodes a format whose lines stand by themselves, so that they can be parsed in any order."""

    read_line: LineReader

    @property
    def longest_line(self) -> int:
        return MAX_ADJACENCY_LINE_BYTES

    def start(self, file: str, first_lines: pa.Array | None) -> tuple[int, LineParser]:
        lines_above = (self.options.skip_lines or 0) + bool(self.options.header)
        return 0 if first_lines is None else lines_above, _AdjacencyParser(self.read_line, file)


class InOrderReader(ABC):
    """A `LineReader` for a format in which a line's position in the file says which vertex it belongs to."""

    @abstractmethod
    def __call__(self, line: str) -> AdjacencyLine | None: ...

    def missing(self) -> str | None:
        """Return, after the last line, what the file lacks, in words for a message."""
        return None


@dataclass(frozen=True)
class InOrderDecoder(TextDecoder):
    """Decodes a format whose lines must be parsed in order, by one `InOrderReader` for each file."""

    new_reader: Callable[[], InOrderReader]

    @property
    def splittable(self) -> bool:
        return False

    def start(self, file: str, first_lines: pa.Array | None) -> tuple[int, _AdjacencyParser]:
        return 0, _AdjacencyParser(self.new_reader(), file)

    def parse_tasks(self, stream: BinaryIO, file: str) -> Iterator[ParseTask]:
        reader = self.new_reader()
        for block in line_blocks(
            utf8_chunks(stream, file, self.options.encoding), MAX_ADJACENCY_LINE_BYTES, after_last_break
        ):
            # The block is parsed here and not in its task, since tasks may run in any order.
            rows = _AdjacencyParser(reader, file).parse_block(block)
            yield lambda rows=rows: rows  # type: ignore[misc]
        if missing := reader.missing():
            raise InputError(f"{file} {missing}. It may be cut off: copy it again.")
