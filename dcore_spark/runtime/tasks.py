"""Run Python over a frame's Arrow batches."""

import gc
import sys
import zipimport
from collections.abc import Callable, Iterable, Iterator

import pyarrow as pa
from pyspark.sql import DataFrame

Batches = Iterator[pa.RecordBatch]
_frozen = False


def map_batches(frame: DataFrame, function: Callable[[Batches], Iterable[pa.RecordBatch]], schema: str) -> DataFrame:
    def task(batches: Iterable[pa.RecordBatch]) -> Batches:
        yield from function(iter(batches))
        _make_next_task_cheap()

    return frame.mapInArrow(task, schema)


def _make_next_task_cheap() -> None:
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


def one_row(schema: pa.Schema, **values: object) -> pa.RecordBatch:
    """Columns that are left out are null."""
    return pa.RecordBatch.from_pylist([values], schema)


def ddl(schema: pa.Schema) -> str:
    from pyspark.sql.pandas.types import from_arrow_schema

    return from_arrow_schema(schema).simpleString()
