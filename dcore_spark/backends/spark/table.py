"""A table on Spark, as a DataFrame."""

import re
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from functools import cached_property, partial
from itertools import islice

import pyarrow as pa
from pyspark.sql import Column, DataFrame, Row, SparkSession
from pyspark.sql import functions as F
from pyspark.sql.types import DataType

from dcore_spark.backends.base import Backend, BatchFunction, LazyTable, SortKeys, SparkSql
from dcore_spark.backends.spark.frames.arrow_tasks import ddl, map_partitions
from dcore_spark.backends.spark.io.input_tables import STRICT_READING, id_type_of
from dcore_spark.backends.spark.session.failures import lost_an_executor, translate_failures
from dcore_spark.backends.spark.session.startup import require_arrow
from dcore_spark.common.arrow.batches import Batches
from dcore_spark.common.arrow.id_types import IdType
from dcore_spark.common.arrow.pairs import PAIRS, PAIRS_DDL
from dcore_spark.common.system.locations import Location
from dcore_spark.errors import DCoreError
from dcore_spark.store.marker import damaged_part_error

_ROWS_PER_BATCH = 1 << 13
_UNREADABLE_PART = re.compile(r"(?:reading file|footer for file:?|read file) \S*/(part-[\w.-]+\.parquet)")


class SparkTable(LazyTable):
    def __init__(
        self,
        backend: Backend,
        frame: DataFrame,
        *,
        release: Callable[[], None] | None = None,
        folders: tuple[Location, ...] = (),
    ) -> None:
        """`release` frees a materialized frame. `folders` are the stored results that the frame reads."""
        self.backend, self.frame, self._release, self._folders = backend, frame, release, folders

    @classmethod
    def read(cls, backend: Backend, spark: SparkSession, folder: Location) -> "SparkTable":
        with _explaining_failures((folder,)):
            return cls(backend, spark.read.options(**STRICT_READING).parquet(folder.read_uri), folders=(folder,))

    @cached_property
    def schema(self) -> pa.Schema:
        return pa.schema((field.name, _arrow_type(field.dataType)) for field in self.frame.schema.fields)

    @property
    def id_type(self) -> IdType:
        return id_type_of(self.frame.schema["id"].dataType)

    def map_batches(self, function: BatchFunction, schema: pa.Schema, sql: SparkSql | None = None) -> "SparkTable":
        if sql is not None:
            return self._with_frame(self.frame.where(sql.where).selectExpr(*sql.select))
        return self.map_partitions(partial(map, function), schema)

    def map_partitions(self, function: Callable[[Batches], Batches], schema: pa.Schema) -> "SparkTable":
        """Map all of a task's batches at once. None of them is empty."""
        require_arrow(self.frame.sparkSession)
        columns = [part for field in self.schema for part in _columns_to_send(field)]
        task = partial(_apply_to_batches, function, self.schema)
        return self._with_frame(map_partitions(self.frame.select(*columns), task, ddl(schema)))

    def outer_join(self, other: LazyTable, on: str | list[str]) -> "SparkTable":
        assert isinstance(other, SparkTable)
        return SparkTable(
            self.backend, self.frame.join(other.frame, on, "full"), folders=self._folders + other._folders
        )

    def sort(self, keys: SortKeys, limit: int | None = None) -> "SparkTable":
        ordered = self.frame.orderBy(*(F.desc(name) if order == "descending" else name for name, order in keys))
        return self._with_frame(ordered if limit is None else ordered.limit(limit))

    def batches(self) -> Batches:
        with self.explaining_failures():
            rows = self.frame.toLocalIterator()
            while some := list(islice(rows, _ROWS_PER_BATCH)):
                yield self._batch_of(some)

    def to_arrow(self) -> pa.Table:
        with self.explaining_failures():
            if hasattr(type(self.frame), "toArrow"):  # Spark 3.5 lacks it.
                return self.frame.toArrow().cast(self.schema)
            return pa.Table.from_batches([self._batch_of(self.frame.collect())])

    def write(self, folder: Location) -> None:
        with self.explaining_failures():
            self.frame.write.mode("append").parquet(folder.uri)

    def release(self) -> None:
        release, self._release = self._release, None
        if release:
            release()

    def explaining_failures(self) -> AbstractContextManager[None]:
        return _explaining_failures(self._folders)

    def _with_frame(self, frame: DataFrame) -> "SparkTable":
        return SparkTable(self.backend, frame, folders=self._folders)

    def _batch_of(self, rows: list[Row]) -> pa.RecordBatch:
        return pa.RecordBatch.from_pylist([row.asDict(recursive=True) for row in rows], self.schema)


def _arrow_type(data_type: DataType) -> pa.DataType:
    from pyspark.sql.pandas.types import to_arrow_type

    return PAIRS if data_type.simpleString() == PAIRS_DDL else to_arrow_type(data_type)


def _columns_to_send(field: pa.Field) -> list[Column]:
    """Pairs travel as a list of k and a list of l. Spark 4 takes quadratic time to send a list of structs."""
    column = F.col(f"`{field.name}`")
    return [column[part].alias(f"{field.name} {part}") for part in "kl"] if field.type == PAIRS else [column]


def _apply_to_batches(function: Callable[[Batches], Batches], schema: pa.Schema, batches: Batches) -> Batches:
    def received(batch: pa.RecordBatch, field: pa.Field) -> pa.Array:
        if field.type != PAIRS:
            return batch[field.name].cast(field.type)
        ks, ls = (batch[f"{field.name} {part}"] for part in "kl")
        pairs = pa.StructArray.from_arrays([ks.values, ls.values], fields=list(PAIRS.value_type))
        return pa.ListArray.from_arrays(ks.offsets, pairs, mask=ks.is_null())

    return function(
        pa.RecordBatch.from_arrays([received(batch, field) for field in schema], schema=schema)
        for batch in filter(len, batches)
    )


@contextmanager
def _explaining_failures(folders: tuple[Location, ...]) -> Iterator[None]:
    """Turn the loss of a result, or damage to one of these folders, into an error that names the fix."""
    try:
        with translate_failures():
            yield
    except DCoreError:
        raise
    except Exception as error:
        if lost_an_executor(error):
            raise DCoreError(
                "The result was released, or lost with an executor. Decompose the graph again; with output=, the "
                "result is stored before it can be lost."
            ) from error
        if part := _UNREADABLE_PART.search(str(error)):
            for file in (folder / part[1] for folder in folders):
                if len(folders) == 1 or file.entry():
                    raise damaged_part_error(str(file)) from error
        raise
