"""Tell what kinds of cell each column holds, in lines that are all ordinary rows."""

import numpy as np

from dcore_spark.common.array_type import Array
from dcore_spark.kernels.jit import inlined, kernel
from dcore_spark.kernels.parse.fields import (
    ROW,
    SPACE,
    RowLayout,
    Syntax,
    copy_field,
    is_delimiter_at,
    is_trailing_comment,
    trim_line,
)

# Each kind of cell is a bit. A NUMERAL has only the characters of a number, and a SHORT_WORD may say "missing".
EMPTY, DIGITS, NUMERAL, SHORT_WORD, WORD = 1, 2, 4, 8, 16
STARTS_LIKE_A_NUMBER = 32
_LONGEST_SHORT_WORD = 4
# Each class of byte is a bit too.
_DIGIT, _SIGN_OR_POINT, _EXPONENT, _OTHER = 1, 2, 4, 8
_CLASSES = np.full(256, _OTHER, np.uint8)
for _members, _class in ((b"0123456789", _DIGIT), (b"+-.", _SIGN_OR_POINT), (b"eE", _EXPONENT)):
    _CLASSES[list(_members)] = _class


@kernel
def survey_rows(text: Array, offsets: Array, syntax: Syntax, layout: RowLayout, kinds: Array, cells: Array) -> bool:
    """Add to `kinds[i]` the kinds of cell in column i, and write all cells to `cells`, with nothing between them.

    Return False at a line that is marked, cannot be split, or has more fields than `kinds`. Empty lines do not count.
    """
    size = 0
    for line in range(len(offsets) - 1):
        at, end = trim_line(text, offsets[line], offsets[line + 1], syntax.delimiter)
        if at == end:
            continue
        first = at
        while first < end - 1 and text[first] <= SPACE:
            first += 1
        if text[first] == layout.comment_mark or text[first] == layout.other_comment_mark:
            return False
        for column in range(len(kinds)):
            start, seen = size, 0
            if at < end and not is_trailing_comment(text, at, end, column, syntax):
                stop, seen = _copy_bare_bytes(text, at, end, syntax, cells, size)
                if stop > at and (stop == end or is_delimiter_at(text, stop, end, syntax)):
                    at, size = stop + syntax.delimiter_size, size + stop - at
                else:
                    at, size, kind = copy_field(text, at, end, syntax, cells, size)
                    if kind != ROW:
                        return False
                    seen = _classes_in(cells, start, size)
            kinds[column] |= _kind_of_cell(cells, start, size, seen)
        if at < end or (at == end and syntax.delimiter != SPACE):  # The second is a line that ends in a delimiter.
            return False
    return True


@inlined
def _copy_bare_bytes(text: Array, at: int, end: int, syntax: Syntax, out: Array, size: int) -> tuple[int, int]:
    """Copy up to a blank, a quote or a delimiter. Return where that is, and the classes of the bytes before it."""
    seen = 0
    while at < end:
        byte = text[np.uint64(at)]
        if (byte <= SPACE) | (byte == syntax.delimiter) | (byte == syntax.quote):
            break
        out[np.uint64(size)] = byte
        seen |= _CLASSES[byte]
        at, size = at + 1, size + 1
    return at, seen


@inlined
def _classes_in(text: Array, start: int, end: int) -> int:
    seen = 0
    for at in range(start, end):
        seen |= _CLASSES[text[at]]
    return seen


@inlined
def _kind_of_cell(text: Array, start: int, end: int, seen: int) -> int:
    if start == end:
        return EMPTY
    start_bit = STARTS_LIKE_A_NUMBER if _CLASSES[text[np.uint64(start)]] & (_DIGIT | _SIGN_OR_POINT) else 0
    if seen & _DIGIT and not seen & _OTHER:
        return start_bit | (DIGITS if seen == _DIGIT else NUMERAL)
    return start_bit | (WORD if seen & _DIGIT or end - start > _LONGEST_SHORT_WORD else SHORT_WORD)
