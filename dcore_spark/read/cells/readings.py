"""Cells that are spelled by one of two conventions, as `1,234` and `01/02/2004` are.

A cell's *readings* are the values that it may stand for. A missing cell has None, and one that is no value has ().
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Generic, TypeVar

import pyarrow as pa

from dcore_spark.common.array_type import Array
from dcore_spark.common.arrow.buffers import to_numpy
from dcore_spark.read.columns.numerals import MISSING_VALUE_WORDS

T = TypeVar("T")


@dataclass(frozen=True)
class DistinctCells(Generic[T]):
    readings: list[tuple[T, ...] | None]
    codes: Array  # the position of each cell's readings


def read_distinct(texts: pa.Array, by_each_convention: Callable[[str], tuple[T | None, T | None]]) -> DistinctCells[T]:
    """Read each distinct text once. If some cells rule out one convention, and none the other, that one counts."""
    encoded = texts.dictionary_encode(null_encoding="encode")
    cells = [(text or "").strip() for text in encoded.dictionary.to_pylist()]
    pairs = [None if is_missing(cell) else by_each_convention(cell) for cell in cells]
    needed = {int(pair[0] is None) for pair in pairs if pair and pair.count(None) == 1}
    conventions = needed if len(needed) == 1 else {0, 1}
    readings = [
        pair and tuple({value for convention in conventions if (value := pair[convention]) is not None})
        for pair in pairs
    ]
    return DistinctCells(readings, to_numpy(encoded.indices))


def is_missing(cell: str) -> bool:
    return not cell or cell.lower() in MISSING_VALUE_WORDS or cell == "NaT"
