"""A result that an engine has just computed, which a local Spark's tasks store with Arrow.

Spark's own writer takes the lists of pairs one value at a time.
"""

import os
import uuid
from functools import partial

import pyarrow as pa
from pyspark.sql import SparkSession
from pyspark.taskcontext import TaskContext

from dcore_spark.backends.spark.frames.arrow_tasks import one_row
from dcore_spark.backends.spark.session import jvm, settings
from dcore_spark.backends.spark.table import SparkTable
from dcore_spark.common.arrow.batches import ROWS_PER_BATCH, Batches, coalesce_batches
from dcore_spark.common.system.locations import LocalLocation, Location
from dcore_spark.store.parts import write_part

_WRITER_SETTINGS = ("spark.sql.parquet.compression.codec", "spark.sql.files.maxRecordsPerFile")
_HADOOP_WRITER_SETTINGS = r"^parquet\.|\.marksuccessfuljobs$"
_PARTS_SCHEMA = pa.schema({"part": pa.int32()})


class ComputedTable(SparkTable):
    def write(self, folder: Location) -> None:
        spark = self.frame.sparkSession
        is_on_this_machine = isinstance(folder, LocalLocation) and jvm.is_local(spark)
        if is_on_this_machine and not _has_writer_settings(spark):
            os.makedirs(str(folder), exist_ok=True)
            task = partial(_write_parts, os.path.abspath(str(folder)), uuid.uuid4())
            with self.explaining_failures():
                if self.map_partitions(task, _PARTS_SCHEMA).frame.collect():
                    (folder / "_SUCCESS").write(b"")  # Schedulers wait for this file of Spark's.
                    return
        super().write(folder)  # This also gives a result without rows a part, which holds its schema.


def _has_writer_settings(spark: SparkSession) -> bool:
    """Only Spark's writer honours them, and some matter, such as Parquet's encryption."""
    in_hadoop = jvm.hadoop_configuration(spark).getValByRegex(_HADOOP_WRITER_SETTINGS)
    return len(in_hadoop) > 0 or any(settings.setting(spark, key) for key in _WRITER_SETTINGS)


def _write_parts(folder: str, tag: uuid.UUID, batches: Batches) -> Batches:
    """Write the task's rows, and yield a row for each part. A repeated task writes the same files again."""
    context = TaskContext.get()
    assert context is not None
    for part, batch in enumerate(coalesce_batches(ROWS_PER_BATCH, batches)):
        name = f"part-{context.partitionId():05}-{tag}-c{part:03}.snappy.parquet"
        with open(os.path.join(folder, name), "wb") as file:
            write_part(pa.Table.from_batches([batch]), file)
        yield one_row(_PARTS_SCHEMA, part=part)
