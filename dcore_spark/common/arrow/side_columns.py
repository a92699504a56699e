"""The column `side` of a bipartite result, to and from NumPy, without importing pyarrow.compute."""

import numpy as np
import pyarrow as pa

from dcore_spark.common.array_type import Array
from dcore_spark.common.arrow.buffers import bytes_of
from dcore_spark.common.sides import SIDES, TARGET

# Both words have the same length, so a column of them is a matrix of bytes.
_WORDS = np.array(SIDES, "S")


def side_column(is_target: Array) -> pa.Array:
    offsets = np.arange(len(is_target) + 1, dtype=np.int32) * _WORDS.itemsize
    buffers = [None, pa.py_buffer(offsets), pa.py_buffer(_WORDS[is_target.view(np.uint8)].view(np.uint8))]
    return pa.Array.from_buffers(pa.string(), len(is_target), buffers)


def are_targets(sides: pa.Array) -> Array:
    offsets, text = bytes_of(sides)
    is_target: Array = text[offsets[:-1]] == ord(TARGET[0])
    return is_target
