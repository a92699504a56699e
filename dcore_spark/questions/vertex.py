"""The skyline of one vertex."""

from typing import Any

import numpy as np
import pyarrow as pa

from dcore_spark.backends.base import LazyTable, SparkSql
from dcore_spark.common.arrow.buffers import to_numpy
from dcore_spark.common.arrow.id_types import BINARY, IdType
from dcore_spark.common.arrow.pairs import PAIRS, Pairs, pairs_in
from dcore_spark.common.formatting import id_text
from dcore_spark.errors import InputError
from dcore_spark.questions.runner import Question

_SCHEMA = pa.schema({"skyline": PAIRS})


def skyline(vertex: Any) -> Question[Pairs]:
    return lambda result: find_vertex(result.table, vertex)[1]


def find_vertex(table: LazyTable, vertex: Any) -> tuple[Any, Pairs]:
    """Return the vertex's id, in the result's id type, and its skyline."""
    id_type = table.id_type
    if (value := id_type.parse(vertex)) is not None:
        # Spark's own filter lets Parquet skip row groups, and sends no other row to Python.
        sql = SparkSql(["skyline"], where=f"id = {_sql_literal(value, id_type)}")
        rows = table.map_batches(lambda batch: _skyline_in(batch, value, id_type), _SCHEMA, sql).to_arrow()
        if len(rows):
            return value, pairs_in(rows["skyline"])[0]
    raise InputError(f"The graph has no vertex {vertex!r}. Its ids are of type {id_type}; check the spelling.")


def _skyline_in(batch: pa.RecordBatch, value: Any, id_type: IdType) -> pa.RecordBatch:
    if id_type.is_integer:
        matches = np.flatnonzero(to_numpy(batch["id"]) == value)
    else:
        import pyarrow.compute as pc  # It is slow to import, and integers do without it.

        matches = np.flatnonzero(to_numpy(pc.equal(batch["id"], id_type.scalar(value))))
    return (
        batch.select(["skyline"]).slice(matches[0], 1)
        if len(matches)
        else pa.RecordBatch.from_arrays([pa.nulls(0, PAIRS)], schema=_SCHEMA)
    )


def _sql_literal(value: Any, id_type: IdType) -> str:
    """Write the id in hexadecimal, so that none of its characters can mean anything in SQL."""
    if id_type == BINARY:
        return f"X'{value.hex()}'"
    return f"cast(cast(X'{id_text(value).encode().hex()}' as string) as {id_type})"
