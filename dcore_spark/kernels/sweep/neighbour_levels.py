"""Copy the levels of a vertex's neighbours side by side, where many of them can be compared at once."""

import numpy as np

from dcore_spark.common.array_type import Array
from dcore_spark.kernels.intrinsics import WORD, bits_below, count_bits, lowest_bits
from dcore_spark.kernels.jit import inlined


@inlined
def fetch_levels(indices: Array, start: np.uint64, length: np.uint64, levels: Array, fetched: Array) -> None:
    """`fetched` must have room for WORD more, since it is compared in whole words."""
    for j in range(length):
        fetched[j] = levels[indices[start + j]]


@inlined
def count_reaching(fetched: Array, length: np.uint64, level: int) -> int:
    """Count the fetched neighbours at this level or higher."""
    count = 0
    for j in range(np.uint64(0), length, np.uint64(WORD)):
        count += count_bits(lowest_bits(length - j) & ~bits_below(fetched, j, level))
    return count
