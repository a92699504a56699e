"""Move arrays between Arrow and NumPy by their buffers.

`pyarrow.array`, `pyarrow.scalar` and `to_numpy` import pandas, which takes longer than a small run.
"""

import numpy as np
import numpy.typing as npt
import pyarrow as pa

from dcore_spark.common.array_type import Array


def is_text(ids: pa.Array) -> bool:
    return not pa.types.is_integer(ids.type)


def from_numpy(values: Array) -> pa.Array:
    """For integers and booleans."""
    if values.dtype == bool:
        return pa.Array.from_buffers(
            pa.bool_(), len(values), [None, pa.py_buffer(np.packbits(values, bitorder="little"))]
        )
    content = pa.py_buffer(np.ascontiguousarray(values))
    return pa.Array.from_buffers(pa.from_numpy_dtype(values.dtype), len(values), [None, content])


def to_numpy(values: pa.Array) -> Array:
    """For integers and booleans. A null among booleans is False; integers must have none."""
    validity, content = values.buffers()
    if pa.types.is_boolean(values.type):
        truths = _bits(content, values)
        return truths & _bits(validity, values) if values.null_count else truths
    dtype = np.dtype(str(values.type))
    return np.frombuffer(content or b"", dtype, len(values), values.offset * dtype.itemsize if len(values) else 0)


def _bits(bitmap: pa.Buffer | None, array: pa.Array) -> Array:
    bits = np.unpackbits(np.frombuffer(bitmap or b"", np.uint8), bitorder="little")
    return bits[array.offset : array.offset + len(array)].view(bool)


def where(values: pa.Array, kept: Array) -> pa.Array:
    """Integers are filtered by NumPy, which spares importing pyarrow.compute."""
    return values.filter(from_numpy(kept)) if is_text(values) else from_numpy(to_numpy(values)[kept])


def unwrapped(ids: pa.Array) -> pa.Array | Array:
    """Integers as a NumPy array. Texts stay as they are."""
    return ids if is_text(ids) else to_numpy(ids)


def for_spark(ids: pa.Array) -> pa.Array:
    return ids.cast(pa.string() if is_text(ids) else pa.int64())


def integers(array: pa.Array, dtype: npt.DTypeLike) -> Array:
    """A writable copy: Numba would compile each kernel again for read-only arrays."""
    return np.array(to_numpy(array), dtype)


def longs(array: pa.Array) -> Array:
    """Like `integers`, but for a caller that will not write: it copies only where it must."""
    return np.require(to_numpy(array), np.int64, ["C", "A", "W"])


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


def one_text(text: bytes) -> pa.Scalar:
    return texts_from(np.array([0, len(text)], np.int64), np.frombuffer(text, np.uint8), pa.large_binary())[0]
