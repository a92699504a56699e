"""Split delimited UTF-8 lines into fields.

The sniffer's sample and the rest of the file are both split by this code, so the two cannot disagree.
"""

from typing import NamedTuple

import numpy as np

from dcore_spark.common.array_type import Array
from dcore_spark.kernels.jit import inlined, kernel

MAX_LINE_BYTES = 1 << 20
NO_BYTE = -1
# The kernels use these constants, since `ord` would make Numba load all its string support.
TAB, LF, CR, SPACE, HASH, MINUS, ZERO, NINE, OPEN_BRACE, CLOSE_BRACE = b"\t\n\r #-09{}"

# These are the kinds of line. MISSING_END and all after it are bad rows.
# A line is *marked* if it starts with a comment mark, such as # or %. A MARKED_ROW is an edge all the same.
ROW, MARKED_ROW, BLANK, COMMENT, MISSING_END, BAD_QUOTE, WRONG_WIDTH, MAYBE_COMMENT, CONTROL_BYTE, TOO_LONG = range(10)

_UNDIRECTED, _MUTUAL = np.frombuffer(b"undirected", np.uint8), np.frombuffer(b"mutual", np.uint8)


class Syntax(NamedTuple):
    """The bytes that separate and quote the fields. NO_BYTE stands for none."""

    delimiter: int  # SPACE stands for any run of spaces and tabs.
    quote: int
    escape: int
    delimiter_size: int = 1  # With 2 it is doubled, as in `1::2`, and a single one is part of a field.

    @property
    def delimiter_text(self) -> str:
        return chr(self.delimiter) * self.delimiter_size


class RowLayout(NamedTuple):
    """Which columns of a row matter, and what makes a row valid. Columns count from 0, and -1 stands for none."""

    src: int
    dst: int
    direction: int  # the column that may say "undirected"
    min_width: int  # in fields
    max_width: int
    comment_mark: int  # a byte that may start a comment
    other_comment_mark: int
    comment_marks_are_sure: bool  # A line that starts with a mark is then a comment, whatever follows.
    numeric_ids: bool
    keeps_incomplete_rows: bool = False  # A row that lacks an end is then handed on, with an empty id.


@inlined
def is_padding(byte: int, delimiter: int) -> bool:
    return byte == SPACE or (byte == TAB and delimiter != TAB)


@inlined
def is_delimiter_at(text: Array, at: int, end: int, syntax: Syntax) -> bool:
    last = at + syntax.delimiter_size - 1
    return bool(last < end and text[at] == syntax.delimiter and text[last] == syntax.delimiter)


@inlined
def trim_line(text: Array, start: int, end: int, delimiter: int) -> tuple[int, int]:
    """Return the bounds of a line without its line break and the padding around it."""
    # Files joined with `cat` carry their byte-order marks along.
    if end - start >= 3 and text[start] == 0xEF and text[start + 1] == 0xBB and text[start + 2] == 0xBF:
        start += 3
    while start < end and is_padding(text[start], delimiter):
        start += 1
    while start < end and (text[end - 1] == LF or text[end - 1] == CR or is_padding(text[end - 1], delimiter)):
        end -= 1
    return start, end


@inlined
def copy_field(text: Array, at: int, end: int, syntax: Syntax, out: Array, size: int) -> tuple[int, int, int]:
    """Copy the field at `at` to `out[size:]`. Return where the next starts, the new size, and ROW or a bad kind."""
    delimiter = syntax.delimiter
    while at < end and is_padding(text[at], delimiter):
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
        after_quote = at
        while at < end and is_padding(text[at], delimiter):
            at += 1
        if at < end and (at == after_quote if delimiter == SPACE else not is_delimiter_at(text, at, end, syntax)):
            return end, size, BAD_QUOTE
        return at + syntax.delimiter_size * (delimiter != SPACE), size, ROW
    start = size
    while at < end:
        byte = text[np.uint64(at)]
        if (byte == delimiter and is_delimiter_at(text, at, end, syntax)) or (byte == TAB and delimiter == SPACE):
            break
        if byte < SPACE and byte != TAB:
            return end, size, CONTROL_BYTE
        out[np.uint64(size)] = byte
        size += 1
        at += 1
    while size > start and is_padding(out[size - 1], delimiter):
        size -= 1
    return at + syntax.delimiter_size, size, ROW


