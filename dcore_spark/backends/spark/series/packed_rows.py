"""The rows of a series on Spark: each batch sorted by key, and packed into one row."""

import json
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator

import numpy as np
import pyarrow as pa

from dcore_spark.backends.spark.frames import blobs
from dcore_spark.backends.spark.frames.arrow_tasks import one_row
from dcore_spark.backends.spark.io.packed_graph import SCHEMA
from dcore_spark.common.arrow.batches import Batches
from dcore_spark.common.arrow.buffers import to_numpy, unwrapped
from dcore_spark.common.options import SeriesOptions
from dcore_spark.graph.edge_batches import Cleaner
from dcore_spark.graph.input_stats import InputStats
from dcore_spark.kernels.ids import hashing
from dcore_spark.plan.resources import Machine
from dcore_spark.read.rows import Rows
from dcore_spark.slices.keyed_rows import KeyedRows
from dcore_spark.slices.keys import keyed, require_few_values

ROUTED = pa.schema({"group": pa.int32(), "edge_batch": pa.binary()})


def pack_keyed(batches: Iterable[Rows], source: int, cleaner: Cleaner, *, options: SeriesOptions) -> Batches:
    """A `packed_batches.Packer`. The facts of a task come in one last row, since they list its keys."""
    total, sketch, counts = InputStats(), hashing.empty_sketch(), Counter[str]()
    for rows in batches:
        batch, stats, its_sketch = keyed(rows, cleaner, options)
        total += stats
        np.maximum(sketch, its_sketch, out=sketch)
        counts.update(batch.counts())
        require_few_values(len(counts), options)
        if batch.keys:
            yield one_row(SCHEMA, edge_batch=_packed(batch))
    facts = {"input_stats": total.to_json(), "sketch": sketch.tobytes(), "rows_by_key": json.dumps(counts)}
    yield one_row(SCHEMA, source=source, **facts, **Machine.here()._asdict())


def route(batches: Batches, *, groups_of_key: dict[str, list[int]]) -> Batches:
    """Each group of slices gets its share of each batch."""
    for batch in keyed_rows_in(batches):
        places = defaultdict(list)
        for place, key in enumerate(batch.keys):
            for group in groups_of_key.get(key, ()):
                places[group].append(place)
        for group, its_places in places.items():
            yield one_row(ROUTED, group=group, edge_batch=_packed(batch.only(np.array(its_places))))


def keyed_rows_in(batches: Iterable[pa.RecordBatch]) -> Iterator[KeyedRows]:
    for blob in (blob for batch in batches for blob in batch.column("edge_batch") if blob.is_valid):
        keys, offsets, src, dst, two_way = blobs.unpack(blob)
        yield KeyedRows(
            keys.to_pylist(), to_numpy(offsets).astype(np.int64), unwrapped(src), unwrapped(dst), to_numpy(two_way)
        )


def _packed(batch: KeyedRows) -> bytes:
    return blobs.pack(pa.array(batch.keys, pa.large_string()), batch.offsets, batch.src, batch.dst, batch.two_way)
