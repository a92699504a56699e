"""Write Parquet part files, and name them as Spark would."""

import io
import uuid
from typing import BinaryIO

import pyarrow as pa
import pyarrow.parquet as pq


def part_names(count: int) -> list[str]:
    tag = uuid.uuid4()
    return [f"part-{part:05}-{tag}-c000.snappy.parquet" for part in range(count)]


def write_part(table: pa.Table, file: BinaryIO) -> None:
    # Ids are distinct, so dictionary encoding would not help them.
    repeating = [leaf for leaf in _leaf_columns(table.schema) if leaf != "id"]
    pq.write_table(table, file, use_dictionary=repeating, store_schema=False, write_page_checksum=True)


def part_bytes(table: pa.Table) -> bytes:
    """Return the bytes of a part file."""
    write_part(table, file := io.BytesIO())
    return file.getvalue()


def _leaf_columns(schema: pa.Schema) -> list[str]:
    """Return Parquet's paths for the columns, including the k and the l inside each list of pairs."""
    nested = [f"{field.name}.list.element.{leaf}" for field in schema if pa.types.is_list(field.type) for leaf in "kl"]
    return [*schema.names, *nested]
