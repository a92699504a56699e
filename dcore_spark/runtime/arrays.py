"""Move ids and staircases between Arrow and NumPy, with no Python object for any element."""

import numpy as np
import pyarrow as pa

from dcore_spark.kernels import hashing
from dcore_spark.kernels.jit import Array
from dcore_spark.kernels.staircases import Staircases, from_lengths
from dcore_spark.runtime.blobs import integers

PAIRS_DDL = "array<struct<k:int,l:int>>"
_PAIR = [pa.field("k", pa.int32()), pa.field("l", pa.int32())]
PAIRS = pa.list_(pa.struct(_PAIR))


def is_text(ids: pa.Array) -> bool:
    return not pa.types.is_integer(ids.type)


def bytes_of(texts: pa.Array) -> tuple[Array, Array]:
    """The int64 offsets and the bytes of a string or binary array."""
    if not len(texts):
        return np.zeros(1, np.int64), np.frombuffer(b"", np.uint8)
    large = pa.types.is_large_string(texts.type) or pa.types.is_large_binary(texts.type)
    _, offsets, content = texts.buffers()
    ends = np.frombuffer(offsets, np.int64 if large else np.int32, len(texts) + 1, texts.offset * (8 if large else 4))
    text = np.frombuffer(content or b"", np.uint8)
    text.flags.writeable = False  # always, or Numba compiles for both kinds of array
    return ends.astype(np.int64), text


def texts_from(offsets: Array, content: Array, kind: pa.DataType) -> pa.Array:
    """`kind` is large_string or large_binary."""
    return pa.Array.from_buffers(
        kind, len(offsets) - 1, [None, pa.py_buffer(offsets), pa.py_buffer(content[: offsets[-1]])]
    )


def hashes_of(ids: pa.Array) -> Array:
    return hashing.hash_texts(*bytes_of(ids)) if is_text(ids) else hashing.hash_integers(integers(ids, np.int64))


def for_spark(ids: pa.Array) -> pa.Array:
    return ids.cast(pa.string() if is_text(ids) else pa.int64())


def list_lengths(lists: pa.Array) -> Array:
    return integers(lists.value_lengths().fill_null(0), np.int64)


def pairs_as_longs(column: str) -> str:
    """SQL that packs each pair into a long, for a task's input.

    Spark 4 measures a batch after every row that it adds, which is quadratic for a list of structs.
    """
    return f"transform({column}, pair -> shiftleft(bigint(pair.l), 32) + pair.k)"


def staircases_from(lists: pa.Array) -> Staircases:
    """From `pairs_as_longs`. A null is an empty staircase."""
    return from_lengths(list_lengths(lists), integers(lists.flatten(), "<i8").view("<i4"))


def pair_lists(staircases: Staircases) -> pa.Array:
    pairs = pa.StructArray.from_arrays([pa.array(staircases.pairs[:, i]) for i in (0, 1)], fields=_PAIR)
    return pa.ListArray.from_arrays(pa.array(staircases.offsets, pa.int32()), pairs)
