"""Stream a file in bounded memory: decompress it, convert it to UTF-8, and cut it into blocks of whole lines."""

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
from dcore_spark.common.system.locations import FileEntry
from dcore_spark.errors import InputError
from dcore_spark.kernels.parse.fields import MAX_LINE_BYTES
from dcore_spark.read.files.encodings import encoding_of, is_wide, mixed_encodings_error, undecodable_error

SAMPLE_BYTES = 2 * MAX_LINE_BYTES
# This maps the suffix of each compression to a regular expression for its magic bytes.
COMPRESSIONS = {
    ".gz": rb"\x1f\x8b",
    ".bz2": rb"BZh\d(1AY&SY|\x17rE8P\x90)",
    ".xz": rb"\xfd7zXZ",
    ".zst": rb"\x28\xb5\x2f\xfd|[\x50-\x5f]\x2a\x4d\x18",
}
UNPACKING_ERRORS = (EOFError, OSError, zlib.error, lzma.LZMAError, pa.ArrowInvalid)
# These limits stop a decompression bomb. Edge lists shrink to a third or, if sorted and in xz, to a fiftieth.
MAX_COMPRESSION_RATIO, SIZE_ALWAYS_UNPACKED = 300, 256 * MIB
_BLOCK_BYTES = MIB
_BZIP2_END = 0x177245385090


def compression_of(start: bytes) -> str | None:
    """Return the suffix of the compression whose magic bytes start the file, if any."""
    return next((suffix for suffix, magic in COMPRESSIONS.items() if re.match(magic, start)), None)


def open_decompressed(stream: BinaryIO) -> Any:
    """Return a stream of the decompressed content, or the stream itself if it is not compressed."""
    compression = compression_of(stream.read(10))
    stream.seek(0)
    if compression == ".zst":
        return pa.CompressedInputStream(pa.PythonFile(_UnclosableStream(stream), mode="r"), "zstd")
    openers: dict[str, Callable[[BinaryIO], Any]] = {".gz": gzip.open, ".bz2": bz2.open, ".xz": lzma.open}
    return openers[compression](stream) if compression else stream


class _UnclosableStream:
    """Wraps a stream so that Arrow, which closes whatever it reads from, leaves it open."""

    closed = False

    def __init__(self, stream: BinaryIO) -> None:
        self.read = stream.read

    def close(self) -> None:
        pass


def decompressed_chunks(stream: BinaryIO, name: str, first_size: int | None = None) -> Iterator[bytes]:
    """Yield the decompressed content in chunks. The first has `first_size` bytes, by default those of a sample."""
    content = open_decompressed(stream)
    size, total = first_size or SAMPLE_BYTES, 0
    try:
        while chunk := content.read(size):
            total += len(chunk)
            require_plausible_size(total, stream.tell(), name)
            yield chunk
            size = _BLOCK_BYTES
    except UNPACKING_ERRORS as error:
        if content is stream or isinstance(error, PermissionError):
            raise
        raise damaged_file_error(name) from error


def require_plausible_size(size: int, packed_size: int, name: str) -> None:
    if size > max(SIZE_ALWAYS_UNPACKED, MAX_COMPRESSION_RATIO * packed_size):
        raise InputError(
            f"{name} unpacks to over {format_size(SIZE_ALWAYS_UNPACKED)} and over {MAX_COMPRESSION_RATIO} times "
            "its size, which is the limit. If you trust it, unpack it and give the file."
        )


def require_named_compression(file: FileEntry) -> None:
    """Raise unless the file's suffix matches its real compression, since Spark goes by the suffix."""
    actual = compression_of(file.location.read(0, 10)) or ""
    named = next((suffix for suffix in COMPRESSIONS if file.location.name.endswith(suffix)), "")
    if actual != named:
        raise InputError(
            f"{file.location} is {'compressed as ' + actual if actual else 'not compressed'}, and Spark tells "
            f"compression by the name. Rename it to end {'in ' + actual if actual else 'without ' + named}."
        )


def require_whole_bzip2(file: FileEntry) -> None:
    """Raise if a bzip2 file is cut off. Hadoop would silently read it up to its last whole block."""
    tail = int.from_bytes(file.location.read(max(0, file.size - 11), 11), "big")
    # A whole file ends with the end mark, a checksum of 32 bits, and padding to a whole byte.
    if not any((tail >> (32 + padding)) % 2**48 == _BZIP2_END for padding in range(8)):
        raise damaged_file_error(str(file.location))


def damaged_file_error(name: str) -> InputError:
    return InputError(f"{name} is cut off or damaged. Copy or download it again.")


def unsupported_format_error(name: str, kind: str) -> InputError:
    return InputError(f"{name} is {kind}, which is not read here. Unpack or convert it, and give its edges as CSV.")


def utf8_chunks(
    stream: BinaryIO, name: str, chosen_encoding: str | None, *, refuse_wide: bool = False
) -> Iterator[bytes]:
    """Yield the content as decompressed UTF-8, in chunks that may end within a line. The first holds the sample.

    With `refuse_wide`, UTF-16 and UTF-32 raise an error.
    """
    chunks = decompressed_chunks(stream, name)
    chunk = next(chunks, b"")
    encoding = encoding_of(chunk, chosen_encoding)
    if refuse_wide and is_wide(encoding):
        raise mixed_encodings_error(name)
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
        raise undecodable_error(name, encoding, error) from None


def line_blocks(chunks: Iterator[bytes], longest: int, last_line_start: Callable[[bytes], int]) -> Iterator[bytes]:
    """Regroup the chunks into blocks of whole lines.

    To bound the memory, a line of over `longest` bytes may be cut short. It stays over that limit, so it is still
    refused.
    """
    rest, is_skipping = b"", False
    for chunk in chunks:
        if is_skipping:
            ends = [end for end in (chunk.find(b"\n"), chunk.find(b"\r")) if end >= 0]
            if not ends:
                continue
            chunk, is_skipping = chunk[min(ends) + 1 :], False
        text = rest + chunk
        cut = last_line_start(text)
        if len(text) - cut > 2 * longest:
            cut, is_skipping = len(text), True
        if cut:
            yield text[:cut]
        rest = text[cut:]
    if rest:
        yield rest


def after_last_break(text: bytes) -> int:
    """Return the position after the last line break. A CR at the very end is none, as it may be half of a CRLF."""
    return max(text.rfind(b"\n"), text.rfind(b"\r", max(text.rfind(b"\n"), 0), len(text) - 1)) + 1
