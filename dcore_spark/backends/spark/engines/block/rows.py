"""How blocks, their states and their message batches are stored in Spark's rows.

Rows are partitioned by *slot*. A block's slot is a key that is chosen so that Spark hashes it to the block's partition.
"""

import numpy as np
import pyarrow as pa

from dcore_spark.backends.spark.frames.arrow_tasks import one_row
from dcore_spark.backends.spark.frames.blobs import pack, unpack
from dcore_spark.common.array_type import Array
from dcore_spark.common.arrow.batches import Batches
from dcore_spark.common.arrow.buffers import from_numpy, texts_from, writable_copy
from dcore_spark.kernels.adjacency.csr import CSR
from dcore_spark.kernels.block.layout import Layout
from dcore_spark.kernels.block.messages import MessageBatches, write_message_batches
from dcore_spark.kernels.block.superstep import BlockState
from dcore_spark.kernels.staircases import from_lengths

OUTPUT_SCHEMA = pa.schema(
    {"slot": pa.int64(), "sender": pa.int32(), "is_state": pa.bool_(), "payload": pa.binary(), "report": pa.string()}
)
"""What a superstep writes. A row is a message batch, a block's state, or a report to the driver.

`slot` is that of the block that will read the row, and is null in a report.
"""

# A state's payload starts with this. In checkpoint formats 1 and 2, a message batch has its sender there.
_STATE_TAG = -1
_LAYOUT_TYPES = (np.uint64, np.uint32, np.uint64, np.uint32, np.int64, np.uint64, np.uint32, np.uint8)


def unpack_layout(blob: pa.Scalar) -> Layout:
    return Layout.of([writable_copy(array, dtype) for array, dtype in zip(unpack(blob), _LAYOUT_TYPES, strict=True)])


def state_row(slot: int, block: int, state: BlockState) -> pa.RecordBatch:
    arrays = [np.array([_STATE_TAG]), state.values.lengths(), state.values.pairs, state.support, state.settled]
    payload = pack(*arrays, *(() if state.finished is None else (state.finished.lengths(), state.finished.pairs)))
    return one_row(OUTPUT_SCHEMA, slot=slot, sender=block, is_state=True, payload=payload)


def unpack_state(payload: pa.Scalar) -> BlockState:
    _, lengths, pairs, support, settled, *finished = (writable_copy(array, np.int32) for array in unpack(payload))
    return BlockState(
        from_lengths(lengths, pairs), support.reshape(-1, 2), settled, from_lengths(*finished) if finished else None
    )


def message_rows(slots: Array, sender: int, message_batches: MessageBatches) -> pa.RecordBatch:
    """Return one row for each message batch. `slots` has the slots of their receivers."""
    columns = [
        from_numpy(slots),
        from_numpy(np.full(len(slots), sender, np.int32)),
        from_numpy(np.zeros(len(slots), bool)),
        texts_from(message_batches.offsets, message_batches.content, pa.large_binary()).cast(pa.binary()),
        pa.nulls(len(slots), pa.string()),
    ]
    return pa.record_batch(columns, schema=OUTPUT_SCHEMA)


def upgrade_early_formats(batches: Batches) -> Batches:
    """Convert the rows (slot, payload) of checkpoint formats 1 and 2, which pack message batches like states."""
    for batch in batches:
        for slot, payload in zip(batch["slot"].to_pylist(), batch["payload"], strict=True):
            senders, lengths, pairs, positions, *_ = unpack(payload)
            if (sender := senders[0].as_py()) == _STATE_TAG:
                yield one_row(OUTPUT_SCHEMA, slot=slot, sender=sender, is_state=True, payload=payload.as_py())
                continue
            values = from_lengths(writable_copy(lengths, np.int64), writable_copy(pairs, np.int32))
            recipients = CSR(np.array([0, len(lengths)], np.uint64), np.arange(len(lengths), dtype=np.uint32))
            spans = values.spans().astype(np.int32)
            message_batch = write_message_batches(
                sender, recipients, writable_copy(positions, np.uint32), spans, values.pairs
            )
            yield message_rows(np.array([slot], np.int64), sender, message_batch)
