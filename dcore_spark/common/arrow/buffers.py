"""Move arrays between Arrow and NumPy by their buffers.

The usual ways, `pyarrow.array`, `pyarrow.scalar` and `to_numpy`, import pandas, which takes longer than a small run.
"""

import numpy as np
import numpy.typing as npt
import pyarrow as pa

from dcore_spark.common.array_type import Array


def is_text(ids: pa.Array) -> bool:
    return not pa.types.is_integer(ids.type)


def is_list(cells: pa.Array) -> bool:
    return bool(pa.types.is_list(cells.type) or pa.types.is_large_list(cells.type))


def from_numpy(values: Array) -> pa.Array:
    """Convert an array of integers or booleans to Arrow."""
    if values.dtype == bool:
        return pa.Array.from_buffers(
            pa.bool_(), len(values), [None, pa.py_buffer(np.packbits(values, bitorder="little"))]
        )
    content = pa.py_buffer(np.ascontiguousarray(values))
    return pa.Array.from_buffers(pa.from_numpy_dtype(values.dtype), len(values), [None, content])


def to_numpy(values: pa.Array) -> Array:
    """Convert an array of numbers or booleans to NumPy. A null boolean becomes False, and a null number any value."""
    validity, content = values.buffers()
    if pa.types.is_boolean(values.type):
        truths = _unpack_bits(content, values)
        return truths & _unpack_bits(validity, values) if values.null_count else truths
    dtype = np.dtype("float32" if values.type == pa.float32() else str(values.type))
    return np.frombuffer(content or b"", dtype, len(values), values.offset * dtype.itemsize if len(values) else 0)


def _unpack_bits(bitmap: pa.Buffer | None, array: pa.Array) -> Array:
    bits = np.unpackbits(np.frombuffer(bitmap or b"", np.uint8), bitorder="little")
    return bits[array.offset : array.offset + len(array)].view(bool)


def filter_by_mask(values: pa.Array, kept: Array) -> pa.Array:
    """Return the values where the mask `kept` is true. NumPy filters integers, to avoid importing pyarrow.compute."""
    if is_text(values) or values.null_count:
        return values.filter(from_numpy(kept))
    return from_numpy(to_numpy(values).compress(kept))


def integers_to_numpy(ids: pa.Array) -> pa.Array | Array:
    """Return integer ids as a NumPy array, and text ids as they are."""
    return ids if is_text(ids) else to_numpy(ids)


def for_spark(ids: pa.Array) -> pa.Array:
    """Cast ids to the Arrow type of Spark's `string` or `long`."""
    return ids.cast(pa.string() if is_text(ids) else pa.int64())


def writable_copy(array: pa.Array, dtype: npt.DTypeLike) -> Array:
    """Return a writable NumPy copy, since Numba would compile each kernel a second time for read-only arrays."""
    return np.array(to_numpy(array), dtype)


def as_int64(array: pa.Array) -> Array:
    """Return int64 values for a kernel that only reads them. Unlike `writable_copy`, this copies only where it must."""
    return np.require(to_numpy(array), np.int64, ["C", "A", "W"])


def bytes_of(texts: pa.Array) -> tuple[Array, Array]:
    """Return the int64 offsets and the bytes of a string or binary array."""
    if not len(texts):
        return np.zeros(1, np.int64), np.frombuffer(b"", np.uint8)
    large = pa.types.is_large_string(texts.type) or pa.types.is_large_binary(texts.type)
    _, offsets, content = texts.buffers()
    ends = np.frombuffer(offsets, np.int64 if large else np.int32, len(texts) + 1, texts.offset * (8 if large else 4))
    text = np.frombuffer(content or b"", np.uint8)
    text.flags.writeable = False  # If only some were read-only, Numba would compile for both kinds of array.
    return ends.astype(np.int64), text


def texts_from(offsets: Array, content: Array, kind: pa.DataType) -> pa.Array:
    """Build an array from offsets and bytes, as `bytes_of` gives them. `kind` is large_string or large_binary."""
    return pa.Array.from_buffers(
        kind, len(offsets) - 1, [None, pa.py_buffer(offsets), pa.py_buffer(content[: offsets[-1]])]
    )


def empty_as_null(texts: pa.Array) -> pa.Array:
    """Mark the empty texts of an array from `texts_from` as null."""
    is_filled = np.diff(bytes_of(texts)[0]) > 0
    validity = None if is_filled.all() else from_numpy(is_filled).buffers()[1]
    return pa.Array.from_buffers(texts.type, len(texts), [validity, *texts.buffers()[1:]])


def binary_scalar(text: bytes) -> pa.Scalar:
    """Return the bytes as a large_binary scalar."""
    return texts_from(np.array([0, len(text)], np.int64), np.frombuffer(text, np.uint8), pa.large_binary())[0]
