"""Streams of record batches."""

from collections.abc import Iterable, Iterator

import pyarrow as pa

Batches = Iterator[pa.RecordBatch]
ROWS_PER_BATCH = 1 << 17


def at_least(rows: int, batches: Iterable[pa.RecordBatch]) -> Batches:
    """The same rows in batches of at least this size, but for the last."""
    waiting: list[pa.RecordBatch] = []
    count = 0
    for batch in batches:
        waiting.append(batch)
        count += batch.num_rows
        if count >= rows:
            yield from pa.Table.from_batches(waiting).combine_chunks().to_batches()
            waiting, count = [], 0
    if count:
        yield from pa.Table.from_batches(waiting).combine_chunks().to_batches()
