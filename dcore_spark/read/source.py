"""`Source`, an opened input, and the kinds of scan with which a back end reads it."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import pyarrow as pa

from dcore_spark.common.arrow.id_types import IdType
from dcore_spark.common.options import ReadOptions
from dcore_spark.common.sides import Sides
from dcore_spark.common.system.locations import FileEntry
from dcore_spark.read.columns.selection import InputTable, Selection, TypedColumn
from dcore_spark.read.files.text_decoder import TextDecoder
from dcore_spark.read.records import Records
from dcore_spark.read.rows import Rows
from dcore_spark.read.side_evidence import SideEvidence, undirected_error


class TextScan(NamedTuple):
    """Text files, and the decoder that turns their lines into rows."""

    files: list[FileEntry]
    decoder: TextDecoder


class ColumnScan(NamedTuple):
    """Parquet or ORC files, and the function that turns their batches into rows."""

    format: str
    files: list[FileEntry]
    columns: list[TypedColumn]
    """The columns to read from the files."""
    schema: pa.Schema
    """The same columns, in Arrow's types."""
    decode: Callable[[pa.RecordBatch, str], Rows]
    """Takes a batch of those columns, and the name of its file."""
    needs_file_names: bool
    """Whether partition folders hold some of the values, so that every batch needs its file's name."""


class TableScan(NamedTuple):
    """A table that the back end opened itself."""

    table: InputTable
    selection: Selection


class MemoryScan(NamedTuple):
    """An Arrow table in this process's memory."""

    table: pa.Table  # the selected columns
    selection: Selection


class RangeScan(NamedTuple):
    """The vertices 1 to `last`."""

    last: int
    are_targets: bool = False
    """Whether they are the second side of a bipartite graph."""


Scan = TextScan | ColumnScan | TableScan | MemoryScan | RangeScan


class InputColumns(NamedTuple):
    """What an input that is a table has, and a graph format lacks."""

    names: Sequence[str] | None  # None without a header
    has_lists: bool = False  # whether an end's cells are typed lists


class RecordScan(NamedTuple):
    """A scan of the same edges, whose `Rows` also have their `records`."""

    scan: Scan
    records: Records


def _unchanged(rows: Rows) -> Rows:
    return rows


class Totals(NamedTuple):
    """What the scans of one `Source` found, all together."""

    rows: int
    id_range: tuple[int, int] | None  # None unless all ids are integers
    end_ranges: tuple[tuple[int, int], tuple[int, int]] | None = None
    """The lowest and the highest id of the edges' sources, and those of their targets. None without integer edges."""


@dataclass
class Source:
    """An opened input, whose format and columns are settled. It has nothing to do with an edge's source vertex."""

    name: str
    description: str
    """How the input is read, in words for the log."""
    scans: list[Scan]
    id_type: IdType | None
    """The ids' declared type. Text has none: its ids become longs if every one is a canonical integer."""
    undirected: bool = False
    check: Callable[[Totals], Any] = field(default=lambda totals: None)
    """Runs after the scans, and raises if their totals contradict what the head of the file declared."""
    literal_ids: bool = False
    """Whether the format declares its vertices, so that even `NA` is an id and not a missing value."""
    warnings: list[str] = field(default_factory=list)
    sample_ids: frozenset[str] = frozenset()
    """Ids from the head of an edge list, which help to tell a vertex list's first row from a header."""
    columns: InputColumns | None = None
    """It is set if the rows carry the extra columns that were asked for."""
    record_scan: RecordScan | None = None
    """It is set if records were asked for, and the input has rows of its own."""
    apply_rules: Callable[[Rows], Rows] = field(default_factory=lambda: _unchanged)
    """A back end passes every batch of the scans through this."""
    sides: Sides | None = None
    """It is set if the edges are read as bipartite: each then runs from a source to a target."""

    @property
    def files(self) -> list[FileEntry]:
        return [file for scan in self.scans if isinstance(scan, TextScan | ColumnScan) for file in scan.files]

    def with_sides(self, evidence: SideEvidence, options: ReadOptions) -> "Source":
        """Make it bipartite if the evidence or the options say so, and tell the user why. Return it."""
        if not evidence.holds(options):
            if evidence.reason and options.bipartite is None:
                self.warnings.append(
                    f"{self.name} looks bipartite, as {evidence.reason}, but --undirected reads both ends as one set "
                    "of vertices. To keep the two sides apart, pass --bipartite in its place."
                )
            return self
        if self.undirected and options.undirected is None and not evidence.reason:
            raise undirected_error(self.name)
        self.sides, self.undirected = evidence.sides, False
        why = "" if options.bipartite else f", as {evidence.reason} (--no-bipartite overrules it)"
        self.description += f"; bipartite{why}"
        return self
