"""Parse several small text files in one go. For a few thousand lines, the calls cost more than the parsing.

Each file is still examined by itself, and gets rows of its own. Whatever is unusual is left to `parse_tasks`.
"""

import codecs
import zlib
from collections.abc import Iterable
from contextlib import suppress
from functools import partial
from itertools import accumulate, pairwise
from typing import NamedTuple

from dcore_spark.common.arrow.buffers import bytes_of
from dcore_spark.common.byte_sizes import MIB
from dcore_spark.errors import InputError
from dcore_spark.kernels.parse.fields import MAX_LINE_BYTES
from dcore_spark.read.files.encodings import encoding_of
from dcore_spark.read.files.head import split_lines
from dcore_spark.read.files.streams import compression_of
from dcore_spark.read.files.text_decoder import LineParser, ParseTask, TextDecoder
from dcore_spark.read.rows import Rows

_MAX_UNPACKED_BYTES = 4 * MIB
_GZIP_FORMAT = 16 + zlib.MAX_WBITS


class _Body(NamedTuple):
    """The lines of a file that stand below its header."""

    file: str
    parser: LineParser
    text: bytes
    lines: int


def parse_small_files(decoder: TextDecoder, files: Iterable[tuple[str, bytes]]) -> list[ParseTask] | None:
    """Return a task for each pair of a name and a content, or None if the files must be read one by one."""
    texts, room = [], _MAX_UNPACKED_BYTES
    with suppress(InputError):  # Reading them one by one finds the first fault.
        for name, content in files:
            text = _whole_lines(content, decoder.options.encoding)
            if not text or (room := room - len(text)) < 0:
                return None
            texts.append((name, text))
        groups: list[list[_Body]] = []
        for body in _bodies(decoder, texts):
            if not groups or not groups[-1][0].parser.can_stand_in_for(body.parser):
                groups.append([])
            groups[-1].append(body)
        return [task for group in groups for task in _tasks_of(group)]
    return None


def _whole_lines(content: bytes, chosen_encoding: str | None) -> bytes | None:
    """Return the text with a final line break, if it is short UTF-8, plain or in one member of gzip."""
    compression = compression_of(content)
    if compression == ".gz":
        unpacker = zlib.decompressobj(_GZIP_FORMAT)
        with suppress(zlib.error):
            content = unpacker.decompress(content, MAX_LINE_BYTES)
        if not unpacker.eof or unpacker.unused_data:
            return None
    elif compression:
        return None
    if len(content) >= MAX_LINE_BYTES or encoding_of(content, chosen_encoding) != "utf-8":
        return None
    text = content.removeprefix(codecs.BOM_UTF8)
    return text if not text or text.endswith(b"\n") else text + b"\n"


def _bodies(decoder: TextDecoder, texts: list[tuple[str, bytes]]) -> list[_Body]:
    joined = b"".join(text for _, text in texts)
    lines = split_lines(joined, decoder.options)
    offsets = bytes_of(lines)[0]
    first_lines = offsets.searchsorted([0, *accumulate(len(text) for _, text in texts)]).tolist()
    bodies = []
    for (name, _), (first, end) in zip(texts, pairwise(first_lines), strict=True):
        lines_above, parser = decoder.start(name, lines[first:end])
        start = min(first + lines_above, end)
        bodies.append(_Body(name, parser, joined[offsets[start] : offsets[end]], end - start))
    return bodies


def _tasks_of(bodies: list[_Body]) -> list[ParseTask]:
    """If every line is an ordinary row, the files' numbers of lines tell whose each row is."""
    if bodies[1:]:
        rows = bodies[0].parser.parse_block(b"".join(body.text for body in bodies))
        ends = list(accumulate(body.lines for body in bodies))
        if len(rows.src) == ends[-1] and not rows.marked_rows:
            return [partial(_part_of, rows, body, end) for body, end in zip(bodies, ends, strict=True)]
    return [partial(body.parser.parse_block, body.text) for body in bodies]


def _part_of(rows: Rows, body: _Body, end: int) -> Rows:
    part = slice(end - body.lines, end)
    src, dst, two_way = (None if values is None else values[part] for values in (rows.src, rows.dst, rows.two_way))
    return Rows(src, dst, two_way, file=body.file, extra={name: cells[part] for name, cells in rows.extra.items()})
