"""Find Delta, Hudi and Iceberg tables. They keep the files of removed rows, so only their logs say what to read."""

import re
from collections.abc import Iterator
from contextlib import suppress
from typing import NamedTuple

from dcore_spark.common.system.locations import FileEntry, Location

DATA_FORMATS = ("parquet", "orc", "avro")
"""The formats in which such tables keep their rows."""
_LOGS = {"_delta_log": "delta", ".hoodie": "hudi"}


class TableRoot(NamedTuple):
    folder: Location
    format: str

    def __str__(self) -> str:
        return f"the {self.format.title()} table {self.folder}"

    def conditions_for(self, files: list[FileEntry]) -> list[str]:
        """Return a condition for each plainly written partition folder that holds all the files."""
        if self.format == "iceberg":  # Its folders are named after transforms, which are no columns.
            return []
        paths = [file.location.uri.removeprefix(self.folder.uri).split("/")[:-1] for file in files]
        shared = (folders[0] for folders in zip(*paths, strict=False) if len(set(folders)) == 1)
        return [name.replace("=", " = ") for name in shared if re.fullmatch(r"\w+=(?!__HIVE)[\w.-]+", name)]


def table_format_of(folder: Location) -> str | None:
    """Return "delta", "hudi" or "iceberg" if the folder is such a table's root.

    Single names are looked up, since a folder above the input may be huge, or closed to listing.
    """
    with suppress(Exception):  # Each file system has its own error for a place that may not be seen.
        for log, format in _LOGS.items():
            if _is_folder(folder / log):
                return format
        if _is_folder(folder / "metadata") and any(
            ".metadata.json" in entry.location.name for entry in (folder / "metadata").entries()
        ):
            return "iceberg"
    return None


def table_around(files: list[FileEntry]) -> TableRoot | None:
    """Return a table in which any of the files lies."""
    return next(
        (TableRoot(folder, format) for folder in _folders_above(files) if (format := table_format_of(folder))), None
    )


def _folders_above(files: list[FileEntry]) -> Iterator[Location]:
    """Yield each folder once. One partition folder stands for its siblings, of which there may be thousands."""
    seen: set[str] = set()
    for folder in {file.location.uri.rpartition("/")[0]: file.location for file in files}.values():
        while folder.name:
            folder = folder.parent.bare
            if (kind := re.sub(r"=[^/]*", "=", folder.uri)) in seen:
                break
            seen.add(kind)
            yield folder


def _is_folder(location: Location) -> bool:
    entry = location.entry()
    return entry is not None and entry.is_folder
