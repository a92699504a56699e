"""The clean graph on Spark. Each edge batch is packed into one row, which avoids most of Spark's cost per row."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import reduce
from typing import NamedTuple

import numpy as np
import pyarrow as pa
from pyspark.sql import DataFrame, Row

from dcore_spark.backends.spark.frames import blobs
from dcore_spark.backends.spark.frames.arrow_tasks import ddl, map_large_rows, map_partitions, one_row
from dcore_spark.backends.spark.frames.workspace import Workspace
from dcore_spark.backends.spark.io.scans import FrameScan, frame_scan, translate_file_errors
from dcore_spark.backends.spark.session import settings
from dcore_spark.common.array_type import Array
from dcore_spark.common.arrow.batches import ROWS_PER_BATCH, Batches
from dcore_spark.common.arrow.buffers import integers_to_numpy
from dcore_spark.errors import InputError
from dcore_spark.graph.clean import CleanGraph, ScanResult
from dcore_spark.graph.edge_batches import Cleaner, EdgeBatch, empty_sketches
from dcore_spark.graph.input_stats import InputStats
from dcore_spark.plan.resources import WorkerMachine
from dcore_spark.read.rows import Rows
from dcore_spark.read.source import Source

PACKED_SCHEMA = pa.schema(
    {
        "source": pa.int32(),
        "edge_batch": pa.binary(),
        "input_stats": pa.string(),
        "sketches": pa.binary(),
        "refusal": pa.string(),
    }
    | {"rows_by_key": pa.string()}  # Only a series fills this column.
    | dict.fromkeys(WorkerMachine._fields, pa.int64())
)
"""A row has an edge batch and its stats or, in `refusal`, the message of an `InputError`."""


@dataclass(frozen=True)
class PackedGraph(CleanGraph):
    packed_batches: DataFrame  # materialized

    @property
    def id_ddl(self) -> str:
        """The Spark type in which ids are encoded."""
        return "string" if self.has_text_ids else "long"


def pack_edge_batch(edge_batch: EdgeBatch) -> bytes:
    return blobs.pack(*map(integers_to_numpy, edge_batch))


def edge_batches_in(batches: Batches) -> Iterator[EdgeBatch]:
    for batch in batches:
        for blob in batch.column("edge_batch"):
            yield EdgeBatch(*blobs.unpack(blob))


Packer = Callable[[Iterable[Rows], int, Cleaner], Batches]
"""Turns a task's batches, from the source with this number, into rows of `PACKED_SCHEMA`."""


class PackedInput(NamedTuple):
    """The packed batches of the input, and what the job that read it found."""

    packed_batches: DataFrame  # materialized
    scanned: ScanResult
    machine: WorkerMachine
    stats_rows: list[Row]
    """The rows that have stats, without their edge batches."""


def scan_and_pack(sources: list[tuple[Source, Cleaner]], workspace: Workspace, pack: Packer) -> PackedInput:
    """Read, clean and pack the sources in one job, which also reports the workers' memory and cores."""
    spark = workspace.spark
    names = " or ".join(source.name for source, _ in sources)
    with translate_file_errors([scan for source, _ in sources for scan in source.scans], names):
        scans = [
            (frame_scan(spark, scan).then(source.apply_rules), number, cleaner)
            for number, (source, cleaner) in enumerate(sources)
            for scan in source.scans
        ]
        frames = [_pack_scan(*scan, pack) for scan in scans] or [spark.createDataFrame([], ddl(PACKED_SCHEMA))]
        large_rows = any(scan.large_rows for scan, _, _ in scans)
        batching = settings.ROW_BY_ROW if large_rows else settings.batches_of(spark, ROWS_PER_BATCH // 2)
        with settings.overridden(spark, batching):
            all_rows = reduce(lambda first, second: first.union(second), frames)
            packed_batches, rows = workspace.materialize_and_collect(all_rows, lambda frame: frame.drop("edge_batch"))
    if refusals := [row.refusal for row in rows if row.refusal]:
        raise InputError(refusals[0])
    all_stats, sketches = [InputStats() for _ in sources], empty_sketches()
    rows = [row for row in rows if row.input_stats]
    for row in rows:
        all_stats[row.source] += InputStats.from_json(row.input_stats)
        np.maximum(sketches, np.frombuffer(row.sketches, np.uint8).reshape(sketches.shape), out=sketches)
    return PackedInput(packed_batches, ScanResult(all_stats, sketches), _smallest_machine(rows), rows)


def _pack_scan(scan: FrameScan, source: int, cleaner: Cleaner, pack: Packer) -> DataFrame:
    decode = scan.decode

    def task(batches: Batches) -> Batches:
        try:
            yield from pack(decode(batches), source, cleaner)
        except InputError as refusal:
            # If it were raised, Spark would repeat the task and count the failure against the executor.
            yield one_row(PACKED_SCHEMA, refusal=str(refusal).encode(errors="backslashreplace").decode())

    return (map_large_rows if scan.large_rows else map_partitions)(scan.frame, task, ddl(PACKED_SCHEMA))


def pack_edge_batches(batches: Iterable[Rows], source: int, cleaner: Cleaner) -> Batches:
    """Clean and pack each batch. This is the `Packer` for a single graph."""
    for rows in batches:
        edge_batch, stats, sketches = cleaner(rows)
        yield packed_row(source, pack_edge_batch(edge_batch), stats, sketches)


def packed_row(source: int, blob: bytes, stats: InputStats, sketches: Array) -> pa.RecordBatch:
    columns = {"edge_batch": blob, "input_stats": stats.to_json(), "sketches": sketches.tobytes()}
    return one_row(PACKED_SCHEMA, source=source, **columns, **WorkerMachine.here()._asdict())


def _smallest_machine(rows: list[Row]) -> WorkerMachine:
    return WorkerMachine(
        *(min((row[name] for row in rows if row[name] is not None), default=None) for name in WorkerMachine._fields)
    )
