"""Parse decimal numbers exactly, as a whole mantissa and a power of ten."""

import numpy as np

from dcore_spark.common.array_type import Array
from dcore_spark.kernels.jit import kernel
from dcore_spark.kernels.parse.fields import MINUS, NINE, ZERO

_PLUS, _POINT, _LOWER_E = b"+.e"
_FULL_MANTISSA = 10**17  # One more digit still fits an int64.
_MAX_EXPONENT = 400


@kernel
def parse_decimals(offsets: Array, text: Array) -> tuple[Array, Array, Array]:
    """Return each text's mantissa and exponent, and whether it is a plain number of at most 18 digits.

    The other texts get 0 for both.
    """
    count = len(offsets) - 1
    mantissas, exponents, is_plain = np.zeros(count, np.int64), np.zeros(count, np.int64), np.zeros(count, np.bool_)
    for i in range(count):
        at, end = offsets[i], offsets[i + 1]
        is_negative = at < end and text[at] == MINUS
        at += at < end and (is_negative or text[at] == _PLUS)
        mantissa = exponent = digits = points = 0
        while at < end and mantissa < _FULL_MANTISSA:
            byte = text[np.uint64(at)]
            if ZERO <= byte <= NINE:
                mantissa = 10 * mantissa + byte - ZERO
                exponent -= points
                digits += 1
            elif byte == _POINT and not points:
                points = 1
            else:
                break
            at += 1
        if at + 1 < end and text[at] | 0x20 == _LOWER_E:
            sign = -1 if text[at + 1] == MINUS else 1
            at += 1 + (at + 2 < end and (sign < 0 or text[at + 1] == _PLUS))
            power = 0
            while at < end and ZERO <= text[at] <= NINE and power <= _MAX_EXPONENT:
                power = 10 * power + text[at] - ZERO
                at += 1
            exponent += sign * power
        if digits and at == end and abs(exponent) <= _MAX_EXPONENT:
            mantissas[i], exponents[i], is_plain[i] = -mantissa if is_negative else mantissa, exponent, True
    return mantissas, exponents, is_plain
