"""Parquet part files, as Spark would name and write them."""

import io
import uuid
from typing import BinaryIO

import pyarrow as pa
import pyarrow.parquet as pq


def part_names(count: int) -> list[str]:
    tag = uuid.uuid4()
    return [f"part-{part:05}-{tag}-c000.snappy.parquet" for part in range(count)]


def write_part(table: pa.Table, file: BinaryIO) -> None:
    repeating = [leaf for leaf in _leaves(table.schema) if leaf != "id"]
    pq.write_table(table, file, use_dictionary=repeating, store_schema=False, write_page_checksum=True)


def as_part(table: pa.Table) -> bytes:
    write_part(table, file := io.BytesIO())
    return file.getvalue()


def _leaves(schema: pa.Schema) -> list[str]:
    """Parquet's names for the columns."""
    nested = [f"{one.name}.list.element.{leaf}" for one in schema if pa.types.is_list(one.type) for leaf in "kl"]
    return [*schema.names, *nested]
