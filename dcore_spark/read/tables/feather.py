"""Read Arrow's own files: Feather 2, which is its IPC file; the IPC stream; and Feather 1."""

from collections.abc import Iterable
from typing import BinaryIO

import pyarrow as pa

from dcore_spark.common.arrow.batches import Batches

_END_OF_STREAM = b"\xff\xff\xff\xff\0\0\0\0"


class FeatherFile:
    """Only an IPC file can be entered at any batch. Each of the other two is one group."""

    def __init__(self, source: BinaryIO) -> None:
        self._source, self._magic = source, source.read(4)
        source.seek(0)
        if self._magic == b"ARRO":
            self._file = pa.ipc.open_file(source)
            self.schema, self.groups = self._file.schema, self._file.num_record_batches
        elif self._magic == b"FEA1":
            from pyarrow import feather

            self._table = feather.read_table(source)
            self.schema, self.groups = self._table.schema, 1
        else:
            self.schema, self.groups = pa.ipc.open_stream(source).schema, 1
            source.seek(-len(_END_OF_STREAM), 2)
            if source.read() != _END_OF_STREAM:  # Arrow reads a stream that was cut between two batches.
                raise pa.ArrowInvalid("the stream has no end mark, so it may be cut off")

    def batches(self, group: int, rows: int) -> Batches:
        for batch in self._stored_batches(group):
            batch.validate(full=True)  # The format has no checksums, and kernels trust its offsets.
            yield from (batch.slice(first, rows) for first in range(0, len(batch), rows))

    def _stored_batches(self, group: int) -> Iterable[pa.RecordBatch]:
        if self._magic == b"ARRO":
            return [self._file.get_batch(group)]
        self._source.seek(0)
        batches: Iterable[pa.RecordBatch] = (
            self._table.to_batches() if self._magic == b"FEA1" else pa.ipc.open_stream(self._source)
        )
        return batches
