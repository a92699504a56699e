"""How a back end turns text files into rows: from their bytes, or from lines that Spark has split."""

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
from dcore_spark.read.files.head import lines_of
from dcore_spark.read.files.streams import SAMPLE_BYTES, after_last_break, line_blocks, utf8_chunks
from dcore_spark.read.rows import Rows

Step = Callable[[], Rows]
"""The parsing of one block. Steps can run side by side."""


class LineParser(ABC):
    """For the lines of one file."""

    @abstractmethod
    def rows(self, lines: pa.Array) -> Rows: ...

    @abstractmethod
    def rows_in_block(self, block: bytes) -> Rows: ...


@dataclass(frozen=True)
class TextDecoder(ABC):
    options: ReadOptions
    encoding: str  # of the first file

    @abstractmethod
    def start(self, file: str, first_lines: pa.Array | None) -> tuple[int, LineParser]:
        """How many lines stand above the rows, and the parser. A split in mid-file has no first lines."""

    @property
    def splittable(self) -> bool:
        """Whether any ASCII line break ends a row."""
        return not (self.options.multiline or is_wide(self.encoding))

    @property
    def longest_line(self) -> int:
        return MAX_LINE_BYTES

    def steps(self, stream: BinaryIO, file: str) -> Iterator[Step]:
        chunks = utf8_chunks(stream, file, self.options.encoding, narrow=self.splittable)
        blocks = line_blocks(chunks, self.longest_line, self._last_line_start)
        first = next(blocks, b"")
        while len(first) < SAMPLE_BYTES - self.longest_line and (more := next(blocks, b"")):
            first += more
        lines = lines_of(first, self.options)
        above, parser = self.start(file, lines)
        yield partial(parser.rows_in_block, first[bytes_of(lines)[0][min(above, len(lines))] :])
        for block in blocks:
            yield partial(parser.rows_in_block, block)

    def split_rows(self, batches: Iterable[pa.Array], file: str, at_start: bool) -> Iterator[Rows]:
        """Of one split, whose lines have lost their breaks."""
        parser = None
        for batch in batches:
            lines = batch
            if self.encoding != "utf-8":
                lines = lines_of(as_utf8(b"\n".join([*batch.to_pylist(), b""]), self.encoding, file), self.options)
            if parser is None:
                above, parser = self.start(file, lines if at_start else None)
                lines = lines[above:]
            yield parser.rows(lines)

    def _last_line_start(self, text: bytes) -> int:
        if self.options.multiline:
            return int(bytes_of(lines_of(text, self.options))[0][-2:][0])
        return after_last_break(text)


@dataclass(frozen=True)
class AmendedDecoder(TextDecoder):
    """Adds to another decoder's rows what their file's path says."""

    inner: TextDecoder
    amend: Callable[[Rows, str], Rows]

    @classmethod
    def around(cls, inner: TextDecoder, amend: Callable[[Rows, str], Rows]) -> "AmendedDecoder":
        return cls(inner.options, inner.encoding, inner, amend)

    def start(self, file: str, first_lines: pa.Array | None) -> tuple[int, LineParser]:
        above, parser = self.inner.start(file, first_lines)
        return above, _AmendedParser(parser, self.amend, file)


@dataclass(frozen=True)
class _AmendedParser(LineParser):
    inner: LineParser
    amend: Callable[[Rows, str], Rows]
    file: str

    def rows(self, lines: pa.Array) -> Rows:
        return self.amend(self.inner.rows(lines), self.file)

    def rows_in_block(self, block: bytes) -> Rows:
        return self.amend(self.inner.rows_in_block(block), self.file)
