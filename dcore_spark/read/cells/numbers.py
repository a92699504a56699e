"""Read cells as exact numbers, whatever their type or spelling."""

import re
from fractions import Fraction
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from dcore_spark.common.array_type import Array
from dcore_spark.common.arrow.buffers import bytes_of, from_numpy, to_numpy
from dcore_spark.kernels.parse.decimals import parse_decimals
from dcore_spark.read.cells.readings import DistinctCells, read_distinct

_INFINITY = Fraction(10) ** 2000  # beyond any number that the patterns take
_WITH_POINT = re.compile(
    r"[-+]?((\d{1,400}|[1-9]\d{0,2}(,\d{3}){1,9})(\.\d{0,400})?|\.\d{1,400})([eE][-+]?\d{1,3})?", re.ASCII
)
_SWAP_POINT_AND_COMMA = str.maketrans(".,", ",.")


class NumberCells(NamedTuple):
    """Cell i is `mantissas[i] * 10 ** exponents[i]`, unless it is one of the `odd` ones, such as `n/a` or `4,5`."""

    mantissas: Array
    exponents: Array
    odd: Array  # their positions
    odd_cells: DistinctCells[Fraction]


def read_numbers(cells: pa.Array) -> NumberCells:
    """A float counts as the shortest decimal that prints it, so that 0.1 is a tenth."""
    no_cells = DistinctCells[Fraction]([], np.empty(0, np.int64))
    if pa.types.is_signed_integer(cells.type) and not cells.null_count:
        return NumberCells(to_numpy(cells).astype(np.int64), np.zeros(len(cells), np.int64), no_cells.codes, no_cells)
    texts = cells if cells.type == pa.large_string() else cells.cast(pa.large_string())
    mantissas, exponents, is_plain = parse_decimals(*bytes_of(texts))
    odd = np.flatnonzero(~(is_plain & to_numpy(texts.is_valid()) if texts.null_count else is_plain))
    if not len(odd):
        return NumberCells(mantissas, exponents, odd, no_cells)
    read = with_point_and_comma
    if any(map(_needs_a_decimal_comma, texts.take(from_numpy(odd)).unique().drop_null().to_pylist())):
        # Beside `12,5`, the point of `1.500` may group thousands.
        odd, read = np.union1d(odd, np.flatnonzero(exponents < 0)), _by_each_convention
    return NumberCells(mantissas, exponents, odd, read_distinct(texts.take(from_numpy(odd)), read))


def _needs_a_decimal_comma(text: str) -> bool:
    with_point, with_comma = _by_each_convention(text.strip())
    return with_point is None and with_comma is not None


def with_point_and_comma(text: str) -> tuple[Fraction | None, Fraction | None]:
    """Read a number by each convention, but take `1.234` for a fraction in both, as the kernel does."""
    with_point, with_comma = _by_each_convention(text)
    return (with_point, with_point) if with_point is not None and "," not in text else (with_point, with_comma)


def _by_each_convention(text: str) -> tuple[Fraction | None, Fraction | None]:
    """Read a number once with a decimal point, and once with a decimal comma. The other sign groups thousands."""
    text = text.replace("\N{MINUS SIGN}", "-")
    if text.lower().lstrip("+-") in ("inf", "infinity"):
        return (-_INFINITY, -_INFINITY) if text[0] == "-" else (_INFINITY, _INFINITY)
    with_point, with_comma = (
        Fraction(spelling.replace(",", "")) if _WITH_POINT.fullmatch(spelling) else None
        for spelling in (text, text.translate(_SWAP_POINT_AND_COMMA))
    )
    return with_point, with_comma


def holds_numbers(kind: pa.DataType) -> bool:
    return bool(pa.types.is_integer(kind) or pa.types.is_floating(kind) or pa.types.is_decimal(kind))


def holds_text(kind: pa.DataType) -> bool:
    return kind in (pa.string(), pa.large_string(), pa.null())
