"""Split delimited UTF-8 lines into fields. The sample and the bulk both go through here, so they cannot disagree."""

from typing import NamedTuple

import numpy as np

from dcore_spark.common.array_type import Array
from dcore_spark.kernels.jit import inlined, kernel

MAX_LINE_BYTES = 1 << 20
NO_BYTE = -1
# Not `ord` in the kernels, which would make Numba load all its string support.
TAB, LF, CR, SPACE, HASH, MINUS, ZERO, NINE, OPEN_BRACE, CLOSE_BRACE = b"\t\n\r #-09{}"

# What a line turned out to be. From MISSING_END on, it is a bad row.
ROW, MARKED_ROW, BLANK, COMMENT, MISSING_END, BAD_QUOTE, WRONG_WIDTH, MAYBE_COMMENT, CONTROL_BYTE, TOO_LONG = range(10)

_UNDIRECTED, _MUTUAL = np.frombuffer(b"undirected", np.uint8), np.frombuffer(b"mutual", np.uint8)


class Syntax(NamedTuple):
    delimiter: int  # SPACE stands for any run of spaces and tabs
    quote: int
    escape: int


class Shape(NamedTuple):
    """What a row of the table looks like. Columns count from 0, and -1 is none."""

    src: int
    dst: int
    direction: int
    min_width: int
    max_width: int
    marker: int
    other_marker: int
    markers_are_sure: bool  # a line that starts with a marker is a comment, whatever follows
    numeric_ids: bool


@inlined
def _is_padding(byte: int, delimiter: int) -> bool:
    return byte == SPACE or (byte == TAB and delimiter != TAB)


@inlined
def _trimmed(text: Array, start: int, end: int, delimiter: int) -> tuple[int, int]:
    # Files joined with `cat` carry their byte-order marks along.
    if end - start >= 3 and text[start] == 0xEF and text[start + 1] == 0xBB and text[start + 2] == 0xBF:
        start += 3
    while start < end and _is_padding(text[start], delimiter):
        start += 1
    while start < end and (text[end - 1] == LF or text[end - 1] == CR or _is_padding(text[end - 1], delimiter)):
        end -= 1
    return start, end


@inlined
def _field(text: Array, at: int, end: int, syntax: Syntax, out: Array, size: int) -> tuple[int, int, int]:
    """Copy the field at `at` to `out[size:]`. Returns where the next one starts, the new size, and ROW or a fault."""
    delimiter = syntax.delimiter
    while at < end and _is_padding(text[at], delimiter):
        at += 1
    if at < end and text[at] == syntax.quote:
        at += 1
        while True:
            if at >= end:
                return end, size, BAD_QUOTE
            if text[at] == syntax.quote:
                at += 1
                if at == end or text[at] != syntax.quote:
                    break
            elif text[at] == syntax.escape and at + 1 < end:
                at += 1
            out[size] = text[at]
            size += 1
            at += 1
        closed = at
        while at < end and _is_padding(text[at], delimiter):
            at += 1
        if at < end and (at == closed if delimiter == SPACE else text[at] != delimiter):
            return end, size, BAD_QUOTE
        return at + (delimiter != SPACE), size, ROW
    start = size
    while at < end:
        byte = text[np.uint64(at)]
        if byte == delimiter or (byte == TAB and delimiter == SPACE):
            break
        if byte < SPACE and byte != TAB:
            return end, size, CONTROL_BYTE
        out[np.uint64(size)] = byte
        size += 1
        at += 1
    while size > start and _is_padding(out[size - 1], delimiter):
        size -= 1
    return at + 1, size, ROW


@inlined
def _is_remark(text: Array, at: int, end: int, column: int, syntax: Syntax) -> bool:
    """Whether the rest of a space-separated line is `# a remark`, or networkx's `{'weight': 1}`."""
    if syntax.delimiter != SPACE or column < 2:
        return False
    while _is_padding(text[at], SPACE):
        at += 1
    return bool(
        (text[at] == OPEN_BRACE and text[end - 1] == CLOSE_BRACE)
        or (text[at] == HASH and at + 1 < end and text[at + 1] == SPACE)
    )


def split_line(line: bytes, syntax: Syntax) -> list[bytes] | None:
    """The fields up to the last that is not empty, or None if the line cannot be split."""
    out, ends, fault = _split_line(np.frombuffer(line, np.uint8), syntax)
    text, offsets = out.tobytes(), ends.tolist()
    return None if fault else [text[start:end] for start, end in zip([0, *offsets], offsets, strict=False)]


@kernel
def _split_line(text: Array, syntax: Syntax) -> tuple[Array, Array, int]:
    out, ends = np.empty(len(text), np.uint8), np.empty(len(text) + 1, np.int64)
    at, end = _trimmed(text, 0, len(text), syntax.delimiter)
    column = width = size = fault = 0
    while at < end and not _is_remark(text, at, end, column, syntax):
        before = size
        at, size, fault = _field(text, at, end, syntax, out, size)
        ends[column] = size
        column += 1
        width = column if size > before else width
    return out, ends[:width], fault


