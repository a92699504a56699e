"""A table in this process, as a stream of Arrow batches."""

from collections.abc import Callable

import numpy as np
import pyarrow as pa

from dcore_spark.backends.base import Backend, BatchFunction, LazyTable, SortKeys, SparkSql
from dcore_spark.backends.local.parquet import write_parts
from dcore_spark.common.arrow.batches import ROWS_PER_BATCH, Batches
from dcore_spark.common.arrow.buffers import from_numpy, to_numpy
from dcore_spark.common.byte_sizes import format_size
from dcore_spark.common.system.locations import Location
from dcore_spark.errors import NeedsSpark

# The peak memory of each operation, as a multiple of its rows' size.
_COPIES_IN_A_SORT, _COPIES_IN_A_JOIN = 3, 12


class LocalTable(LazyTable):
    def __init__(
        self,
        backend: Backend,
        schema: pa.Schema,
        stream: Callable[[], Batches],
        *,
        folder: Location | None = None,
        sorted_by: SortKeys = (),
    ) -> None:
        """`stream` produces the rows each time that it is called. `folder` is where they are stored, if they are."""
        self.backend, self.schema, self.stream, self.folder = backend, schema, stream, folder
        self._sorted_by = sorted_by

    @classmethod
    def of(cls, backend: Backend, table: pa.Table) -> "LocalTable":
        return cls(backend, table.schema, lambda: _batches_of(table))

    def map_batches(self, function: BatchFunction, schema: pa.Schema, sql: SparkSql | None = None) -> "LocalTable":
        return LocalTable(self.backend, schema, lambda: (function(batch) for batch in self.stream() if len(batch)))

    def outer_join(self, other: LazyTable, on: str) -> "LocalTable":
        assert isinstance(other, LocalTable)
        schema = pa.schema([*self.schema, *(field for field in other.schema if field.name != on)])

        def join() -> Batches:
            import pyarrow.compute as pc

            # Arrow's own join takes no list columns.
            sides = [side._load(_COPIES_IN_A_JOIN) for side in (self, other)]
            keys = pa.concat_arrays([side[on].combine_chunks() for side in sides]).unique()
            columns = {on: keys}
            for side in sides:
                matched = side.drop_columns(on).take(pc.index_in(keys, side[on]))
                columns.update(zip(matched.column_names, matched.columns, strict=True))
            return _batches_of(pa.Table.from_arrays([columns[name] for name in schema.names], schema=schema))

        return LocalTable(self.backend, schema, join)

    def sort(self, keys: SortKeys, limit: int | None = None) -> "LocalTable":
        if keys == self._sorted_by and limit is None:
            return self

        def sort() -> Batches:
            return _batches_of(self._load(_COPIES_IN_A_SORT).sort_by(keys) if limit is None else self._top(keys, limit))

        return LocalTable(self.backend, self.schema, sort, sorted_by=keys)

    def batches(self) -> Batches:
        # All rows are read before any is handed on, so a damaged part leaves no partial answer.
        yield from list(self.stream())

    def write(self, folder: Location) -> None:
        write_parts(self.to_arrow() if self.folder is None else self._load(_COPIES_IN_A_SORT), folder)

    def _top(self, keys: SortKeys, limit: int) -> pa.Table:
        """Keep only the first rows so far, so that the table need not fit in memory."""
        best, (name, order) = pa.Table.from_batches([], self.schema), keys[0]
        for batch in self.stream():
            if order == "descending" and pa.types.is_integer(batch[name].type) and 0 < limit < len(batch):
                # Finding the cut-off in the first key is far quicker than sorting the batch by all keys.
                values = to_numpy(batch[name])
                batch = batch.filter(from_numpy(values >= np.sort(values)[-limit]))
            best = pa.concat_tables([best, pa.Table.from_batches([batch])]).sort_by(keys)[:limit]
        return best

    def _load(self, copies: int) -> pa.Table:
        """Read all rows, and give up if so many copies of them would not fit."""
        from dcore_spark.common.system.memory import free_memory

        available, needed, batches = free_memory(), 0, []
        for batch in self.stream():
            batches.append(batch)
            needed += copies * batch.nbytes
            if needed > available:
                raise NeedsSpark(f"the result does not fit the {format_size(available)} of memory that is free")
        return pa.Table.from_batches(batches, self.schema)


def _batches_of(table: pa.Table) -> Batches:
    yield from table.to_batches(ROWS_PER_BATCH)
