"""Look at the head of a file: its compression and its first lines."""

from typing import NamedTuple

import numpy as np
import pyarrow as pa

from dcore_spark.common.arrow.buffers import texts_from
from dcore_spark.common.byte_sizes import format_size
from dcore_spark.common.options import ReadOptions
from dcore_spark.common.system.locations import FileEntry
from dcore_spark.errors import InputError
from dcore_spark.kernels.parse.fields import MAX_LINE_BYTES, NO_BYTE, line_offsets
from dcore_spark.read.files.encodings import as_utf8
from dcore_spark.read.files.streams import COMPRESSIONS, SAMPLE_BYTES, compression_of, damaged, unpacked_chunks

SAMPLE_LINES = 2000
_BZIP2_END = 0x177245385090


class Head(NamedTuple):
    content: bytes  # decompressed
    is_whole: bool


def read_head(file: FileEntry, limit: int = SAMPLE_BYTES) -> Head:
    with file.open() as stream:
        content = next(unpacked_chunks(stream, str(file.location), first=limit + 1), b"")
    return Head(content[:limit], len(content) <= limit)


def require_named_compression(file: FileEntry) -> None:
    found = compression_of(file.location.read(0, 10)) or ""
    named = next((suffix for suffix in COMPRESSIONS if file.location.name.endswith(suffix)), "")
    if found != named:
        raise InputError(
            f"{file.location} is {'compressed as ' + found if found else 'not compressed'}, and Spark tells "
            f"compression by the name. Rename it to end {'in ' + found if found else 'without ' + named}."
        )


def require_whole_bzip2(file: FileEntry) -> None:
    """Hadoop reads a cut-off bzip2 file up to its last whole block, and says nothing."""
    tail = int.from_bytes(file.location.read(max(0, file.size - 11), 11), "big")
    # The end mark, a checksum of 32 bits, and padding to a whole byte.
    if not any((tail >> (32 + padding)) % 2**48 == _BZIP2_END for padding in range(8)):
        raise damaged(str(file.location))


def line_too_long(name: str, limit: int = MAX_LINE_BYTES) -> InputError:
    return InputError(f"{name} has a line of more than {format_size(limit)}. An edge list has one edge a line.")


def lines_of(text: bytes, options: ReadOptions) -> pa.Array:
    content = np.frombuffer(text, np.uint8)
    quote = byte_of(options.quote) if options.multiline else NO_BYTE
    return texts_from(line_offsets(content, quote, byte_of(options.escape)), content, pa.large_binary())


def byte_of(character: str | None) -> int:
    return NO_BYTE if character in (None, "none") else ord(str(character))


def later_lines(head: Head, encoding: str, options: ReadOptions, name: str) -> list[bytes]:
    """A few from the head's end. In a sorted list, the first lines alone do not show how far the ids go."""
    if options.multiline:
        return []
    return as_utf8(head.content, encoding, name, is_whole=head.is_whole)[-4096:].splitlines()[1:-1][-20:]


def first_lines(head: Head, encoding: str, options: ReadOptions, name: str) -> list[bytes]:
    text = as_utf8(head.content, encoding, name, is_whole=head.is_whole)
    start = text[:4096]
    if (
        sum(byte < 9 or 13 < byte < 32 for byte in start.replace((options.delimiter or "\t").encode(), b""))
        > len(start) // 20
    ):
        raise InputError(
            f"{name} is a binary file, not text: it starts {head.content[:16]!r}. Save its edges as CSV or Parquet."
        )
    enough = text[: 1 << 16] if not options.multiline and text.count(b"\n", 0, 1 << 16) > SAMPLE_LINES else text
    lines: list[bytes] = lines_of(enough, options)[: SAMPLE_LINES + 1].to_pylist()
    if max(map(len, lines), default=0) > MAX_LINE_BYTES:
        raise line_too_long(name)
    return lines if head.is_whole and len(lines) <= SAMPLE_LINES else lines[:-1]
