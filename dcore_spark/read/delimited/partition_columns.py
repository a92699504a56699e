"""Add the values in partition folders' names, such as `src=101/`, to the rows of the text files under them.

Such a value can be one end of each edge, or an extra column.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from dcore_spark.common.options import ReadOptions
from dcore_spark.errors import InputError
from dcore_spark.read.columns.header_words import named_pairs, role_of
from dcore_spark.read.columns.kinds import evidence_of_names
from dcore_spark.read.columns.request import ColumnRequest, columns_named
from dcore_spark.read.columns.selection import NULL_ID
from dcore_spark.read.delimited.delimiter import USUAL_DELIMITERS, split_cells, syntax_for
from dcore_spark.read.delimited.header_detection import TableStart
from dcore_spark.read.files.listing import Listing
from dcore_spark.read.files.partitions import Partitions
from dcore_spark.read.records import numbered_batch
from dcore_spark.read.rows import Rows
from dcore_spark.read.side_evidence import SideEvidence


class FolderEnd(NamedTuple):
    """An end of the edges that the folders' names hold, while the files hold the other end."""

    partitions: Partitions
    name: str  # the folders' key
    is_source: bool
    other_end: ColumnRequest  # The files are read like a vertex list, with this one id column.

    def describe(self) -> str:
        return f"and the folders' {self.name!r} as the {'source' if self.is_source else 'target'}"

    def evidence(self, start: TableStart) -> SideEvidence:
        """Return what the folders' key and the name of the files' column say about two sides."""
        other = "".join((start.header or [])[start.columns[0] :][:1])
        return evidence_of_names((self.name, other) if self.is_source else (other, self.name))

    def add_to(self, rows: Rows, file: str) -> Rows:
        """Turn the ids that were read from `file` into edges, by adding the end that its folder names."""
        value = self.partitions.value(file, self.name)
        if not value and len(rows.src):
            rows = rows.without_bad(np.ones(len(rows.src), bool), NULL_ID, f"{self.name}=null", file)
        folder_ids = pa.repeat(pa.scalar(value or "", pa.large_string()), len(rows.src))
        src, dst = (folder_ids, rows.src) if self.is_source else (rows.src, folder_ids)
        return rows._replace(src=src, dst=dst, two_way=None)


def find_folder_end(
    listing: Listing, sample: list[bytes], options: ReadOptions, request: ColumnRequest
) -> FolderEnd | None:
    """Return the end that the folders' names hold, if any. Raise if they only might hold one."""
    if request.vertices or not sample or not _is_partitioned(listing):
        return None
    partitions = listing.partitions()
    keys = [column.name for column in partitions.columns]
    syntaxes = [
        syntax_for(delimiter, options) for delimiter in ([options.delimiter] if options.delimiter else USUAL_DELIMITERS)
    ]
    syntax = max(syntaxes, key=lambda syntax: len(split_cells(sample[0], syntax)))
    header = split_cells(sample[0], syntax)

    def end_in_folders(role: int, key: str, other: str | int | None) -> FolderEnd:
        other_end = ColumnRequest(
            replace(options, vertex_id=other or 1, vertices_header=options.header),
            vertices=True,
            extra=request.extra,
            needs_records=request.needs_records,
        )
        other_end.header_flags = request.header_flags
        return FolderEnd(partitions, key, role == 0, other_end)

    for role, specified in enumerate(request.specified):
        if isinstance(specified, str) and columns_named(specified, keys) and not columns_named(specified, header):
            return end_in_folders(role, keys[columns_named(specified, keys)[0]], request.specified[1 - role])
    if request.specified != (None, None) or request.is_header(header):
        return None
    for pair in named_pairs([*header, *keys]):
        if (pair.src < len(header)) != (pair.dst < len(header)):
            column, folder = sorted((pair.src, pair.dst))
            return end_in_folders(int(folder == pair.dst), keys[folder - len(header)], header[column])
    rows = [split_cells(line, syntax) for line in sample[len(sample) > 1 :]]
    columns = [{row[i] for row in rows if i < len(row)} for i in range(len(header))]
    for key in keys:
        values = {partitions.value(str(file.location), key) for file in listing.files}
        # The other end draws on the same ids as the folders' names.
        min_fraction = 0.5 if role_of(key) is None else 0
        overlapping = [i for i, column in enumerate(columns) if len(column & values) > min_fraction * len(column)]
        if (overlapping and len(values) > 1) or (len(columns) == 1 and role_of(key) is not None):
            other = str(min(overlapping, default=0) + 1)
            src, dst = (other, key) if role_of(key) else (key, other)
            raise InputError(
                f"The folders of {listing.name} are named {key}=..., and may hold one end of each edge. Name both ends "
                f"with --src and --dst. If the other is the files' column {other}, that is: --src {src} --dst {dst}"
            )
    return None


class FolderColumns(NamedTuple):
    """The extra columns that the folders' names hold."""

    partitions: Partitions
    keys: dict[str, str]  # the folders' key for each extra column's name

    def add_to(self, rows: Rows, file: str) -> Rows:
        values = {
            name: pa.scalar(self.partitions.value(file, key), pa.large_string()) for name, key in self.keys.items()
        }
        repeated = {name: pa.repeat(value, len(rows.src)) for name, value in values.items()}
        return rows._replace(extra={**rows.extra, **repeated})


def find_folder_columns(listing: Listing, request: ColumnRequest) -> FolderColumns | None:
    if not request.extra or not _is_partitioned(listing):
        return None
    partitions = listing.partitions()
    keys = [column.name for column in partitions.columns]
    keys_by_name = {
        extra.name: keys[columns_named(str(extra.column), keys)[0]] for extra in request.extra_named_in(keys)
    }
    return FolderColumns(partitions, keys_by_name) if keys_by_name else None


class FolderRecords(NamedTuple):
    """Adds the values of all the folders to each record."""

    partitions: Partitions

    def add_to(self, rows: Rows, file: str) -> Rows:
        assert rows.records is not None
        values = (self.partitions.value(file, column.name) for column in self.partitions.columns)
        columns = [pa.repeat(pa.scalar(value, pa.large_string()), len(rows.records)) for value in values]
        return rows._replace(records=numbered_batch([*rows.records.columns, *columns]))


def find_folder_records(listing: Listing) -> FolderRecords | None:
    return FolderRecords(listing.partitions()) if _is_partitioned(listing) else None


def _is_partitioned(listing: Listing) -> bool:
    return all("=" in name.rpartition("/")[0] for name in listing.relative_names())
