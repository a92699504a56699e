"""Add a first byte to strings, and take it off again. String i is `text[offsets[i]:offsets[i + 1]]`."""

import numpy as np

from dcore_spark.common.array_type import Array
from dcore_spark.kernels.jit import kernel


@kernel
def add_prefix(offsets: Array, text: Array, prefix: int) -> tuple[Array, Array]:
    new_offsets = np.zeros(len(offsets), np.int64)
    new_text, end = np.empty(offsets[-1] - offsets[0] + len(offsets) - 1, np.uint8), np.uint64(0)
    for i in range(len(offsets) - 1):
        new_text[end] = prefix
        end += np.uint64(1)
        for j in range(np.uint64(offsets[i]), np.uint64(offsets[i + 1])):
            new_text[end] = text[j]
            end += np.uint64(1)
        new_offsets[i + 1] = end
    return new_offsets, new_text


def split_prefixes(offsets: Array, text: Array) -> tuple[Array, Array, Array]:
    """Return the first byte of each string, and the offsets and the bytes of the rest."""
    starts, text = offsets - offsets[0], text[offsets[0] : offsets[-1]]
    return text[starts[:-1]], starts - np.arange(len(starts)), np.delete(text, starts[:-1])
