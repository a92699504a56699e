"""Pack whole arrays into one binary value, so that Spark moves them without looking at each element."""

import numpy as np
import pyarrow as pa

from dcore_spark.common.array_type import Array


def pack(*arrays: Array | pa.Array) -> bytes:
    """Return an Arrow IPC stream of one row, with a list column for each array. Integers take the narrowest type."""
    columns = [pa.array(_to_narrowest_type(array)) if isinstance(array, np.ndarray) else array for array in arrays]
    batch = pa.RecordBatch.from_arrays(
        [pa.LargeListArray.from_arrays([0, len(column)], column) for column in columns], [""] * len(columns)
    )
    return to_stream(batch)


def to_stream(batch: pa.RecordBatch) -> bytes:
    sink = pa.BufferOutputStream()
    with pa.ipc.new_stream(sink, batch.schema) as writer:
        writer.write_batch(batch)
    return bytes(sink.getvalue().to_pybytes())


def unpack(blob: pa.Scalar) -> list[pa.Array]:
    return [column.values for column in pa.ipc.open_stream(blob.as_buffer()).read_next_batch().columns]


def _to_narrowest_type(array: Array) -> Array:
    flat = array.reshape(-1)
    if not len(flat) or flat.min() < 0:
        return flat
    return flat.astype(np.min_scalar_type(flat.max()), copy=False)
