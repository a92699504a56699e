"""A table in this process, and how it is stored."""

import os
from collections.abc import Callable

import pyarrow as pa

from dcore_spark.backends.base import Answer
from dcore_spark.common.arrow.batches import ROWS_PER_BATCH, Batches
from dcore_spark.common.system.locations import Location
from dcore_spark.common.system.threads import thread_for_each, usable_cores
from dcore_spark.store.parts import part_names, write_part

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
        write_parts(self._table(), folder)


def write_parts(table: pa.Table, folder: Location) -> None:
    names = part_names(max(1, min(usable_cores(), table.num_rows // _FEWEST_ROWS_IN_A_PART)))
    rows = -(-table.num_rows // len(names))
    os.makedirs(str(folder), exist_ok=True)

    def write(part: int) -> None:
        # Python's file, since Arrow would take a name with a colon for a URI.
        with open(str(folder / names[part]), "wb") as file:
            write_part(table.slice(part * rows, rows), file)

    # This waits for every writer, so none can add a file while a failed folder is cleared.
    thread_for_each(write, range(len(names)), len(names))
