"""The rows of a series on Spark. Each batch is sorted by its slicing key and packed into one row."""

import json
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator

import numpy as np
import pyarrow as pa

from dcore_spark.backends.spark.frames import blobs
from dcore_spark.backends.spark.frames.arrow_tasks import one_row
from dcore_spark.backends.spark.io.packed_graph import PACKED_SCHEMA
from dcore_spark.common.arrow.batches import Batches
from dcore_spark.common.arrow.buffers import integers_to_numpy, to_numpy
from dcore_spark.common.options import SeriesOptions
from dcore_spark.graph.edge_batches import Cleaner, empty_sketches
from dcore_spark.graph.input_stats import InputStats
from dcore_spark.plan.resources import WorkerMachine
from dcore_spark.read.rows import Rows
from dcore_spark.slices.keyed_rows import KeyedRows
from dcore_spark.slices.keys import group_by_key, require_few_values

ROUTED_SCHEMA = pa.schema({"group": pa.int32(), "edge_batch": pa.binary()})


def pack_keyed_rows(batches: Iterable[Rows], source: int, cleaner: Cleaner, *, options: SeriesOptions) -> Batches:
    """Sort and pack each batch. This is the `packed_graph.Packer` for a series.

    A task's stats come once, in a last row, since they list all its keys.
    """
    total, sketches, counts = InputStats(), empty_sketches(), Counter[str]()
    for rows in batches:
        batch, stats, batch_sketches = group_by_key(rows, cleaner, options)
        total += stats
        np.maximum(sketches, batch_sketches, out=sketches)
        counts.update(batch.counts())
        require_few_values(len(counts), options)
        if batch.keys:
            yield one_row(PACKED_SCHEMA, edge_batch=_pack(batch))
    columns = {"input_stats": total.to_json(), "sketches": sketches.tobytes(), "rows_by_key": json.dumps(counts)}
    yield one_row(PACKED_SCHEMA, source=source, **columns, **WorkerMachine.here()._asdict())


def route(batches: Batches, *, groups_of_key: dict[str, list[int]]) -> Batches:
    """Send each group of slices the rows of each batch that have its keys."""
    for batch in keyed_rows_in(batches):
        positions = defaultdict(list)
        for position, key in enumerate(batch.keys):
            for group in groups_of_key.get(key, ()):
                positions[group].append(position)
        for group, group_positions in positions.items():
            yield one_row(ROUTED_SCHEMA, group=group, edge_batch=_pack(batch.take(np.array(group_positions))))


def keyed_rows_in(batches: Iterable[pa.RecordBatch]) -> Iterator[KeyedRows]:
    for blob in (blob for batch in batches for blob in batch.column("edge_batch") if blob.is_valid):
        keys, offsets, src, dst, two_way = blobs.unpack(blob)
        yield KeyedRows(
            keys.to_pylist(),
            to_numpy(offsets).astype(np.int64),
            integers_to_numpy(src),
            integers_to_numpy(dst),
            to_numpy(two_way),
        )


def _pack(batch: KeyedRows) -> bytes:
    return blobs.pack(pa.array(batch.keys, pa.large_string()), batch.offsets, batch.src, batch.dst, batch.two_way)