@kernel
def read_lines(
    text: Array, offsets: Array, syntax: Syntax, shape: Shape, extra_columns: Array
) -> tuple[Array, Array, tuple[Array, Array], tuple[Array, Array], Array]:
    """Return each line's kind, and the values of the lines that are rows.

    Those values are whether the row is undirected, the offsets and text of src and of dst, and the spans of the extra
    columns. `spans[i, row]` reaches from the start of extra column i to the end of the line, for `copy_fields`.
    """
    lines, room = len(offsets) - 1, offsets[-1] - offsets[0]
    kinds, two_way = np.empty(lines, np.uint8), np.zeros(lines, np.bool_)
    src_ends, dst_ends = np.zeros(lines + 1, np.int64), np.zeros(lines + 1, np.int64)
    src, dst, other = np.empty(room, np.uint8), np.empty(room, np.uint8), np.empty(MAX_LINE_BYTES, np.uint8)
    spans = np.empty((len(extra_columns), lines, 2), np.int64)
    rows = 0
    for line in range(lines):
        start, end = _trimmed(text, offsets[line], offsets[line + 1], syntax.delimiter)
        if end - start > MAX_LINE_BYTES:
            kinds[line] = TOO_LONG
            continue
        src_size, dst_size = src_ends[rows], dst_ends[rows]
        for i in range(len(extra_columns)):
            spans[i, rows, 0] = spans[i, rows, 1] = end
        at, column, width, kind, undirected = start, 0, 0, ROW, False
        while at < end and not _is_remark(text, at, end, column, syntax):
            for i in range(len(extra_columns)):
                if column == extra_columns[i]:
                    spans[i, rows, 0] = at
            if column == shape.src:
                at, src_size, kind = _field(text, at, end, syntax, src, src_size)
                filled = src_size > src_ends[rows]
            elif column == shape.dst:
                at, dst_size, kind = _field(text, at, end, syntax, dst, dst_size)
                filled = dst_size > dst_ends[rows]
            else:
                at, size, kind = _field(text, at, end, syntax, other, 0)
                filled = size > 0
                undirected |= column == shape.direction and _says_undirected(other, size)
            column += 1
            width = column if filled else width
        if kind == ROW:
            if width == 0:
                kind = BLANK
            elif src_size == src_ends[rows] or (shape.dst >= 0 and dst_size == dst_ends[rows]):
                kind = MISSING_END
            elif not shape.min_width <= width <= shape.max_width:
                kind = WRONG_WIDTH
        if start < end and (text[start] == shape.marker or text[start] == shape.other_marker):
            kind = _marked_kind(text, start, end, kind, shape)
        kinds[line] = kind
        if kind <= MARKED_ROW:
            two_way[rows] = undirected
            rows += 1
            src_ends[rows], dst_ends[rows] = src_size, dst_size
    return kinds, two_way[:rows], (src_ends[: rows + 1], src), (dst_ends[: rows + 1], dst), spans


@kernel
def copy_fields(text: Array, spans: Array, column: int, count: int, syntax: Syntax) -> tuple[Array, Array]:
    """Return the offsets and text of the first `count` fields of each span, joined by spaces."""
    room = 0
    for row in range(len(spans)):
        room += spans[row, 1] - spans[row, 0]
    offsets, values = np.zeros(len(spans) + 1, np.int64), np.empty(room, np.uint8)
    for row in range(len(spans)):
        at, end, size = spans[row, 0], spans[row, 1], offsets[row]
        for field in range(count):
            if at >= end or _is_remark(text, at, end, column + field, syntax):
                break
            if field:
                values[size] = SPACE
                size += 1
            at, size, _ = _field(text, at, end, syntax, values, size)
        offsets[row + 1] = size
    return offsets, values


@inlined
def _marked_kind(text: Array, start: int, end: int, kind: int, shape: Shape) -> int:
    """Ids can start with # or %, so a marked line is a comment only where it cannot well be a row."""
    if shape.markers_are_sure:
        return COMMENT
    like_prose = start + 1 == end or text[start + 1] == SPACE or text[start + 1] == text[start]
    if shape.numeric_ids:
        return MAYBE_COMMENT if kind == ROW and not like_prose else COMMENT
    if like_prose:
        return MAYBE_COMMENT if kind == ROW else COMMENT
    return MARKED_ROW if kind == ROW else MAYBE_COMMENT


@inlined
def _says_undirected(text: Array, size: int) -> bool:
    word = _MUTUAL if size == len(_MUTUAL) else _UNDIRECTED
    same = size == len(word)
    for i in range(size if same else 0):
        same &= text[i] | 0x20 == word[i]
    return same


@kernel
def line_offsets(text: Array, quote: int, escape: int) -> Array:
    """Where each line starts, and the text's end. A line break between quotes ends no line."""
    breaks = 0
    for i in range(np.uint64(len(text))):
        breaks += (text[i] == LF) | (text[i] == CR)
    offsets = np.zeros(breaks + 2, np.int64)
    lines = at = 0
    quoted = False
    while at < len(text):
        byte = text[at]
        at += 1 + (quoted and byte == escape and byte != quote)
        quoted ^= byte == quote
        if at >= len(text) or (not quoted and (byte == LF or (byte == CR and text[at] != LF))):
            lines += 1
            offsets[lines] = min(at, len(text))
    return offsets[: lines + 1]


@kernel
def canonical_integers(offsets: Array, text: Array) -> tuple[Array, int]:
    """The texts as int64, and the position of the first that an int64 would not print back the same, or -1."""
    values = np.empty(len(offsets) - 1, np.int64)
    for i in range(len(values)):
        start, end = offsets[i], offsets[i + 1]
        negative = start < end and text[start] == MINUS
        start += negative
        if not 1 <= end - start <= 19 or (text[start] == ZERO and (negative or end - start > 1)):
            return values, i
        size = np.uint64(0)
        for j in range(np.uint64(start), np.uint64(end)):
            digit = np.uint64(np.uint8(text[j] - ZERO))
            if digit > 9:
                return values, i
            size = size * np.uint64(10) + digit
        if size > np.uint64(2**63 - 1) + np.uint64(negative):
            return values, i
        values[i] = -np.int64(size) if negative else np.int64(size)
    return values, -1
