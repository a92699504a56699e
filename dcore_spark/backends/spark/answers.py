"""A DataFrame as an answer."""

from collections.abc import Callable
from contextlib import AbstractContextManager
from itertools import islice

import pyarrow as pa
from pyspark.sql import DataFrame, Row
from pyspark.sql.types import ArrayType

from dcore_spark.backends.base import Answer
from dcore_spark.backends.spark.io.input_tables import id_type_of
from dcore_spark.common.arrow.batches import Batches
from dcore_spark.common.arrow.pairs import PAIRS
from dcore_spark.common.system.locations import Location

_ROWS_PER_BATCH = 1 << 13


class SparkAnswer(Answer):
    def __init__(self, frame: DataFrame, explained: Callable[[], AbstractContextManager[None]]) -> None:
        self.frame, self.explained = frame, explained

    def to_arrow(self) -> pa.Table:
        schema = self._schema()
        with self.explained():
            if hasattr(type(self.frame), "toArrow"):  # from Spark 4
                return self.frame.toArrow().cast(schema)
            return pa.Table.from_batches([_batch(self.frame.collect(), schema)])

    def batches(self) -> Batches:
        schema = self._schema()
        with self.explained():
            rows = self.frame.toLocalIterator()
            while some := list(islice(rows, _ROWS_PER_BATCH)):
                yield _batch(some, schema)

    def write_parts(self, folder: Location) -> None:
        with self.explained():
            self.frame.write.mode("append").parquet(folder.uri)

    def _schema(self) -> pa.Schema:
        return pa.schema(
            (field.name, PAIRS if isinstance(field.dataType, ArrayType) else id_type_of(field.dataType).arrow)
            for field in self.frame.schema.fields
        )


def _batch(rows: list[Row], schema: pa.Schema) -> pa.RecordBatch:
    return pa.RecordBatch.from_pylist([row.asDict(recursive=True) for row in rows], schema)
