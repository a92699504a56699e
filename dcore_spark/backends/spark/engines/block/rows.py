"""How blocks, their states and their letters are kept in Spark's rows."""

import numpy as np
import pyarrow as pa

from dcore_spark.backends.spark.frames.arrow_tasks import one_row
from dcore_spark.backends.spark.frames.blobs import pack, unpack
from dcore_spark.common.array_type import Array
from dcore_spark.common.arrow.batches import Batches
from dcore_spark.common.arrow.buffers import from_numpy, integers, texts_from
from dcore_spark.kernels.adjacency.csr import CSR
from dcore_spark.kernels.block.layout import Layout
from dcore_spark.kernels.block.messages import MessageBatches, write_message_batches
from dcore_spark.kernels.block.superstep import BlockState
from dcore_spark.kernels.staircases import from_lengths

MAIL = pa.schema(
    {"slot": pa.int64(), "sender": pa.int32(), "is_state": pa.bool_(), "payload": pa.binary(), "report": pa.string()}
)
"""A row is a letter, a block's state, or a report to the driver. `slot` is the receiver's."""

_STATE = -1  # what a state's payload opens with; in the early formats, a letter's has its sender there
_LAYOUT_TYPES = (np.uint64, np.uint32, np.uint64, np.uint32, np.int64, np.uint64, np.uint32, np.uint8)


def unpack_layout(blob: pa.Scalar) -> Layout:
    return Layout.of([integers(array, dtype) for array, dtype in zip(unpack(blob), _LAYOUT_TYPES, strict=True)])


def state_row(slot: int, block: int, state: BlockState) -> pa.RecordBatch:
    payload = pack(np.array([_STATE]), state.values.lengths(), state.values.pairs, state.support, state.settled)
    return one_row(MAIL, slot=slot, sender=block, is_state=True, payload=payload)


def unpack_state(payload: pa.Scalar) -> BlockState:
    _, lengths, pairs, support, settled = (integers(array, np.int32) for array in unpack(payload))
    return BlockState(from_lengths(lengths, pairs), support.reshape(-1, 2), settled)


def letter_rows(slots: Array, sender: int, letters: MessageBatches) -> pa.RecordBatch:
    """`slots` are the receivers'."""
    columns = [
        from_numpy(slots),
        from_numpy(np.full(len(slots), sender, np.int32)),
        from_numpy(np.zeros(len(slots), bool)),
        texts_from(letters.offsets, letters.content, pa.large_binary()).cast(pa.binary()),
        pa.nulls(len(slots), pa.string()),
    ]
    return pa.record_batch(columns, schema=MAIL)


def from_early_formats(batches: Batches) -> Batches:
    """Checkpoints of formats 1 and 2 have rows (slot, payload), and letters that are packed like states."""
    for batch in batches:
        for slot, payload in zip(batch["slot"].to_pylist(), batch["payload"], strict=True):
            senders, lengths, pairs, positions, *_ = unpack(payload)
            if (sender := senders[0].as_py()) == _STATE:
                yield one_row(MAIL, slot=slot, sender=sender, is_state=True, payload=payload.as_py())
                continue
            values = from_lengths(integers(lengths, np.int64), integers(pairs, np.int32))
            told = CSR(np.array([0, len(lengths)], np.uint64), np.arange(len(lengths), dtype=np.uint32))
            spans = values.spans().astype(np.int32)
            letter = write_message_batches(sender, told, integers(positions, np.uint32), spans, values.pairs)
            yield letter_rows(np.array([slot], np.int64), sender, letter)