@inlined
def is_trailing_comment(text: Array, at: int, end: int, column: int, syntax: Syntax) -> bool:
    """Return whether the rest of a space-separated line is `# a comment`, or networkx's `{'weight': 1}`."""
    if syntax.delimiter != SPACE or column < 2:
        return False
    while is_padding(text[at], SPACE):
        at += 1
    return bool(
        (text[at] == OPEN_BRACE and text[end - 1] == CLOSE_BRACE)
        or (text[at] == HASH and at + 1 < end and text[at + 1] == SPACE)
    )


def split_line(line: bytes, syntax: Syntax) -> list[bytes] | None:
    """Return the fields up to the last that is not empty, or None if the line cannot be split."""
    out, ends, kind = _split_line(np.frombuffer(line, np.uint8), syntax)
    text, offsets = out.tobytes(), ends.tolist()
    return None if kind != ROW else [text[start:end] for start, end in zip([0, *offsets], offsets, strict=False)]


@kernel
def _split_line(text: Array, syntax: Syntax) -> tuple[Array, Array, int]:
    out, ends = np.empty(len(text), np.uint8), np.empty(len(text) + 1, np.int64)
    at, end = trim_line(text, 0, len(text), syntax.delimiter)
    column = width = size = kind = 0
    while at < end and not is_trailing_comment(text, at, end, column, syntax):
        size_before = size
        at, size, kind = copy_field(text, at, end, syntax, out, size)
        ends[column] = size
        column += 1
        width = column if size > size_before else width
    return out, ends[:width], kind


@kernel
def read_lines(
    text: Array, offsets: Array, syntax: Syntax, layout: RowLayout, extra_columns: Array
) -> tuple[Array, Array, tuple[Array, Array], tuple[Array, Array], Array]:
    """Return each line's kind, and the values of the lines that are rows.

    Those values are whether the row is undirected, the offsets and text of src and of dst, and the spans of the extra
    columns. `spans[i, row]` reaches from the start of extra column i to the end of the line, for `copy_fields`.
    """
    lines, capacity = len(offsets) - 1, offsets[-1] - offsets[0]
    kinds, two_way = np.empty(lines, np.uint8), np.zeros(lines, np.bool_)
    src_ends, dst_ends = np.zeros(lines + 1, np.int64), np.zeros(lines + 1, np.int64)
    src, dst, scratch = np.empty(capacity, np.uint8), np.empty(capacity, np.uint8), np.empty(MAX_LINE_BYTES, np.uint8)
    spans = np.empty((len(extra_columns), lines, 2), np.int64)
    rows = 0
    for line in range(lines):
        start, end = trim_line(text, offsets[line], offsets[line + 1], syntax.delimiter)
        if end - start > MAX_LINE_BYTES:
            kinds[line] = TOO_LONG
            continue
        src_size, dst_size = src_ends[rows], dst_ends[rows]
        for i in range(len(extra_columns)):
            spans[i, rows, 0] = spans[i, rows, 1] = end
        at, column, width, kind, undirected = start, 0, 0, ROW, False
        while at < end and not is_trailing_comment(text, at, end, column, syntax):
            for i in range(len(extra_columns)):
                if column == extra_columns[i]:
                    spans[i, rows, 0] = at
            if column == layout.src:
                at, src_size, kind = copy_field(text, at, end, syntax, src, src_size)
                filled = src_size > src_ends[rows]
            elif column == layout.dst:
                at, dst_size, kind = copy_field(text, at, end, syntax, dst, dst_size)
                filled = dst_size > dst_ends[rows]
            else:
                at, size, kind = copy_field(text, at, end, syntax, scratch, 0)
                filled = size > 0
                undirected |= column == layout.direction and _says_undirected(scratch, size)
            column += 1
            width = column if filled else width
        if kind == ROW:
            if width == 0:
                kind = BLANK
            elif src_size == src_ends[rows] or (layout.dst >= 0 and dst_size == dst_ends[rows]):
                kind = MISSING_END
            elif not layout.min_width <= width <= layout.max_width:
                kind = WRONG_WIDTH
        if start < end and (text[start] == layout.comment_mark or text[start] == layout.other_comment_mark):
            kind = _classify_marked_line(text, start, end, kind, layout)
        if kind == MISSING_END and layout.keeps_incomplete_rows:
            kind = ROW
        kinds[line] = kind
        if kind <= MARKED_ROW:
            two_way[rows] = undirected
            rows += 1
            src_ends[rows], dst_ends[rows] = src_size, dst_size
    return kinds, two_way[:rows], (src_ends[: rows + 1], src), (dst_ends[: rows + 1], dst), spans


