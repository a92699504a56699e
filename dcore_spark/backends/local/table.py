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

    def outer_join(self, other: LazyTable, on: str | list[str]) -> "LocalTable":
        assert isinstance(other, LocalTable)
        key = [on] if isinstance(on, str) else on
        schema = pa.schema([*self.schema, *(field for field in other.schema if field.name not in key)])

        def join() -> Batches:
            import pyarrow.compute as pc

            # Arrow's own join takes no list columns.
            left, right = (table._load(_COPIES_IN_A_JOIN) for table in (self, other))
            keys = [pa.concat_arrays([table[name].combine_chunks() for table in (left, right)]) for name in key]
            codes = _as_one_column(keys)
            distinct = codes.unique()
            firsts = pc.index_in(distinct, codes)
            columns = {name: column.take(firsts) for name, column in zip(key, keys, strict=True)}
            for table, its_codes in ((left, codes[: len(left)]), (right, codes[len(left) :])):
                matched = table.drop_columns(key).take(pc.index_in(distinct, its_codes))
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


def _as_one_column(columns: list[pa.Array]) -> pa.Array:
    """Number the rows, so that two get the same number only if they agree in every column."""
    codes = np.zeros(len(columns[0]), np.int64)
    for column in columns:
        encoded = column.dictionary_encode()
        codes = codes * len(encoded.dictionary) + to_numpy(encoded.indices)
    return from_numpy(codes)


def _batches_of(table: pa.Table) -> Batches:
    yield from table.to_batches(ROWS_PER_BATCH)
