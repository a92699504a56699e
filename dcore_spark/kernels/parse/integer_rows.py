"""The fast path for the commonest text: plain rows whose ids are canonical integers.

It accepts only what `fields.read_lines` reads the same way, and gives up on the whole text at anything else.
"""

from collections.abc import Collection, Sequence

import numpy as np

from dcore_spark.common.array_type import Array
from dcore_spark.kernels.jit import inlined, kernel
from dcore_spark.kernels.parse.fields import (
    CR,
    HASH,
    LF,
    MAX_LINE_BYTES,
    MINUS,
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
_INTEGER, _FLOAT, _TEXT = range(3)
_POINT = ord(".")
_FLOAT_DIGITS = 15
"""Decimals of up to so many digits compare as their nearest floats do."""
_POWERS_OF_TEN = np.array([float(10**power) for power in range(_FLOAT_DIGITS + 1)])


def parse_integer_rows(
    text: bytes, syntax: Syntax, layout: RowLayout, extra_columns: Sequence[int] = (), as_floats: Collection[int] = ()
) -> list[Array | tuple[Array, Array]] | None:
    """Return the src, the dst and each extra column of every line, or None if a line needs the general path.

    An extra column that holds more than integers comes as the offsets and the bytes of its texts. One that is
    among `as_floats` comes as floats, if all its cells are short decimals.
    """
    special_bytes = (syntax.delimiter, syntax.quote, layout.comment_mark, layout.other_comment_mark)
    if layout.dst < 0 or layout.direction >= 0 or any(ZERO <= byte <= NINE for byte in special_bytes):
        return None
    content = np.frombuffer(text if text.endswith(b"\n") else text + b"\n", np.uint8)
    columns = [layout.src, layout.dst, *extra_columns]
    distinct = sorted(set(columns))
    kinds = np.full(len(distinct), _INTEGER, np.uint8)
    while True:
        values, failed = _parse_integer_rows(content, syntax, layout, np.array([*distinct, -1], np.int64), kinds)
        if failed == _NONE:
            break
        if failed not in columns[2:] or failed in columns[:2] or kinds[at := distinct.index(failed)] == _TEXT:
            return None
        may_be_floats = kinds[at] == _INTEGER and failed in as_floats and not {_POINT, MINUS} & {*special_bytes}
        kinds[at] = _FLOAT if may_be_floats else _TEXT

    def column_at(at: int) -> Array | tuple[Array, Array]:
        if kinds[at] == _TEXT:
            return _plain_fields(content, values[at], syntax)
        column: Array = values[at]
        return column.view(np.float64) if kinds[at] == _FLOAT else column

    return [column_at(distinct.index(column)) for column in columns]


@kernel
def _parse_integer_rows(
    text: Array, syntax: Syntax, layout: RowLayout, columns: Array, kinds: Array
) -> tuple[Array, int]:
    """Return the values of `columns` in every line, and the first column that was not plain, or _NONE or _LINE.

    `columns` must ascend and end in -1. A column of text gets the start of each field in place of a value, and one of
    floats their bits. The text must end in a line feed, at which every inner loop stops.
    """
    lines = 0
    for i in range(np.uint64(len(text))):
        lines += text[i] == LF
    values = np.empty((len(columns) - 1, lines), np.int64)
    floats = values.view(np.float64)
    min_width = max(layout.min_width, columns[-2] + 1)
    at = np.uint64(0)
    for line in range(lines):
        line_start, column, columns_read = at, 0, np.uint64(0)
        if text[at] == layout.comment_mark or text[at] == layout.other_comment_mark:
            return values, _LINE
        while True:
            start = at
            if column == columns[columns_read]:
                if kinds[columns_read] == _INTEGER:
                    at, values[columns_read, line] = _parse_integer(text, at)
                elif kinds[columns_read] == _FLOAT:
                    at, floats[columns_read, line] = _parse_short_decimal(text, at)
                else:
                    at, values[columns_read, line] = _plain_field_end(text, at, syntax), np.int64(at)
                columns_read += _ONE
            else:
                at = _plain_field_end(text, at, syntax)
            column += 1
            if at == start:
                return values, column - 1
            if text[at] != syntax.delimiter and (text[at] != TAB or syntax.delimiter != SPACE):
                break
            at += _ONE
            if syntax.delimiter_size > 1:
                if text[at] != syntax.delimiter:
                    return values, _LINE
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
def _parse_short_decimal(text: Array, start: np.uint64) -> tuple[np.uint64, float]:
    """Return where the number ends, and its nearest float. If it is none, or is too long, the end equals `start`."""
    at, mantissa, digits, decimals, points = start + np.uint64(text[start] == MINUS), 0, 0, 0, 0
    while ZERO <= text[at] <= NINE or (text[at] == _POINT and not points):
        if text[at] == _POINT:
            points = 1
        else:
            mantissa = 10 * mantissa + np.int64(text[at]) - ZERO  # type: ignore[assignment]
            digits, decimals = digits + 1, decimals + points
        at += _ONE
    if not 0 < digits <= _FLOAT_DIGITS:
        return start, 0.0
    return at, (-mantissa if text[start] == MINUS else mantissa) / _POWERS_OF_TEN[decimals]


@inlined
def _plain_field_end(text: Array, at: np.uint64, syntax: Syntax) -> np.uint64:
    """Skip printable ASCII up to a delimiter, a quote, or anything that could start a trailing comment."""
    while SPACE < text[at] < OPEN_BRACE and text[at] != HASH:
        if text[at] == syntax.delimiter or text[at] == syntax.quote:
            break
        at += _ONE
    return at
