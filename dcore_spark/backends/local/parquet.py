"""Read and write the Parquet files of a result in this process."""

import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager

import pyarrow as pa
import pyarrow.parquet as pq

from dcore_spark.common.arrow.batches import ROWS_PER_BATCH, Batches
from dcore_spark.common.arrow.id_types import IdType
from dcore_spark.common.system.locations import Location
from dcore_spark.common.system.threads import thread_for_each, usable_cores
from dcore_spark.errors import InputError
from dcore_spark.store.marker import damaged_part_error
from dcore_spark.store.parts import part_names, write_part
from dcore_spark.store.schema import result_schema

_FEWEST_BYTES_IN_A_PART = 2 << 20


def read_parts(folder: Location, parts: list[str]) -> tuple[pa.Schema, Callable[[], Batches]]:
    """Return the result's schema, and a function that reads its rows a batch at a time."""
    with _open_part(folder / parts[0]) as first:
        stored = first.schema_arrow
        id_type = IdType.of(stored.field("id").type)
        schema = result_schema(id_type, anchored="anchored" in stored.names, bipartite="side" in stored.names)

    def read() -> Batches:
        for part in parts:
            with _open_part(folder / part) as file:
                for batch in file.iter_batches(ROWS_PER_BATCH, columns=schema.names):
                    # Writers differ in what they call a list's items, and in what they declare as never null.
                    columns = [batch[field.name].view(field.type) for field in schema]
                    yield pa.RecordBatch.from_arrays(columns, schema=schema)

    return schema, read


def write_parts(table: pa.Table, folder: Location) -> None:
    names = part_names(max(1, min(usable_cores(), table.num_rows, table.nbytes // _FEWEST_BYTES_IN_A_PART)))
    rows = -(-table.num_rows // len(names))
    os.makedirs(str(folder), exist_ok=True)

    def write(part: int) -> None:
        # Python opens the file, since Arrow would take a name with a colon for a URI.
        with open(str(folder / names[part]), "wb") as file:
            write_part(table.slice(part * rows, rows), file)

    # This waits for every writer, so none can add a file while a failed folder is cleared.
    thread_for_each(write, range(len(names)), len(names))


@contextmanager
def _open_part(part: Location) -> Iterator[pq.ParquetFile]:
    try:
        with open(str(part), "rb") as file:
            yield pq.ParquetFile(file, page_checksum_verification=True)
    except FileNotFoundError as error:
        raise InputError(f"{part.parent.bare} was replaced or removed after it was opened. Load it again.") from error
    except (pa.ArrowException, OSError, KeyError) as error:
        if isinstance(error, PermissionError | MemoryError):
            raise
        raise damaged_part_error(str(part)) from error
