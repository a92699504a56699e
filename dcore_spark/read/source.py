"""What every reader hands on: frames for Spark to scan, and how to find the edges in their batches."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

import pyarrow as pa
from pyspark.sql import DataFrame
from pyspark.sql.types import DataType

from dcore_spark.kernels.jit import Array
from dcore_spark.runtime.tasks import Batches

ROWS_PER_BATCH = 1 << 17


class Fault(NamedTuple):
    """Bad rows of one kind, and one of them to show."""

    rows: int
    problem: str
    example: str
    file: int | None = None  # a key for `Source.file_named`


class Rows(NamedTuple):
    """Ids are int64 or text. Without `dst`, `src` lists vertices."""

    src: pa.Array
    dst: pa.Array | None
    two_way: Array | None = None  # the rows that declare themselves undirected
    fault: Fault | None = None
    comments: int = 0
    marked_rows: int = 0


class Scan(NamedTuple):
    frame: DataFrame
    decode: Callable[[Batches], Iterator[Rows]]
    large_rows: bool = False


class Totals(NamedTuple):
    """What the scans of one source found."""

    rows: int
    id_range: tuple[int, int] | None  # None unless all ids are integers


@dataclass
class Source:
    name: str
    description: str
    scans: list[Scan]
    id_type: DataType | None
    """None for text, whose ids become longs if every one is a canonical integer."""
    undirected: bool = False
    check: Callable[[Totals], None] = field(default=lambda totals: None)
    """Raises if the bulk belies what the head of the file declared."""
    file_named: Callable[[int], str | None] | None = None
    sample_ids: frozenset[str] = frozenset()
    """Ids near the head of an edge list. They tell a vertex list's first row from a header."""
