"""Run Python over a frame's Arrow batches."""

import gc
import sys
import zipimport
from collections.abc import Callable, Iterable

import numpy as np
import pyarrow as pa
from pyspark.sql import DataFrame, SparkSession
from pyspark.sql import functions as F

from dcore_spark.backends.spark.frames.blobs import to_stream
from dcore_spark.backends.spark.session import jvm, settings
from dcore_spark.common.arrow.batches import Batches
from dcore_spark.common.arrow.buffers import to_numpy

_BYTES_PER_TASK = 8 << 20
_IS_REAL = "is_real"
_frozen = False


def map_batches(frame: DataFrame, function: Callable[[Batches], Iterable[pa.RecordBatch]], schema: str) -> DataFrame:
    def task(batches: Iterable[pa.RecordBatch]) -> Batches:
        yield from function(iter(batches))
        make_next_task_cheap()

    return frame.mapInArrow(task, schema)


def map_large_rows(frame: DataFrame, function: Callable[[Batches], Iterable[pa.RecordBatch]], schema: str) -> DataFrame:
    """For rows of megabytes each, which must reach Python one at a time. Run it under `settings.ROW_BY_ROW`."""
    batch_rows = settings.locked_batch_size(frame.sparkSession)
    if batch_rows is None:
        return map_batches(frame, function, schema)

    def without_filling(batches: Batches) -> Batches:
        for batch in batches:
            for row in np.flatnonzero(to_numpy(batch.columns[-1].is_valid())):
                yield batch.slice(row, 1).drop_columns(_IS_REAL)

    # Where the size of a batch cannot be set, empty rows fill each one up.
    real = F.struct(*frame.columns, F.lit(True).alias(_IS_REAL))
    filling = F.array_repeat(F.when(F.lit(False), real), batch_rows - 1)
    filled = frame.select(F.inline(F.concat(F.array(real), filling)))
    return map_batches(filled, lambda batches: function(without_filling(batches)), schema)


def make_next_task_cheap() -> None:
    """Spare a reused worker two chores that cost more than a small superstep's work.

    Between tasks PySpark rereads the index of every zip that it imported from, and collects garbage across all of
    Numba's and pandas' objects. Importers are made again on demand.
    """
    global _frozen
    for path, importer in list(sys.path_importer_cache.items()):
        if isinstance(importer, zipimport.zipimporter):
            del sys.path_importer_cache[path]
    if not _frozen:
        gc.freeze()
        _frozen = True


def as_streams(spark: SparkSession, batches: Iterable[pa.RecordBatch]) -> DataFrame:
    """Batches of this process, each as an Arrow stream in one row: exact, and the same on every Spark."""
    return binary_rows(spark, [to_stream(batch) for batch in batches])


def binary_rows(spark: SparkSession, values: list[bytes]) -> DataFrame:
    """A task's description holds its rows, and Spark limits that to 128 MB. So each gets few."""
    rows = [(value,) for value in values]
    tasks = sum(map(len, values)) // _BYTES_PER_TASK
    return spark.createDataFrame(jvm.in_tasks(spark, rows, tasks) if tasks > 1 else rows, "stream binary")


def opened_streams(batches: Batches) -> Batches:
    for batch in batches:
        for stream in batch.column(0):
            yield from pa.ipc.open_stream(stream.as_buffer())


def distributed(spark: SparkSession, batches: Iterable[pa.RecordBatch], schema: pa.Schema) -> DataFrame:
    return map_batches(as_streams(spark, batches), opened_streams, ddl(schema))


def one_row(schema: pa.Schema, **values: object) -> pa.RecordBatch:
    """Columns that are left out are null."""
    return pa.RecordBatch.from_pylist([values], schema)


def ddl(schema: pa.Schema) -> str:
    from pyspark.sql.pandas.types import from_arrow_schema

    return from_arrow_schema(schema).simpleString()
