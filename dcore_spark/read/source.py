"""What every reader hands on: what a back end must scan, and how to find the edges in its batches."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import pyarrow as pa

from dcore_spark.common.arrow.id_types import IdType
from dcore_spark.common.system.locations import FileEntry
from dcore_spark.read.columns.selection import Column, InputTable, Selection
from dcore_spark.read.files.text_decoder import TextDecoder
from dcore_spark.read.rows import Rows


class TextScan(NamedTuple):
    files: list[FileEntry]
    decoder: TextDecoder


class ColumnScan(NamedTuple):
    """Parquet or ORC files."""

    format: str
    files: list[FileEntry]
    columns: list[Column]  # those to read
    decode: Callable[[pa.RecordBatch, str], Rows]  # takes the file's name too
    needs_file_names: bool  # not just for messages: they hold values
    needs_arrow: bool  # Spark's own reader does not know the ids' type


class TableScan(NamedTuple):
    """A table that the back end opened itself."""

    table: InputTable
    selection: Selection


class MemoryScan(NamedTuple):
    table: pa.Table  # the selected columns
    selection: Selection


class RangeScan(NamedTuple):
    """The vertices 1 to `last`."""

    last: int


Scan = TextScan | ColumnScan | TableScan | MemoryScan | RangeScan


class Totals(NamedTuple):
    """What the scans of one source found."""

    rows: int
    id_range: tuple[int, int] | None  # None unless all ids are integers


@dataclass
class Source:
    name: str
    description: str
    scans: list[Scan]
    id_type: IdType | None
    """None for text, whose ids become longs if every one is a canonical integer."""
    undirected: bool = False
    check: Callable[[Totals], Any] = field(default=lambda totals: None)
    """Raises if the bulk belies what the head of the file declared."""
    literal_ids: bool = False
    """The format declares its vertices, so even NA is one."""
    warnings: list[str] = field(default_factory=list)
    sample_ids: frozenset[str] = frozenset()
    """Ids near the head of an edge list. They tell a vertex list's first row from a header."""
    has_extra_columns: bool = False
    """Whether its rows carry the extra columns that were asked for."""
