"""The skyline of one vertex."""

from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from dcore_spark.backends.base import LazyTable, SparkSql
from dcore_spark.common.array_type import Array
from dcore_spark.common.arrow.buffers import to_numpy
from dcore_spark.common.arrow.id_types import BINARY, IdType
from dcore_spark.common.arrow.pairs import PAIRS, Pairs, records_in
from dcore_spark.common.formatting import id_text
from dcore_spark.common.sides import Sides, checked_side
from dcore_spark.errors import InputError
from dcore_spark.questions.cores import key_schema
from dcore_spark.questions.runner import Question
from dcore_spark.run.result import BackendResult


class Vertex(NamedTuple):
    side: str | None
    id: Any  # in the result's id type
    skyline: Pairs


def find_vertex(vertex: Any, side: str | None) -> Question[Vertex]:
    """`side` is needed only for an id that is on both sides of a bipartite graph."""

    def question(result: BackendResult) -> Vertex:
        wanted_side, sides = checked_side(result.summary, side), Sides.of(result.summary) or Sides()
        with_the_id = _vertices_with(vertex, result.table)
        found = [one for one in with_the_id if wanted_side in (None, one.side)]
        if len(found) == 1:
            return found[0]
        if found:
            raise InputError(f"The id {vertex!r} is on both sides. Say which you mean with --side: {sides.choices()}.")
        if with_the_id and wanted_side:
            raise InputError(
                f"The graph has no {sides.noun_of(wanted_side)} {vertex!r}. That id is only on the other side: "
                f"pass --side {with_the_id[0].side}."
            )
        raise InputError(
            f"The graph has no vertex {vertex!r}. Its ids are of type {result.table.id_type}; check the spelling."
        )

    return question


def _vertices_with(vertex: Any, table: LazyTable) -> list[Vertex]:
    id_type = table.id_type
    if (value := id_type.parse(vertex)) is None:
        return []
    schema = pa.schema([*list(key_schema(table))[:-1], ("skyline", PAIRS)])

    def matching_rows(batch: pa.RecordBatch) -> pa.RecordBatch:
        # Slices need no pyarrow.compute, as a filter would.
        rows = [batch.slice(row, 1) for row in _positions_of(value, batch["id"], id_type)] or [batch.slice(0, 0)]
        columns = [pa.concat_arrays([row[name] for row in rows]) for name in schema.names]
        return pa.RecordBatch.from_arrays(columns, schema=schema)

    # Spark's own filter lets Parquet skip row groups, and sends no other row to Python.
    sql = SparkSql(schema.names, where=f"id = {_sql_literal(value, id_type)}")
    rows = table.map_batches(matching_rows, schema, sql).to_arrow()
    found = [Vertex(row.get("side"), value, row["skyline"]) for row in records_in(rows)]
    return found if table.is_bipartite else found[:1]


def _positions_of(value: Any, ids: pa.Array, id_type: IdType) -> Array:
    if id_type.is_integer:
        return np.flatnonzero(to_numpy(ids) == value)
    import pyarrow.compute as pc  # It is slow to import, and integers do without it.

    return np.flatnonzero(to_numpy(pc.equal(ids, id_type.scalar(value))))


def _sql_literal(value: Any, id_type: IdType) -> str:
    """Write the id in hexadecimal, so that none of its characters can mean anything in SQL."""
    if id_type == BINARY:
        return f"X'{value.hex()}'"
    return f"cast(cast(X'{id_text(value).encode().hex()}' as string) as {id_type})"
