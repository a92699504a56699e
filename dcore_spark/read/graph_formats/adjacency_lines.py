"""Decode formats that have a vertex and its out-neighbours, a star, on each line."""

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
from dcore_spark.read.delimited.delimiter import shown
from dcore_spark.read.files.encodings import as_utf8, encoding_of, not_utf8
from dcore_spark.read.files.head import SAMPLE_LINES, line_too_long, read_head
from dcore_spark.read.files.listing import Listing
from dcore_spark.read.files.streams import after_last_break, line_blocks, utf8_chunks
from dcore_spark.read.files.text_decoder import LineParser, Step, TextDecoder
from dcore_spark.read.rows import Fault, Rows
from dcore_spark.read.source import Source, TextScan

_CONTROL = re.compile(rb"[\x00-\x08\x0e-\x19\x1b-\x1f]")
MAX_LIST_BYTES = 64 * MIB  # a hub's line is long
SAMPLED_BYTES = 1 << 16


class AdjacencyLine(NamedTuple):
    """A vertex and its out-neighbours."""

    vertex: str
    neighbours: list[str]
    two_way: bool = False


LineReader = Callable[[str], AdjacencyLine | None]
"""Gives None for a line with no vertex, and raises ValueError with what is wrong with a bad one."""


def read_adjacency_lines(
    listing: Listing, title: str, options: ReadOptions, choose_line_reader: Callable[[bytes], LineReader]
) -> Source:
    """Open files whose lines can be read in any order. `choose_line_reader` sees the first file's head, as UTF-8."""
    head = read_head(listing.files[0]).content
    encoding = encoding_of(head, options.encoding)
    read_line = choose_line_reader(as_utf8(head, encoding, listing.name, is_whole=False))
    return Source(listing.name, title, [TextScan(listing.files, AdjacencyDecoder(options, encoding, read_line))], None)


def sample_lines(head: bytes) -> list[str]:
    """Return the first lines of a file's head, and an empty line after them."""
    return [*head[:SAMPLED_BYTES].decode(errors="replace").splitlines()[:SAMPLE_LINES], ""]


@dataclass(frozen=True)
class _StarParser(LineParser):
    read_line: LineReader
    file: str

    def rows(self, lines: pa.Array) -> Rows:
        return self.rows_of(lines.to_pylist())

    def rows_in_block(self, block: bytes) -> Rows:
        return self.rows_of(block.splitlines())

    def rows_of(self, lines: Iterable[bytes]) -> Rows:
        stars, faults = [], []
        for line in lines:
            if len(line) > MAX_LIST_BYTES:
                raise line_too_long(self.file, MAX_LIST_BYTES)
            try:
                if _CONTROL.search(line):
                    raise ValueError("it holds a control character, as binary data or another encoding would")
                if star := self.read_line(line.decode().removeprefix("\ufeff").rstrip("\r\n")):
                    stars.append(star)
            except UnicodeDecodeError:
                raise not_utf8(self.file, shown(line)) from None
            except ValueError as error:
                faults.append(Fault(1, str(error), shown(line), self.file, loses_edges=True))
        degrees = np.array([len(star.neighbours) for star in stars], np.int64)
        vertices = pa.array([star.vertex for star in stars], pa.large_string())
        return Rows(
            vertices.take(np.repeat(np.arange(len(stars)), degrees)),
            pa.array([one for star in stars for one in star.neighbours], pa.large_string()),
            np.repeat(np.array([star.two_way for star in stars], bool), degrees),
            faults[0]._replace(rows=len(faults)) if faults else None,
            vertices=vertices.filter(degrees == 0),
        )


@dataclass(frozen=True)
class AdjacencyDecoder(TextDecoder):
    read_line: LineReader

    @property
    def longest_line(self) -> int:
        return MAX_LIST_BYTES

    def start(self, file: str, first_lines: pa.Array | None) -> tuple[int, LineParser]:
        above = (self.options.skip_lines or 0) + bool(self.options.header)
        return 0 if first_lines is None else above, _StarParser(self.read_line, file)


class InOrderReader(ABC):
    """A `LineReader` for a format in which a line's place says whose it is."""

    @abstractmethod
    def __call__(self, line: str) -> AdjacencyLine | None: ...

    def missing(self) -> str | None:
        """After the last line: what the file lacks."""
        return None


@dataclass(frozen=True)
class InOrderDecoder(TextDecoder):
    new_reader: Callable[[], InOrderReader]

    @property
    def splittable(self) -> bool:
        return False

    def start(self, file: str, first_lines: pa.Array | None) -> tuple[int, "_StarParser"]:
        return 0, _StarParser(self.new_reader(), file)

    def steps(self, stream: BinaryIO, file: str) -> Iterator[Step]:
        reader = self.new_reader()
        for block in line_blocks(utf8_chunks(stream, file, self.options.encoding), MAX_LIST_BYTES, after_last_break):
            rows = _StarParser(reader, file).rows_in_block(block)
            yield lambda rows=rows: rows  # type: ignore[misc]
        if missing := reader.missing():
            raise InputError(f"{file} {missing}. It may be cut off: copy it again.")
