"""The interface through which a back end turns text files into rows.

A decoder takes either a file's bytes, with `parse_tasks`, or lines that Spark has split, with `decode_split`.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import partial
from typing import BinaryIO

import pyarrow as pa

from dcore_spark.common.arrow.buffers import bytes_of
from dcore_spark.common.options import ReadOptions
from dcore_spark.kernels.parse.fields import MAX_LINE_BYTES
from dcore_spark.read.files.encodings import as_utf8, is_wide
from dcore_spark.read.files.head import split_lines
from dcore_spark.read.files.streams import SAMPLE_BYTES, after_last_break, line_blocks, utf8_chunks
from dcore_spark.read.rows import Rows

ParseTask = Callable[[], Rows]
"""A task that parses one block of a file. Such tasks can run in parallel."""


class LineParser(ABC):
    """Parses the lines of one file."""

    @abstractmethod
    def parse_lines(self, lines: pa.Array) -> Rows:
        """Parse lines that are already split."""

    @abstractmethod
    def parse_block(self, block: bytes) -> Rows:
        """Parse a block of whole lines."""

    def can_stand_in_for(self, other: "LineParser") -> bool:
        """Return whether this parser would make the same rows of the other's lines, apart from their file's name."""
        return False


@dataclass(frozen=True)
class TextDecoder(ABC):
    """Decodes the text files of one input. Each text format has a subclass."""

    options: ReadOptions
    encoding: str  # the encoding of the first file

    @abstractmethod
    def start(self, file: str, first_lines: pa.Array | None) -> tuple[int, LineParser]:
        """Return the number of lines above the rows, and the file's parser.

        `first_lines` is None for one of Spark's splits that starts in the middle of the file.
        """

    @property
    def splittable(self) -> bool:
        """Whether every ASCII line break ends a row, so that Spark can split the file into lines."""
        return not (self.options.multiline or is_wide(self.encoding))

    @property
    def joins_small_files(self) -> bool:
        """Whether `small_texts.py` may parse the files. The rows then hold only ids, directions and extra columns."""
        return False

    @property
    def longest_line(self) -> int:
        return MAX_LINE_BYTES

    def parse_tasks(self, stream: BinaryIO, file: str) -> Iterator[ParseTask]:
        """Read a whole file, and yield a task for each block of its lines."""
        chunks = utf8_chunks(stream, file, self.options.encoding, refuse_wide=self.splittable)
        blocks = line_blocks(chunks, self.longest_line, self._last_line_start)
        first = next(blocks, b"")
        while len(first) < SAMPLE_BYTES - self.longest_line and (more := next(blocks, b"")):
            first += more
        lines = split_lines(first, self.options)
        lines_above, parser = self.start(file, lines)
        yield partial(parser.parse_block, first[bytes_of(lines)[0][min(lines_above, len(lines))] :])
        for block in blocks:
            yield partial(parser.parse_block, block)

    def decode_split(self, batches: Iterable[pa.Array], file: str, at_start: bool) -> Iterator[Rows]:
        """Yield the rows of one of Spark's splits of a file, whose lines come without their breaks."""
        parser = None
        for batch in batches:
            lines = batch
            if self.encoding != "utf-8":
                lines = split_lines(as_utf8(b"\n".join([*batch.to_pylist(), b""]), self.encoding, file), self.options)
            if parser is None:
                lines_above, parser = self.start(file, lines if at_start else None)
                lines = lines[lines_above:]
            yield parser.parse_lines(lines)

    def _last_line_start(self, text: bytes) -> int:
        if self.options.multiline:
            return int(bytes_of(split_lines(text, self.options))[0][-2:][0])
        return after_last_break(text)


@dataclass(frozen=True)
class AmendedDecoder(TextDecoder):
    """Wraps another decoder, and adds to its rows the values that their file's path holds."""

    inner: TextDecoder
    amend: Callable[[Rows, str], Rows]

    @classmethod
    def wrap(cls, inner: TextDecoder, amend: Callable[[Rows, str], Rows]) -> "AmendedDecoder":
        return cls(inner.options, inner.encoding, inner, amend)

    def start(self, file: str, first_lines: pa.Array | None) -> tuple[int, LineParser]:
        lines_above, parser = self.inner.start(file, first_lines)
        return lines_above, _AmendedParser(parser, self.amend, file)


@dataclass(frozen=True)
class _AmendedParser(LineParser):
    inner: LineParser
    amend: Callable[[Rows, str], Rows]
    file: str

    def parse_lines(self, lines: pa.Array) -> Rows:
        return self.amend(self.inner.parse_lines(lines), self.file)

    def parse_block(self, block: bytes) -> Rows:
        return self.amend(self.inner.parse_block(block), self.file)
