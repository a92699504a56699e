"""A short cut past `fields` for the commonest text: plain rows whose ids are canonical integers.

It accepts only what `fields` reads the same way, and gives up on the whole text at anything else.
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
    Shape,
    Syntax,
)

_MOST_DIGITS = 18  # any such number fits int64
_ONE = np.uint64(1)


def integer_rows(text: bytes, syntax: Syntax, shape: Shape, extra_columns: Sequence[int] = ()) -> list[Array] | None:
    """Return the src, the dst and each extra column of every line, or None if some line needs the full rules."""
    special = (syntax.delimiter, syntax.quote, shape.marker, shape.other_marker)
    if shape.dst < 0 or shape.direction >= 0 or any(ZERO <= byte <= NINE for byte in special):
        return None
    content = np.frombuffer(text if text.endswith(b"\n") else text + b"\n", np.uint8)
    columns = [shape.src, shape.dst, *extra_columns]
    distinct = sorted(set(columns))
    values, is_whole = _integer_rows(content, syntax, shape, np.array([*distinct, -1], np.int64))
    return [values[distinct.index(column)] for column in columns] if is_whole else None


@kernel
def _integer_rows(text: Array, syntax: Syntax, shape: Shape, columns: Array) -> tuple[Array, bool]:
    """`columns` rise and end in -1. The text ends in a line feed, at which every inner loop stops."""
    lines = 0
    for i in range(np.uint64(len(text))):
        lines += text[i] == LF
    values = np.empty((len(columns) - 1, lines), np.int64)
    least_width = max(shape.min_width, columns[-2] + 1)
    at = np.uint64(0)
    for line in range(lines):
        line_start, column, columns_read = at, 0, np.uint64(0)
        if text[at] == shape.marker or text[at] == shape.other_marker:
            return values, False
        while True:
            start = at
            if column == columns[columns_read]:
                at, values[columns_read, line] = _integer(text, at)
                columns_read += _ONE
            else:
                at = _plain_field_end(text, at, syntax)
            column += 1
            if at == start:
                return values, False
            if text[at] != syntax.delimiter and (text[at] != TAB or syntax.delimiter != SPACE):
                break
            at += _ONE
        at += np.uint64(text[at] == CR)
        if text[at] != LF or not least_width <= column <= shape.max_width or at - line_start > MAX_LINE_BYTES:
            return values, False
        at += _ONE
    return values, True


@inlined
def _integer(text: Array, start: np.uint64) -> tuple[np.uint64, int]:
    """Where it ends, and its value. It ends where it starts unless it is canonical."""
    at, value = start, 0
    while ZERO <= text[at] <= NINE:
        value = 10 * value + np.int64(text[at]) - ZERO  # type: ignore[assignment]
        at += _ONE
    if at - start > _MOST_DIGITS or (text[start] == ZERO and at - start > _ONE):
        return start, 0
    return at, value


@inlined
def _plain_field_end(text: Array, at: np.uint64, syntax: Syntax) -> np.uint64:
    """Plain is printable ASCII with no quote, and nothing that could start a remark."""
    while SPACE < text[at] < OPEN_BRACE and text[at] != HASH:
        if text[at] == syntax.delimiter or text[at] == syntax.quote:
            break
        at += _ONE
    return at
