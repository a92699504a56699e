"""A file's bytes, decompressed and in blocks of whole UTF-8 lines, in bounded memory."""

import bz2
import codecs
import gzip
import lzma
import re
import zlib
from collections.abc import Callable, Iterator
from typing import Any, BinaryIO

import pyarrow as pa

from dcore_spark.common.byte_sizes import MIB, format_size
from dcore_spark.errors import InputError
from dcore_spark.kernels.parse.fields import MAX_LINE_BYTES
from dcore_spark.read.files.encodings import encoding_of, is_wide, other_encoding, undecodable

SAMPLE_BYTES = 2 * MAX_LINE_BYTES
COMPRESSIONS = {
    ".gz": rb"\x1f\x8b",
    ".bz2": rb"BZh\d(1AY&SY|\x17rE8P\x90)",
    ".xz": rb"\xfd7zXZ",
    ".zst": rb"\x28\xb5\x2f\xfd|[\x50-\x5f]\x2a\x4d\x18",
}
UNPACKING_ERRORS = (EOFError, OSError, zlib.error, lzma.LZMAError, pa.ArrowInvalid)
# Edge lists shrink to a third or, if sorted and in xz, to a fiftieth.
MOST_TIMES_PACKED, SIZE_ALWAYS_UNPACKED = 300, 256 * MIB
_BLOCK_BYTES = MIB


def compression_of(start: bytes) -> str | None:
    return next((suffix for suffix, magic in COMPRESSIONS.items() if re.match(magic, start)), None)


def unpacked(stream: BinaryIO) -> Any:
    """The stream itself if it is not compressed."""
    compression = compression_of(stream.read(10))
    stream.seek(0)
    if compression == ".zst":
        return pa.CompressedInputStream(pa.PythonFile(_KeptOpen(stream), mode="r"), "zstd")
    openers: dict[str, Callable[[BinaryIO], Any]] = {".gz": gzip.open, ".bz2": bz2.open, ".xz": lzma.open}
    return openers[compression](stream) if compression else stream


class _KeptOpen:
    """Arrow closes what it reads from."""

    closed = False

    def __init__(self, stream: BinaryIO) -> None:
        self.read = stream.read

    def close(self) -> None:
        pass


def unpacked_chunks(stream: BinaryIO, name: str, first: int | None = None) -> Iterator[bytes]:
    """The first holds the sample, or `first` bytes."""
    content = unpacked(stream)
    size, total = first or SAMPLE_BYTES, 0
    try:
        while chunk := content.read(size):
            total += len(chunk)
            require_plausible_size(total, stream.tell(), name)
            yield chunk
            size = _BLOCK_BYTES
    except UNPACKING_ERRORS as error:
        if content is stream or isinstance(error, PermissionError):
            raise
        raise damaged(name) from error


def require_plausible_size(size: int, packed_size: int, name: str) -> None:
    if size > max(SIZE_ALWAYS_UNPACKED, MOST_TIMES_PACKED * packed_size):
        raise InputError(
            f"{name} unpacks to over {format_size(SIZE_ALWAYS_UNPACKED)} and over {MOST_TIMES_PACKED} times its size, "
            "which is the limit. If you trust it, unpack it and give the file."
        )


def damaged(name: str) -> InputError:
    return InputError(f"{name} is cut off or damaged. Copy or download it again.")


def not_read(name: str, kind: str) -> InputError:
    return InputError(f"{name} is {kind}, which is not read here. Unpack or convert it, and give its edges as CSV.")


def utf8_chunks(stream: BinaryIO, name: str, chosen_encoding: str | None, *, narrow: bool = False) -> Iterator[bytes]:
    """Decompressed and transcoded, and cut anywhere. The first holds the sample. `narrow` refuses UTF-16 and UTF-32."""
    chunks = unpacked_chunks(stream, name)
    chunk = next(chunks, b"")
    encoding = encoding_of(chunk, chosen_encoding)
    if narrow and is_wide(encoding):
        raise other_encoding(name)
    if encoding == "utf-8":
        yield chunk.removeprefix(codecs.BOM_UTF8)
        yield from chunks
        return
    decoder = codecs.getincrementaldecoder(encoding)()
    try:
        yield decoder.decode(chunk).removeprefix("\ufeff").encode()
        for chunk in chunks:
            yield decoder.decode(chunk).encode()
        yield decoder.decode(b"", final=True).encode()
    except UnicodeError as error:
        raise undecodable(name, encoding, error) from None


def line_blocks(chunks: Iterator[bytes], longest: int, last_line_start: Callable[[bytes], int]) -> Iterator[bytes]:
    """A line of over `longest` bytes may be cut short, but stays too long."""
    rest, passing_over = b"", False
    for chunk in chunks:
        if passing_over:
            ends = [end for end in (chunk.find(b"\n"), chunk.find(b"\r")) if end >= 0]
            if not ends:
                continue
            chunk, passing_over = chunk[min(ends) + 1 :], False
        text = rest + chunk
        cut = last_line_start(text)
        if len(text) - cut > 2 * longest:
            cut, passing_over = len(text), True
        if cut:
            yield text[:cut]
        rest = text[cut:]
    if rest:
        yield rest


def after_last_break(text: bytes) -> int:
    """A CR at the very end may be half of a CRLF."""
    return max(text.rfind(b"\n"), text.rfind(b"\r", max(text.rfind(b"\n"), 0), len(text) - 1)) + 1
