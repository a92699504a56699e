"""The fast path for the commonest text: plain rows whose ids are canonical integers.

It accepts only what `fields.read_lines` reads the same way, and gives up on the whole text at anything else.
"""

from collections.abc import Sequence

import numpy as np

from dcore_spark.common.array_type import Array
from dcore_spark.kernels.jit import inlined, kernel
from dcore_spark.kernels.parse.fields import (
    CR,
    HASH,
    LF,
    MAX_LINE_BYTES,
    NINE,
    OPEN_BRACE,
    SPACE,
    TAB,
    ZERO,
    RowLayout,
    Syntax,
)

_MAX_DIGITS = 18  # Any number of this many digits fits an int64.
_ONE = np.uint64(1)
_NONE, _LINE = -1, -2  # No column failed; or a line did, as a whole.


def parse_integer_rows(
    text: bytes, syntax: Syntax, layout: RowLayout, extra_columns: Sequence[int] = ()
) -> list[Array | tuple[Array, Array]] | None:
    """Return the src, the dst and each extra column of every line, or None if a line needs the general path.

    An extra column that holds more than integers comes as the offsets and the bytes of its texts.
    """
    special_bytes = (syntax.delimiter, syntax.quote, layout.comment_mark, layout.other_comment_mark)
    if layout.dst < 0 or layout.direction >= 0 or any(ZERO <= byte <= NINE for byte in special_bytes):
        return None
    content = np.frombuffer(text if text.endswith(b"\n") else text + b"\n", np.uint8)
    columns = [layout.src, layout.dst, *extra_columns]
    distinct = sorted(set(columns))
    as_text = np.zeros(len(distinct), bool)
    while True:
        values, failed = _parse_integer_rows(content, syntax, layout, np.array([*distinct, -1], np.int64), as_text)
        if failed == _NONE:
            break
        if failed not in columns[2:] or failed in columns[:2] or as_text[distinct.index(failed)]:
            return None
        as_text[distinct.index(failed)] = True
    return [
        _plain_fields(content, values[at], syntax) if as_text[at] else values[at] for at in map(distinct.index, columns)
    ]


@kernel
def _parse_integer_rows(
    text: Array, syntax: Syntax, layout: RowLayout, columns: Array, as_text: Array
) -> tuple[Array, int]:
    """Return the values of `columns` in every line, and the first column that was not plain, or _NONE or _LINE.

    `columns` must ascend and end in -1. One that is `as_text` gets the start of each field in place of a value. The
    text must end in a line feed, at which every inner loop stops.
    """
    lines = 0
    for i in range(np.uint64(len(text))):
        lines += text[i] == LF
    values = np.empty((len(columns) - 1, lines), np.int64)
    min_width = max(layout.min_width, columns[-2] + 1)
    at = np.uint64(0)
    for line in range(lines):
        line_start, column, columns_read = at, 0, np.uint64(0)
        if text[at] == layout.comment_mark or text[at] == layout.other_comment_mark:
            return values, _LINE
        while True:
            start = at
            if column == columns[columns_read]:
                if as_text[columns_read]:
                    at, values[columns_read, line] = _plain_field_end(text, at, syntax), np.int64(at)
                else:
                    at, values[columns_read, line] = _parse_integer(text, at)
                columns_read += _ONE
            else:
                at = _plain_field_end(text, at, syntax)
            column += 1
            if at == start:
                return values, column - 1
            if text[at] != syntax.delimiter and (text[at] != TAB or syntax.delimiter != SPACE):
                break
            at += _ONE
        at += np.uint64(text[at] == CR)
        if text[at] != LF:
            return values, column - 1
        if not min_width <= column <= layout.max_width or at - line_start > MAX_LINE_BYTES:
            return values, _LINE
        at += _ONE
    return values, _NONE


@kernel
def _plain_fields(text: Array, starts: Array, syntax: Syntax) -> tuple[Array, Array]:
    """Return the offsets and the bytes of the plain fields that begin at `starts`."""
    offsets, out, size = np.zeros(len(starts) + 1, np.int64), np.empty(len(text), np.uint8), np.uint64(0)
    for row in range(len(starts)):
        start = np.uint64(starts[row])
        for at in range(start, _plain_field_end(text, start, syntax)):
            out[size] = text[at]
            size += _ONE
        offsets[row + 1] = size
    return offsets, out


@inlined
def _parse_integer(text: Array, start: np.uint64) -> tuple[np.uint64, int]:
    """Return where the integer ends, and its value. If it is not canonical, the end equals `start`."""
    at, value = start, 0
    while ZERO <= text[at] <= NINE:
        value = 10 * value + np.int64(text[at]) - ZERO  # type: ignore[assignment]
        at += _ONE
    if at - start > _MAX_DIGITS or (text[start] == ZERO and at - start > _ONE):
        return start, 0
    return at, value


@inlined
def _plain_field_end(text: Array, at: np.uint64, syntax: Syntax) -> np.uint64:
    """Skip printable ASCII up to a delimiter, a quote, or anything that could start a trailing comment."""
    while SPACE < text[at] < OPEN_BRACE and text[at] != HASH:
        if text[at] == syntax.delimiter or text[at] == syntax.quote:
            break
        at += _ONE
    return at
