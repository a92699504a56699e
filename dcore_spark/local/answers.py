"""A table in this process, and how it is stored."""

import os
import uuid
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor

import pyarrow as pa
import pyarrow.parquet as pq

from dcore_spark.backend import Answer
from dcore_spark.columnar.batches import ROWS_PER_BATCH, Batches
from dcore_spark.system.cores import usable_cores
from dcore_spark.system.locations import Location

_FEWEST_ROWS_IN_A_PART = 1 << 16


class LocalAnswer(Answer):
    def __init__(self, table: Callable[[], pa.Table]) -> None:
        self._table = table

    def to_arrow(self) -> pa.Table:
        return self._table()

    def batches(self) -> Batches:
        # The table is whole before any row is handed on, so a damaged part leaves no partial answer.
        yield from self._table().to_batches(ROWS_PER_BATCH)

    def write_parts(self, folder: Location) -> None:
        table, tag = self._table(), uuid.uuid4()
        parts = max(1, min(usable_cores(), table.num_rows // _FEWEST_ROWS_IN_A_PART))
        rows = -(-table.num_rows // parts)
        os.makedirs(str(folder), exist_ok=True)
        repeating = [leaf for leaf in _leaves(table.schema) if leaf != "id"]

        def write(part: int) -> None:
            # Python's file, since Arrow would take a name with a colon for a URI.
            with open(str(folder / f"part-{part:05}-{tag}-c000.snappy.parquet"), "wb") as file:
                pq.write_table(
                    table.slice(part * rows, rows),
                    file,
                    use_dictionary=repeating,
                    store_schema=False,
                    write_page_checksum=True,
                )

        # Leaving the pool waits for every writer, so none can add a file while a failed folder is cleared.
        with ThreadPoolExecutor(parts) as pool:
            list(pool.map(write, range(parts)))


def _leaves(schema: pa.Schema) -> list[str]:
    """Parquet's names for the columns."""
    nested = [f"{one.name}.list.element.{leaf}" for one in schema if pa.types.is_list(one.type) for leaf in "kl"]
    return [*schema.names, *nested]
