"""Copy delimited lines with every value as it was, whole or split into columns."""

import numpy as np

from dcore_spark.common.array_type import Array
from dcore_spark.kernels.jit import inlined, kernel
from dcore_spark.kernels.parse.fields import (
    CR,
    LF,
    SPACE,
    Syntax,
    copy_field,
    is_delimiter_at,
    is_padding,
    is_trailing_comment,
    trim_line,
)


@inlined
def _without_break(text: Array, start: int, end: int) -> tuple[int, int]:
    """Return a line's bounds without its line break, and the byte-order mark that joined files carry along."""
    if end - start >= 3 and text[start] == 0xEF and text[start + 1] == 0xBB and text[start + 2] == 0xBF:
        start += 3
    while start < end and (text[end - 1] == LF or text[end - 1] == CR):
        end -= 1
    return start, end


@inlined
def _append(text: Array, start: int, end: int, out: Array, size: int) -> int:
    for i in range(np.uint64(end - start)):
        out[np.uint64(size) + i] = text[np.uint64(start) + i]
    return size + end - start


@kernel
def join_lines(text: Array, offsets: Array) -> Array:
    """Return the lines as one text, in which each ends in a line feed."""
    out, size = np.empty(offsets[-1] - offsets[0] + len(offsets), np.uint8), 0
    for line in range(len(offsets) - 1):
        start, end = _without_break(text, offsets[line], offsets[line + 1])
        size = _append(text, start, end, out, size)
        out[size] = LF
        size += 1
    return out[:size]


@kernel
def split_into_columns(text: Array, offsets: Array, syntax: Syntax, width: int) -> tuple[Array, Array, int]:
    """Return each column's offsets into one text, that text, and a line with values beyond `width`, or else -1.

    Between spaces, the last column takes the rest of the line, such as a date's time of day.
    """
    lines, delimiter = len(offsets) - 1, syntax.delimiter
    starts, ends = np.empty(lines, np.int64), np.empty(lines, np.int64)
    scratch = np.empty(offsets[-1] - offsets[0] if delimiter == SPACE else 0, np.uint8)
    for line in range(lines):
        if delimiter == SPACE:
            starts[line], ends[line] = trim_line(text, offsets[line], offsets[line + 1], delimiter)
            ends[line] = _before_trailing_comment(text, starts[line], ends[line], syntax, scratch)
        else:
            starts[line], ends[line] = _without_break(text, offsets[line], offsets[line + 1])
    column_offsets, out, size = np.empty((width, lines + 1), np.int64), np.empty(offsets[-1] - offsets[0], np.uint8), 0
    for column in range(width):
        column_offsets[column, 0] = size
        for line in range(lines):
            at, end = starts[line], ends[line]
            first = at
            while first < end and is_padding(text[first], delimiter):
                first += 1
            if first < end and (text[first] == syntax.quote or (delimiter == SPACE and column < width - 1)):
                starts[line], size, _ = copy_field(text, at, end, syntax, out, size)
            elif delimiter == SPACE:
                starts[line], size = end, _append(text, min(first, end), end, out, size)
            elif at < end:
                while first < end and not is_delimiter_at(text, first, end, syntax):
                    first += 1
                starts[line], size = first + syntax.delimiter_size, _append(text, at, first, out, size)
            column_offsets[column, line + 1] = size
    for line in range(lines):
        for at in range(starts[line], ends[line]):
            if text[at] != delimiter and not is_padding(text[at], delimiter):
                return column_offsets, out, line
    return column_offsets, out, -1


@inlined
def _before_trailing_comment(text: Array, start: int, end: int, syntax: Syntax, scratch: Array) -> int:
    """Return where the last field of a space-separated line ends."""
    at, column = start, 0
    while at < end and not is_trailing_comment(text, at, end, column, syntax):
        at, _, _ = copy_field(text, at, end, syntax, scratch, 0)
        column += 1
    return trim_line(text, start, min(at, end), SPACE)[1]
