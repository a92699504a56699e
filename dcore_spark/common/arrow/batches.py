"""Streams of record batches."""

from collections.abc import Iterable, Iterator

import pyarrow as pa

Batches = Iterator[pa.RecordBatch]
ROWS_PER_BATCH = 1 << 17


def coalesce_batches(rows: int, batches: Iterable[pa.RecordBatch]) -> Batches:
    """Regroup the rows so that every batch but the last has at least `rows` of them."""
    pending: list[pa.RecordBatch] = []
    count = 0
    for batch in batches:
        pending.append(batch)
        count += batch.num_rows
        if count >= rows:
            yield from pa.Table.from_batches(pending).combine_chunks().to_batches()
            pending, count = [], 0
    if count:
        yield from pa.Table.from_batches(pending).combine_chunks().to_batches()
