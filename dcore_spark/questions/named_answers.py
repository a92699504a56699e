"""Add the vertices' names to an answer that lists vertices or edges."""

from typing import NamedTuple

import numpy as np
import pyarrow as pa

from dcore_spark.backends.base import LazyTable
from dcore_spark.common.arrow.buffers import from_numpy
from dcore_spark.common.sides import SOURCE, TARGET, checked_side
from dcore_spark.questions.runner import Question
from dcore_spark.read.vertex_names import VertexNames
from dcore_spark.run.result import BackendResult


class _NameColumn(NamedTuple):
    title: str
    id_column: str
    side: str | None  # of all the ids, unless the answer has a column `side`

    def sides_in(self, batch: pa.RecordBatch) -> list[str | None]:
        return list(batch["side"].to_pylist()) if "side" in batch.schema.names else [self.side] * len(batch)

    def names_in(self, batch: pa.RecordBatch, names: VertexNames) -> list[str]:
        return names.of(batch[self.id_column].to_pylist(), self.sides_in(batch))


def with_names(
    question: Question[LazyTable], names: VertexNames | None, only_side: str | None = None
) -> Question[LazyTable]:
    """Vertices get a last column `name`, and edges `src_name` and `dst_name`.

    `only_side` is the side of an answer that has only the `id` of one side's vertices.
    """
    if names is None:
        return question

    def named(result: BackendResult) -> LazyTable:
        answer = question(result)
        if "id" in answer.schema.names:
            columns = [_NameColumn("name", "id", checked_side(result.summary, only_side))]
        else:
            source, target = (SOURCE, TARGET) if result.table.is_bipartite else (None, None)
            columns = [_NameColumn("src_name", "src", source), _NameColumn("dst_name", "dst", target)]
        schema = pa.schema([*answer.schema, *((column.title, pa.string()) for column in columns)])

        def add_names(batch: pa.RecordBatch) -> pa.RecordBatch:
            added = [pa.array(column.names_in(batch, names), pa.string()) for column in columns]
            return pa.RecordBatch.from_arrays([*batch.columns, *added], schema=schema)

        _warn_if_none_match(answer, columns, names)
        return answer.map_batches(add_names, schema)

    return named


def _warn_if_none_match(answer: LazyTable, columns: list[_NameColumn], names: VertexNames) -> None:
    """Spark's tasks look names up in their own copies, so a few rows that stand for all are looked up here too."""

    def examples(batch: pa.RecordBatch) -> pa.RecordBatch:
        """Keep a row for each column and side, with a name if any has one."""
        rows: list[int] = []
        for column in columns:
            sides, found = column.sides_in(batch), column.names_in(batch, names)
            any_rows = {side: row for row, side in enumerate(sides)}
            rows += (any_rows | {side: row for row, side in enumerate(sides) if found[row]}).values()
        return batch.take(from_numpy(np.array(rows)))

    for batch in answer.map_batches(examples, answer.schema).batches():
        for column in columns:
            column.names_in(batch, names)
    names.warn_if_none_matched()