@kernel
def copy_fields(text: Array, spans: Array, column: int, count: int, syntax: Syntax) -> tuple[Array, Array]:
    """Return the offsets and text of the first `count` fields of each span, joined by spaces."""
    capacity = 0
    for row in range(len(spans)):
        capacity += spans[row, 1] - spans[row, 0]
    offsets, values = np.zeros(len(spans) + 1, np.int64), np.empty(capacity, np.uint8)
    for row in range(len(spans)):
        at, end, size = spans[row, 0], spans[row, 1], offsets[row]
        for field in range(count):
            if at >= end or is_trailing_comment(text, at, end, column + field, syntax):
                break
            if field:
                values[size] = SPACE
                size += 1
            at, size, _ = copy_field(text, at, end, syntax, values, size)
        offsets[row + 1] = size
    return offsets, values


@inlined
def _classify_marked_line(text: Array, start: int, end: int, kind: int, layout: RowLayout) -> int:
    """Return the kind of a marked line. Ids can start with # or %, so it is a comment only if a row is unlikely."""
    if layout.comment_marks_are_sure:
        return COMMENT
    looks_like_prose = start + 1 == end or text[start + 1] == SPACE or text[start + 1] == text[start]
    if layout.numeric_ids:
        return MAYBE_COMMENT if kind == ROW and not looks_like_prose else COMMENT
    if looks_like_prose:
        return MAYBE_COMMENT if kind == ROW else COMMENT
    return MARKED_ROW if kind == ROW else MAYBE_COMMENT


@inlined
def _says_undirected(text: Array, size: int) -> bool:
    """Return whether the first `size` bytes spell `undirected` or `mutual`, in any letter case."""
    word = _MUTUAL if size == len(_MUTUAL) else _UNDIRECTED
    same = size == len(word)
    for i in range(size if same else 0):
        same &= text[i] | 0x20 == word[i]
    return same


@kernel
def line_offsets(text: Array, quote: int, escape: int) -> Array:
    """Return where each line starts, and then the text's length. A line break between quotes ends no line."""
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
    """Parse the texts as int64. Return the values, and the position of the first that is not canonical, or -1.

    An integer is canonical if an int64 prints back as the same text, which `007` and `+7` do not.
    """
    values = np.empty(len(offsets) - 1, np.int64)
    for i in range(len(values)):
        start, end = offsets[i], offsets[i + 1]
        negative = start < end and text[start] == MINUS
        start += negative
        if not 1 <= end - start <= 19 or (text[start] == ZERO and (negative or end - start > 1)):
            return values, i
        magnitude = np.uint64(0)
        for j in range(np.uint64(start), np.uint64(end)):
            digit = np.uint64(np.uint8(text[j] - ZERO))
            if digit > 9:
                return values, i
            magnitude = magnitude * np.uint64(10) + digit
        if magnitude > np.uint64(2**63 - 1) + np.uint64(negative):
            return values, i
        values[i] = -np.int64(magnitude) if negative else np.int64(magnitude)
    return values, -1
