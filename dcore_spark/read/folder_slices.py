"""Text files under partition folders such as `day=2004-05-17/`, where the folder holds a series' column."""

from typing import NamedTuple

import pyarrow as pa

from dcore_spark.read.columns import Wanted, columns_named
from dcore_spark.read.folders import Listing
from dcore_spark.read.partitions import Partitions
from dcore_spark.read.rows import Rows


class FolderSlices(NamedTuple):
    partitions: Partitions
    name: str

    def added_to(self, rows: Rows, file: str) -> Rows:
        value = pa.scalar(self.partitions.value(file, self.name), pa.large_string())
        return rows._replace(by=pa.repeat(value, len(rows.src)))


def folder_slices(listing: Listing, wanted: Wanted) -> FolderSlices | None:
    if wanted.by is None or not all("=" in name.rpartition("/")[0] for name in listing.relative_names()):
        return None
    partitions = listing.partitions()
    keys = [column.name for column in partitions.columns]
    return FolderSlices(partitions, keys[columns_named(str(wanted.by), keys)[0]]) if wanted.names_by(keys) else None
